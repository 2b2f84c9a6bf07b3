package spec

import (
	"fmt"
	"maps"
	"slices"

	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table"
)

// loadNeeds brings what spec.jobs ask of their machines into the form that tables give it.
func (in *Input) loadNeeds(c *checker, jobs []v1alpha1.Job) {
	in.needs = table.Needs{
		Groups:  sharedColumn(jobs, func(job *v1alpha1.Job) []string { return job.Groups }, slices.Equal),
		Allowed: sharedColumn(jobs, func(job *v1alpha1.Job) []string { return job.Allowed }, slices.Equal),
		Notes:   sharedColumn(jobs, func(job *v1alpha1.Job) string { return job.Note }, func(a, b string) bool { return a == b }),
		MoveCosts: sharedColumn(jobs, func(job *v1alpha1.Job) *int64 { return job.MoveCost },
			func(a, b *int64) bool { return valueOr(a, 1) == valueOr(b, 1) }),
	}
	columns, places := make([]table.Column[resource.Quantity], len(in.resources)), make([]map[v1alpha1.Quantity]int32, len(in.resources))
	for j := 0; j < len(jobs) && !c.Full(); j++ {
		job, read := &jobs[j], 0
		if len(job.Note) > table.MaxName {
			c.name(fmt.Sprintf("spec.jobs[%d].note", j), job.Note)
		}
		if pinned := &in.needs.Pinned; job.Pinned {
			if pinned.Index == nil {
				*pinned = table.Column[bool]{Values: []bool{false, true}, Index: make([]int32, len(jobs))}
			}
			pinned.Index[j] = 1
		}
		for r, name := range in.resources {
			text, requested := job.Requests[name]
			if !requested {
				continue
			}
			column := &columns[r]
			if column.Index == nil {
				column.Values, column.Index, places[r] = []resource.Quantity{{}}, make([]int32, len(jobs)), map[v1alpha1.Quantity]int32{}
			}
			if places[r][text] == 0 {
				q, err := parseQuantity(text)
				if err != nil {
					continue
				}
				places[r][text], column.Values = int32(len(column.Values)), append(column.Values, q)
			}
			column.Index[j] = places[r][text]
			read++
		}
		if read < len(job.Requests) {
			in.explainRequests(c, j, job.Requests)
		}
	}
	for r, column := range columns {
		if column.Index != nil {
			in.needs.Resources, in.needs.Requests = append(in.needs.Resources, in.resources[r]), append(in.needs.Requests, column)
		}
	}
}

// explainRequests lets a job request 0 of a resource that no machine has, as pod templates do.
func (in *Input) explainRequests(c *checker, j int, requests v1alpha1.ResourceList) {
	for _, name := range slices.Sorted(maps.Keys(requests)) {
		at := fmt.Sprintf("spec.jobs[%d].requests[%s]", j, diagnose.Quote(name))
		if q, err := parseQuantity(requests[name]); err != nil {
			c.Addf(at, "%v", err)
		} else if !q.IsZero() && !slices.Contains(in.resources, name) {
			c.Addf(at, "%s", unknownResource(name, in.resources))
		}
	}
}

// sharedColumn returns one field of the jobs. It is the zero Column if no job sets the field.
func sharedColumn[T any](jobs []v1alpha1.Job, field func(*v1alpha1.Job) T, equal func(a, b T) bool) (column table.Column[T]) {
	var unset T
	for j := range jobs {
		value := field(&jobs[j])
		if equal(value, unset) {
			continue
		}
		if column.Index == nil {
			column.Values, column.Index = []T{unset}, make([]int32, len(jobs))
		}
		// The replicas of a workload tend to follow each other.
		if !equal(value, column.Values[len(column.Values)-1]) {
			column.Values = append(column.Values, value)
		}
		column.Index[j] = int32(len(column.Values) - 1)
	}
	return column
}
