package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// LoadBalanceShard is one worker's part of a run. The operator creates it, the
// worker reports in its status, and it is deleted when the run ends.
//
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:printcolumn:name="Problem",type=string,JSONPath=`.spec.problem`
// +kubebuilder:printcolumn:name="Index",type=integer,JSONPath=`.spec.index`
// +kubebuilder:printcolumn:name="Objective",type=string,JSONPath=`.status.objective`
// +kubebuilder:printcolumn:name="Bound",type=string,JSONPath=`.status.lowerBound`
// +kubebuilder:printcolumn:name="Stopped",type=string,JSONPath=`.status.stopReason`
// +kubebuilder:printcolumn:name="Round",type=integer,JSONPath=`.status.round`
// +kubebuilder:printcolumn:name="Task",type=string,JSONPath=`.status.task`
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Pod",type=string,priority=1,JSONPath=`.status.pod`
type LoadBalanceShard struct {
	metav1.TypeMeta `json:",inline"`
	// +optional
	metav1.ObjectMeta `json:"metadata,omitzero"`

	// The worker's task.
	// +required
	Spec LoadBalanceShardSpec `json:"spec"`

	// The worker's latest report.
	// +optional
	Status LoadBalanceShardStatus `json:"status,omitzero"`
}

// LoadBalanceShardList is a list of shards.
//
// +kubebuilder:object:root=true
type LoadBalanceShardList struct {
	metav1.TypeMeta `json:",inline"`
	// +optional
	metav1.ListMeta `json:"metadata,omitzero"`

	Items []LoadBalanceShard `json:"items"`
}

// LoadBalanceShardSpec is one worker's task.
type LoadBalanceShardSpec struct {
	// The name of the LoadBalanceProblem.
	// +kubebuilder:validation:MaxLength=253
	Problem string `json:"problem"`

	// The problem's status.run.id. A worker solves only input with this digest.
	// +kubebuilder:validation:MaxLength=64
	Run string `json:"run"`

	// The shard's place in the plan, and its pod's completion index.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=255
	Index int32 `json:"index"`

	// The seed of the shard's search: 64 bits in decimal, which a JSON number
	// cannot hold.
	// +kubebuilder:validation:MaxLength=20
	Seed string `json:"seed"`

	// The boxes of guess vectors to search, packed.
	// +optional
	Boxes []byte `json:"boxes,omitempty"`

	// Into how many rounds the run's effort is divided. With more than one, any pod
	// of the run may do this shard's part of a round.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Rounds int32 `json:"rounds,omitempty"`
}

// LoadBalanceShardStatus is a worker's latest report. The operator checks report
// and takes the result from it; the rounded fields are for people.
type LoadBalanceShardStatus struct {
	// The pod that reported.
	// +optional
	// +kubebuilder:validation:MaxLength=253
	Pod string `json:"pod,omitempty"`

	// Rises with each write, so that a worker with no news still shows life.
	// +optional
	Heartbeat int64 `json:"heartbeat,omitempty"`

	// How much of the time limit the shard's pods have used. The next pod gets the rest.
	// +optional
	ElapsedMilliseconds int64 `json:"elapsedMilliseconds,omitempty"`

	// The round of the LoadBalanceDeal that the report goes on from.
	// +optional
	Round int32 `json:"round,omitempty"`

	// With spec.rounds, whether the report is the last of its round.
	// +optional
	RoundFinished bool `json:"roundFinished,omitempty"`

	// What the worker is working on, in words.
	// +optional
	// +kubebuilder:validation:MaxLength=128
	Task string `json:"task,omitempty"`

	// The shard's best objective, rounded.
	// +optional
	// +kubebuilder:validation:MaxLength=32
	Objective string `json:"objective,omitempty"`

	// The shard's lower bound, rounded.
	// +optional
	// +kubebuilder:validation:MaxLength=32
	LowerBound string `json:"lowerBound,omitempty"`

	// Why the worker stopped. Absent while it runs.
	// +optional
	StopReason StopReason `json:"stopReason,omitempty"`

	// The best assignment and its proof, packed.
	// +optional
	Report []byte `json:"report,omitempty"`
}
