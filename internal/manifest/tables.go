package manifest

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"reflect"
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

// tables are the ConfigMaps of one problem.
type tables struct {
	problem *v1alpha1.LoadBalanceProblem
	objects []Object
	sources []source.Source
	bytes   int
}

// add makes a ConfigMap of each part, and returns the references to them.
func (t *tables) add(parts [][]byte, key string) (from []v1alpha1.JobsSource) {
	for _, part := range parts {
		configMap, s := newConfigMap(t.problem, key, part), source.Bytes(key, part)
		s.Machines = key == machinesKey
		t.objects, t.sources, t.bytes = append(t.objects, configMap), append(t.sources, s), t.bytes+len(part)
		from = append(from, v1alpha1.JobsSource{ConfigMapKeyRef: v1alpha1.ConfigMapKeyRef{Name: configMap.Name, Key: key}})
	}
	return from
}

func tooLarge() error {
	return diagnose.Errorf("spec.jobs", "compressed, the tables go past a cluster's limit of %d MiB; round the sizes to fewer digits, shorten the names, or use normlb solve", spec.MaxInputBytes>>20)
}

// check makes sure that the cluster will see the same problem. A manifest allows names that a
// table's header cannot hold, such as a machine named current.
func (t *tables) check(want *spec.Input) error {
	if t.bytes > spec.MaxInputBytes {
		return tooLarge()
	}
	got, err := spec.Load(&t.problem.Spec, t.sources, spec.Cluster)
	if err != nil || !slices.Equal(got.Jobs, want.Jobs) || !slices.Equal(got.Current, want.Current) || !slices.Equal(got.Machines, want.Machines) || !sameProblem(got, want) {
		return diagnose.Errorf("spec.jobs", `the jobs need a table, which cannot hold these names; rename any machine or job called "total", and any machine called "current"`)
	}
	return nil
}

func sameProblem(a, b *spec.Input) bool {
	// Reflection would take seconds over a matrix.
	p, q := *a.Problem, *b.Problem
	p.Sizes, q.Sizes = nil, nil
	return slices.Equal(a.Problem.Sizes, b.Problem.Sizes) && reflect.DeepEqual(p, q)
}

// compress cuts a table into gzipped tables of at most maxPart bytes.
func compress(t table.Writer) ([][]byte, error) {
	var parts [][]byte
	total := 0
	for next := 0; next < t.Rows; {
		part, end, err := compressPart(t, next)
		if err != nil {
			return nil, err
		}
		parts, next = append(parts, part), end
		switch total += len(part); {
		case len(part) > maxPart:
			return nil, diagnose.Errorf("spec.machines", "the header and one row take more than a ConfigMap's %d KiB; shorten the machines' names, or give equal machines one entry", maxPart>>10)
		case total > spec.MaxInputBytes || len(parts) > spec.MaxTables:
			return nil, tooLarge()
		}
	}
	return parts, nil
}

// compressPart takes rows from first on while they are sure to fit, and at least one.
func compressPart(t table.Writer, first int) (part []byte, end int, err error) {
	// slack covers gzip's framing, in the worst case of text that does not compress.
	const slack = 256
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	// pending is text that the compressor has not seen. It will not grow by being compressed.
	pending := slices.Clone(t.Header)
	var row []byte
	for end = first; end < t.Rows; end++ {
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

func newConfigMap(problem *v1alpha1.LoadBalanceProblem, key string, part []byte) *corev1.ConfigMap {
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
		BinaryData: map[string][]byte{key: part},
	}
}
