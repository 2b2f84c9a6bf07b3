package v1alpha1

// ResourceList holds an amount of each resource, such as cpu: 500m or
// memory: 4Gi. A resource that is not listed is 0.
//
// +mapType=atomic
// +kubebuilder:validation:MaxProperties=16
type ResourceList map[string]Quantity

// Spread limits how many jobs of a group share a machine, a zone or the like.
type Spread struct {
	// The group. One that ends in * stands for each group with that prefix.
	// Default: each group.
	// +optional
	// +kubebuilder:validation:MaxLength=1024
	Group string `json:"group,omitempty"`

	// A label of the machines. Those that share a value of it count together,
	// and one without it counts alone. Default: each machine counts alone.
	// +optional
	// +kubebuilder:validation:MaxLength=1024
	Per string `json:"per,omitempty"`

	// The most jobs of the group in one such place.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=2147483647
	Max int32 `json:"max"`
}
