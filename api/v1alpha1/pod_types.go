package v1alpha1

import (
	"bytes"
	"encoding/json"
)

// Pod holds what a user may set on the worker pods. It has no image, command,
// volume or service account.
type Pod struct {
	// The worker container's requests and limits. By default it requests a
	// quarter of a CPU, and memory that follows the size of the input.
	// +optional
	Resources Resources `json:"resources,omitzero"`

	// As in a pod's spec.
	// +optional
	// +mapType=atomic
	NodeSelector map[string]string `json:"nodeSelector,omitempty"`

	// As in a pod's spec.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=64
	Tolerations []Toleration `json:"tolerations,omitempty"`

	// As in a pod's spec.
	// +optional
	// +kubebuilder:validation:MaxLength=253
	PriorityClassName string `json:"priorityClassName,omitempty"`

	// As in a pod's spec.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=64
	ImagePullSecrets []SecretRef `json:"imagePullSecrets,omitempty"`

	// Labels to add to the pods.
	// +optional
	Labels map[string]string `json:"labels,omitempty"`

	// Annotations to add to the pods. Those by which well-known injectors choose
	// an image, a command or a volume are refused.
	// +optional
	Annotations map[string]string `json:"annotations,omitempty"`
}

// JobMetadata holds what a user may set on the Kubernetes Job of the workers.
type JobMetadata struct {
	// Labels to add to the Job. The problem's own labels that begin with
	// kueue.x-k8s.io/ reach it too.
	// +optional
	Labels map[string]string `json:"labels,omitempty"`

	// Annotations to add to the Job.
	// +optional
	Annotations map[string]string `json:"annotations,omitempty"`
}

// Resources are a container's requests and limits, by resource name.
type Resources struct {
	// What the scheduler reserves, such as cpu: 500m or memory: 1Gi.
	// +optional
	Requests map[string]Quantity `json:"requests,omitempty"`

	// What the container may not exceed.
	// +optional
	Limits map[string]Quantity `json:"limits,omitempty"`
}

// Quantity is an amount of a resource, such as 2, 500m or 1Gi. A fraction needs
// quotes: "0.5".
//
// +kubebuilder:validation:XIntOrString
// +kubebuilder:validation:Type=""
// +kubebuilder:validation:MaxLength=32
// +kubebuilder:validation:Pattern=`^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$`
type Quantity string

// UnmarshalJSON keeps a string or a number as text. A resource.Quantity would
// parse it while decoding, and an exponent such as 1e999999999 then stalls
// every client that lists the object.
func (q *Quantity) UnmarshalJSON(data []byte) error {
	if len(data) == 0 || data[0] != '"' {
		*q = Quantity(data)
		return nil
	}
	if len(data) > 1 && bytes.IndexByte(data, '\\') < 0 {
		*q = Quantity(data[1 : len(data)-1]) // A large problem has a million of them.
		return nil
	}
	return json.Unmarshal(data, (*string)(q))
}

// Toleration lets the pods run on nodes with a matching taint.
type Toleration struct {
	// The taint's key. Empty, with the operator Exists, matches every taint.
	// +optional
	Key string `json:"key,omitempty"`

	// How to compare value. Default: Equal.
	// +optional
	Operator string `json:"operator,omitempty"`

	// The taint's value.
	// +optional
	Value string `json:"value,omitempty"`

	// The taint's effect. Empty matches every effect.
	// +optional
	Effect string `json:"effect,omitempty"`

	// How long a pod stays on a node after a NoExecute taint appears.
	// +optional
	TolerationSeconds *int64 `json:"tolerationSeconds,omitempty"`
}

// SecretRef names a Secret in the problem's namespace. Only the kubelet reads it.
type SecretRef struct {
	// The Secret's name.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	Name string `json:"name"`
}
