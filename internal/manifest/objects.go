package manifest

import (
	"encoding/json"
	"errors"
	"math"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/internal/table"
)

const (
	// maxApplied is the most that plain kubectl apply takes: it keeps a copy of the object in an
	// annotation, and annotations hold 256 KiB.
	maxApplied = 252 << 10
	// maxPart is a ConfigMap's share of a table. Base64 makes it a third larger.
	maxPart = 184 << 10
	// maxInline is the largest problem that lists its jobs, where people can read and edit them.
	maxInline = 128 << 10

	jobsKey, machinesKey = "jobs.csv.gz", "machines.csv.gz"
)

// Objects returns what to apply for a problem whose input has been loaded: any ConfigMaps, and then
// the problem. Few jobs and machines are listed in the problem. Many go into immutable ConfigMaps
// that are named by their content, so that new data is a new spec.
func Objects(problem *v1alpha1.LoadBalanceProblem, in *spec.Input) ([]Object, error) {
	out := Bare(problem)
	s, jobs := &out.Spec, in.Table()
	listed := s.Jobs
	s.Machines, s.MachinesFrom, s.Jobs, s.JobsFrom = in.Listed(), nil, nil, nil
	stored := tables{problem: out}
	if encodedSize(out) > maxInline {
		// The names of one entry may be more than a ConfigMap holds. They then stay in the problem.
		if parts, err := compress(table.MachineWriter(s.Machines)); err == nil {
			s.Machines, s.MachinesFrom = nil, stored.add(parts, machinesKey)
		}
	}

	// No job takes less room than this, which spares listing those that cannot fit.
	const leastBytes = 20
	if len(jobs.Jobs)*leastBytes <= maxInline {
		if s.Jobs = listed; listed == nil {
			s.Jobs = listJobs(jobs)
		}
	}
	if s.Jobs == nil || encodedSize(out) > maxInline {
		parts, err := compress(jobs.Writer(in.EntryNames()))
		if err != nil {
			return nil, err
		}
		s.Jobs, s.JobsFrom = nil, stored.add(parts, jobsKey)
	}
	if stored.objects != nil {
		if err := errors.Join(stored.check(in), in.Fits(out)); err != nil {
			return nil, err
		}
	}
	return append(stored.objects, out), nil
}

// NeedsServerSide reports whether an object is too large for plain kubectl apply. Only a problem
// with very many rules of spread, or names in one entry, can be.
func NeedsServerSide(object Object) bool {
	return encodedSize(object) > maxApplied
}

// Bare returns a shallow copy of a problem without what an API server or an operator has added.
func Bare(problem *v1alpha1.LoadBalanceProblem) *v1alpha1.LoadBalanceProblem {
	bare := &v1alpha1.LoadBalanceProblem{
		TypeMeta:   metav1.TypeMeta{APIVersion: v1alpha1.GroupVersion.String(), Kind: v1alpha1.ProblemKind},
		ObjectMeta: metav1.ObjectMeta{Name: problem.Name, Namespace: problem.Namespace, Labels: problem.Labels},
		Spec:       problem.Spec,
	}
	for key, value := range problem.Annotations {
		if key != corev1.LastAppliedConfigAnnotation {
			metav1.SetMetaDataAnnotation(&bare.ObjectMeta, key, value)
		}
	}
	return bare
}

func encodedSize(object Object) int {
	data, err := json.Marshal(object)
	if err != nil {
		return math.MaxInt
	}
	return len(data)
}

// listJobs returns nil if there are too many sizes to list.
func listJobs(t *table.Table) []v1alpha1.Job {
	const leastBytes = len(`"a":1,`)
	jobs, listed := make([]v1alpha1.Job, len(t.Jobs)), 0
	for j, name := range t.Jobs {
		job := &jobs[j]
		if job.Name = name; t.Current != nil {
			job.Current = t.Current[j]
		}
		job.Groups, job.Allowed, job.Pinned = t.Groups.At(j), t.Allowed.At(j), t.Pinned.At(j)
		job.MoveCost, job.Note = t.MoveCosts.At(j), t.Notes.At(j)
		for r, name := range t.Resources {
			if amount := t.Requests[r].At(j); !amount.IsZero() {
				if job.Requests == nil {
					job.Requests = v1alpha1.ResourceList{}
				}
				job.Requests[name] = table.QuantityOf(amount)
			}
		}
		if t.Plain() {
			job.Size = &t.Sizes[j]
		}
		if t.Plain() || t.Columns == nil {
			continue
		}
		job.Sizes = map[string]float64{}
		for e, size := range t.Row(j) {
			if !math.IsInf(size, 1) {
				job.Sizes[t.Columns[e]] = size
			}
		}
		if listed += len(job.Sizes); listed*leastBytes > maxInline {
			return nil
		}
	}
	return jobs
}
