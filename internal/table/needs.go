package table

import "k8s.io/apimachinery/pkg/api/resource"

// Needs is what jobs ask of their machines, apart from their sizes. The zero value asks nothing.
type Needs struct {
	// Resources are named as the machines name them, and Requests has a column for each.
	Resources []string
	Requests  []Column[resource.Quantity]
	Groups    Column[[]string]
	Allowed   Column[[]string]
	Pinned    Column[bool]
}

// Column holds a value for each job. Real jobs repeat, so they share their values, and whoever
// checks or converts a value can do so once. The zero Column gives every job the zero value.
type Column[T any] struct {
	// Values need not be distinct, and some may belong to no job.
	Values []T
	// Index is nil, or holds each job's place in Values.
	Index []int32
}

// At returns the value of job j.
func (c Column[T]) At(j int) (value T) {
	if c.Index != nil {
		value = c.Values[c.Index[j]]
	}
	return value
}
