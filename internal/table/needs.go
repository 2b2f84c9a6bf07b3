package table

import (
	"slices"

	"k8s.io/apimachinery/pkg/api/resource"
)

// Needs is what jobs ask of their machines, apart from their sizes. The zero value asks nothing.
type Needs struct {
	// Resources are named as the machines name them, and Requests has a column for each.
	Resources []string
	Requests  []Column[resource.Quantity]
	Groups    Column[[]string]
	Allowed   Column[[]string]
	Pinned    Column[bool]
	// MoveCosts holds nil for a job with the default cost.
	MoveCosts Column[*int64]
	Notes     Column[string]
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

// Empty reports whether the jobs ask nothing of their machines. They may have move costs and notes.
func (n *Needs) Empty() bool {
	return n.Resources == nil && n.Groups.Index == nil && n.Allowed.Index == nil && n.Pinned.Index == nil
}

// prepare makes room for some jobs, unless there is some, and gives them the zero value.
func (c *Column[T]) prepare(jobs int) {
	if c.Index == nil {
		c.Values, c.Index = make([]T, 1), make([]int32, jobs)
	}
}

// set gives job j a value of its own, and returns its place.
func (c *Column[T]) set(j int, value T) int32 {
	c.Index[j], c.Values = int32(len(c.Values)), append(c.Values, value)
	return c.Index[j]
}

// pick keeps the given jobs in the given order, and only their values. With a key, it also makes
// the values distinct, so that the column depends on nothing but the jobs' values.
func (c *Column[T]) pick(jobs []int32, key func(T) string) {
	if c.Index == nil {
		return
	}
	picked := Column[T]{Index: make([]int32, len(jobs))}
	places, byKey := slices.Repeat([]int32{-1}, len(c.Values)), map[string]int32{}
	for j, from := range jobs {
		k := c.Index[from]
		if places[k] < 0 && key == nil {
			places[k] = picked.set(j, c.Values[k])
		} else if places[k] < 0 {
			text := key(c.Values[k])
			if _, known := byKey[text]; !known {
				byKey[text] = picked.set(j, c.Values[k])
			}
			places[k] = byKey[text]
		}
		picked.Index[j] = places[k]
	}
	*c = picked
}
