package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// LoadBalanceDeal is what the workers of one run have found together, and what
// they go on from. The operator writes it, the workers watch it, and it is
// deleted when the run ends.
//
// +kubebuilder:object:root=true
// +kubebuilder:printcolumn:name="Problem",type=string,JSONPath=`.spec.problem`
// +kubebuilder:printcolumn:name="Round",type=integer,JSONPath=`.spec.round`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
type LoadBalanceDeal struct {
	metav1.TypeMeta `json:",inline"`
	// +optional
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// The present round.
	// +required
	Spec LoadBalanceDealSpec `json:"spec"`
}

// LoadBalanceDealList is a list of deals.
//
// +kubebuilder:object:root=true
type LoadBalanceDealList struct {
	metav1.TypeMeta `json:",inline"`
	// +optional
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []LoadBalanceDeal `json:"items"`
}

// LoadBalanceDealSpec is one round of a run.
type LoadBalanceDealSpec struct {
	// The name of the LoadBalanceProblem.
	// +kubebuilder:validation:MaxLength=253
	Problem string `json:"problem"`

	// The round to work on.
	// +kubebuilder:validation:Minimum=1
	Round int32 `json:"round"`

	// The shards that have a pod at work. Their pods share the work of the others.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=256
	Present []int32 `json:"present,omitempty"`

	// The earlier rounds' reports, combined and packed.
	// +optional
	Report []byte `json:"report,omitempty"`
}
