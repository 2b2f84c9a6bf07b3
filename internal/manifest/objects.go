package manifest

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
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

	tableKey = "jobs.csv.gz"
)

// Objects returns what to apply for a problem whose input has been loaded: any ConfigMaps, and then
// the problem. Few jobs are listed in the problem. Many go into immutable ConfigMaps that are named
// by their content, so that new data is a new spec.
func Objects(problem *v1alpha1.LoadBalanceProblem, in *spec.Input) ([]Object, error) {
	out := Bare(problem)
	jobs := in.Table()
	// No job takes less room than this, which spares listing those that cannot fit.
	const leastBytes = 20
	if out.Spec.JobsFrom = nil; len(jobs.Jobs)*leastBytes <= maxInline {
		if out.Spec.Jobs == nil {
			out.Spec.Jobs = listJobs(jobs)
		}
		if out.Spec.Jobs != nil && encodedSize(out) <= maxInline {
			return []Object{out}, nil
		}
	}

	if jobs.Columns[0] == "" {
		jobs.Columns = []string{sizeHeading(out.Spec.Machines)}
	}
	parts, err := compress(jobs)
	if err != nil {
		return nil, err
	}
	out.Spec.Jobs = nil
	var objects []Object
	for _, part := range parts {
		configMap := newConfigMap(out, part)
		objects = append(objects, configMap)
		out.Spec.JobsFrom = append(out.Spec.JobsFrom, v1alpha1.JobsSource{ConfigMapKeyRef: v1alpha1.ConfigMapKeyRef{Name: configMap.Name, Key: tableKey}})
	}
	if err := errors.Join(readsBack(out, parts, in), in.Fits(out)); err != nil {
		return nil, err
	}
	return append(objects, out), nil
}

// NeedsServerSide reports whether an object is too large for plain kubectl apply. Only a problem
// with very many machine names can be.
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
		if t.Columns[0] == "" {
			job.Size = &t.Sizes[j]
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

// sizeHeading returns a heading that is not taken for a machine's.
func sizeHeading(machines []v1alpha1.Machine) string {
	heading := "size"
	for slices.ContainsFunc(machines, func(m v1alpha1.Machine) bool { return strings.EqualFold(strings.TrimSpace(m.Name), heading) }) {
		heading += "_"
	}
	return heading
}

// compress cuts a table into gzipped tables of at most maxPart bytes.
func compress(t *table.Table) ([][]byte, error) {
	var parts [][]byte
	total := 0
	for next := 0; next < len(t.Jobs); {
		part, end, err := compressPart(t, next)
		if err != nil {
			return nil, err
		}
		parts, next = append(parts, part), end
		switch total += len(part); {
		case len(part) > maxPart:
			return nil, diagnose.Errorf("spec.machines", "the header and one row take more than a ConfigMap's %d KiB; shorten the machines' names, or give equal machines one entry", maxPart>>10)
		case total > spec.MaxInputBytes || len(parts) > spec.MaxTables:
			return nil, diagnose.Errorf("spec.jobs", "compressed, the jobs go past a cluster's limit of %d MiB; round the sizes to fewer digits, shorten the names, or use normlb solve", spec.MaxInputBytes>>20)
		}
	}
	return parts, nil
}

// compressPart takes rows from first on while they are sure to fit, and at least one.
func compressPart(t *table.Table, first int) (part []byte, end int, err error) {
	// slack covers gzip's framing, in the worst case of text that does not compress.
	const slack = 256
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	// pending is text that the compressor has not seen. It will not grow by being compressed.
	pending := t.AppendHeader(nil)
	var row []byte
	for end = first; end < len(t.Jobs); end++ {
		row = t.AppendRow(row[:0], end)
		if end > first && packed.Len()+len(pending)+len(row)+slack > maxPart {
			if _, err := w.Write(pending); err != nil {
				return nil, 0, err
			}
			if err := w.Flush(); err != nil {
				return nil, 0, err
			}
			if pending = pending[:0]; packed.Len()+len(row)+slack > maxPart {
				break
			}
		}
		pending = append(pending, row...)
	}
	_, err = w.Write(pending)
	err = errors.Join(err, w.Close())
	return packed.Bytes(), end, err
}

func newConfigMap(problem *v1alpha1.LoadBalanceProblem, part []byte) *corev1.ConfigMap {
	sum := sha256.Sum256(part)
	suffix := "-" + hex.EncodeToString(sum[:8])
	prefix := problem.Name[:min(len(problem.Name), validation.DNS1123SubdomainMaxLength-len(suffix))]
	return &corev1.ConfigMap{
		TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "ConfigMap"},
		ObjectMeta: metav1.ObjectMeta{
			Name: strings.TrimRight(prefix, ".-") + suffix, Namespace: problem.Namespace,
			Labels: map[string]string{v1alpha1.InputLabel: "true"},
		},
		Immutable:  new(true),
		BinaryData: map[string][]byte{tableKey: part},
	}
}

// readsBack checks that the cluster will see the same problem. A manifest allows names that a
// table's header cannot hold, such as a machine named current.
func readsBack(problem *v1alpha1.LoadBalanceProblem, parts [][]byte, want *spec.Input) error {
	tables := make([]source.Source, len(parts))
	for k, part := range parts {
		tables[k] = source.Bytes(tableKey, part)
	}
	got, err := spec.Load(&problem.Spec, tables, spec.Cluster)
	if err != nil || !slices.Equal(got.Jobs, want.Jobs) || !slices.Equal(got.Current, want.Current) || !slices.Equal(got.Problem.Sizes, want.Problem.Sizes) {
		return diagnose.Errorf("spec.jobs", `the jobs need a table, which cannot hold these names; rename any machine or job called "total", and any machine called "current" or by a number`)
	}
	return nil
}
