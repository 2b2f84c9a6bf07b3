package v1alpha1

// NormType names a family of norms.
type NormType string

// The norms. Budgets and Sum combine terms of the other four.
const (
	NormMakespan NormType = "Makespan"
	NormLp       NormType = "Lp"
	NormTop      NormType = "Top"
	NormOrdered  NormType = "Ordered"
	NormBudgets  NormType = "Budgets"
	NormSum      NormType = "Sum"
)

// Norm is the function of the machines' loads to minimise.
//
// +kubebuilder:validation:XValidation:rule="has(self.terms) == (self.type in ['Budgets', 'Sum'])",message="Budgets and Sum need terms, and no other type takes them"
// +kubebuilder:validation:XValidation:rule="!has(self.terms) || self.terms.all(t, has(t.budget) == (self.type == 'Budgets'))",message="each term of Budgets needs a budget, and no other term takes one"
// +kubebuilder:validation:XValidation:rule="!has(self.terms) || self.type == 'Sum' || self.terms.all(t, !has(t.weight))",message="only a term of Sum takes a weight"
// +kubebuilder:validation:XValidation:rule="has(self.p) == (self.type == 'Lp')",message="Lp needs p, and no other type takes it"
// +kubebuilder:validation:XValidation:rule="has(self.count) == (self.type == 'Top')",message="Top needs count, and no other type takes it"
// +kubebuilder:validation:XValidation:rule="has(self.weights) == (self.type == 'Ordered')",message="Ordered needs weights, and no other type takes them"
type Norm struct {
	// Makespan: the largest load. Lp: the p-norm. Top: the sum of the count
	// largest loads. Ordered: weights on the sorted loads. Budgets: the largest
	// of term / budget. Sum: the weighted sum of the terms.
	// +kubebuilder:validation:Enum=Makespan;Lp;Top;Ordered;Budgets;Sum
	Type NormType `json:"type"`

	// For Lp: the exponent.
	// +optional
	// +kubebuilder:validation:Minimum=1
	P *float64 `json:"p,omitempty"`

	// For Top: how many of the largest loads to add. More than there are
	// machines means all.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=2147483647
	Count *int32 `json:"count,omitempty"`

	// For Ordered: non-increasing weights, the first for the largest load.
	// Missing ones are 0 and extra ones unused.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:items:Minimum=0
	Weights []float64 `json:"weights,omitempty"`

	// For Budgets and Sum: the norms to combine.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=1000
	Terms []NormTerm `json:"terms,omitempty"`
}

// NormTerm is one norm inside Budgets or Sum.
//
// +kubebuilder:validation:XValidation:rule="has(self.p) == (self.type == 'Lp')",message="Lp needs p, and no other type takes it"
// +kubebuilder:validation:XValidation:rule="has(self.count) == (self.type == 'Top')",message="Top needs count, and no other type takes it"
// +kubebuilder:validation:XValidation:rule="has(self.weights) == (self.type == 'Ordered')",message="Ordered needs weights, and no other type takes them"
type NormTerm struct {
	// As norm.type, except that terms do not nest.
	// +kubebuilder:validation:Enum=Makespan;Lp;Top;Ordered
	Type NormType `json:"type"`

	// For Lp: the exponent.
	// +optional
	// +kubebuilder:validation:Minimum=1
	P *float64 `json:"p,omitempty"`

	// For Top: how many of the largest loads to add.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=2147483647
	Count *int32 `json:"count,omitempty"`

	// For Ordered: non-increasing weights, the first for the largest load.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:items:Minimum=0
	Weights []float64 `json:"weights,omitempty"`

	// In Budgets: the value that this term should not exceed.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:ExclusiveMinimum=true
	Budget *float64 `json:"budget,omitempty"`

	// In Sum: this term's factor. Default: 1.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Weight *float64 `json:"weight,omitempty"`
}
