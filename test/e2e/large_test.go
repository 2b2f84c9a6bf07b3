//go:build e2e

package e2e

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/harness"
)

// sizeTable returns a table of random sizes from 1 to most, as CSV and by job.
func sizeTable(jobs, columns, nameLength, most int) (string, map[string][]uint16) {
	random := rand.New(rand.NewPCG(3, 4))
	text, sizes := []byte("job"), make(map[string][]uint16, jobs)
	for i := range columns {
		text = fmt.Appendf(text, ",m%d", i)
	}
	for j := range jobs {
		name := fmt.Sprintf("j%0*d", nameLength-1, j)
		text = append(append(text, '\n'), name...)
		row := make([]uint16, columns)
		for i := range row {
			row[i] = uint16(1 + random.IntN(most))
			text = fmt.Appendf(text, ",%d", row[i])
		}
		sizes[name] = row
	}
	return string(text) + "\n", sizes
}

func (t *trial) importTable(table string, flags ...string) {
	t.Helper()
	manifests := harness.Normlb(t, table, slices.Concat([]string{"import", "-", "--name", t.name}, flags)...)
	harness.Kubectl(t, manifests, "-n", t.namespace, "apply", "-f", "-")
}

func TestLargeInputsGoFromImportToGet(test *testing.T) {
	for name, c := range map[string]struct {
		jobs, columns, nameLength int
		flags                     []string
	}{
		"200,000 jobs":       {200_000, 1, 20, []string{"--machines=1000"}},
		"20,000 x 100 sizes": {20_000, 100, 100, nil},
		"1,000-byte names":   {20_000, 1, 1000, []string{"--machines=8"}},
	} {
		test.Run(name, func(test *testing.T) {
			t := newTrial(test)
			table, sizes := sizeTable(c.jobs, c.columns, c.nameLength, 1000)
			t.importTable(table, append(c.flags, "--time-limit=3s")...)
			problem := t.await(v1alpha1.ConditionReady, v1alpha1.ReasonSolved, "")
			if len(problem.Spec.JobsFrom) == 0 || len(problem.Status.PackedAssignment) == 0 {
				t.Error("the input is inline, or the assignment is not packed")
			}

			rows, err := csv.NewReader(strings.NewReader(harness.Normlb(t, "", "get", t.name, "-n", t.namespace, "-o", "csv"))).ReadAll()
			t.must(err)
			loads, makespan := map[string]float64{}, 0.0
			for _, row := range rows[1:] {
				job, machine, column := row[0], row[1], 0
				if c.columns > 1 {
					_, err := fmt.Sscanf(machine, "m%d", &column)
					t.must(err)
				}
				if sizes[job] == nil {
					t.Fatalf("the job %q is unknown or listed twice", job)
				}
				loads[machine] += float64(sizes[job][column])
				makespan = math.Max(makespan, loads[machine])
				delete(sizes, job)
			}
			if len(sizes) > 0 || makespan != *problem.Status.Objective {
				t.Errorf("%d jobs are missing, and the makespan is %v for the objective %v", len(sizes), makespan, *problem.Status.Objective)
			}
		})
	}
}

func TestGzipOfGigabytesLeavesTheManagerUp(test *testing.T) {
	t := newTrial(test)
	before := container(&managerPods(t, 1)[0], "manager")
	pack := func(text []byte) []byte {
		var packed bytes.Buffer
		w := gzip.NewWriter(&packed)
		_, err := w.Write(text)
		t.must(err)
		t.must(w.Close())
		return packed.Bytes()
	}
	table := append(pack([]byte("job,size\na,1\n")), bytes.Repeat(pack(bytes.Repeat([]byte("\n"), 4<<20)), 230)...)
	t.must(cluster.Create(t.Context(), &corev1.ConfigMap{
		ObjectMeta: metav1.ObjectMeta{Namespace: t.namespace, Name: "jobs", Labels: map[string]string{v1alpha1.InputLabel: "true"}},
		BinaryData: map[string][]byte{"jobs.csv.gz": table},
	}))
	t.create(v1alpha1.LoadBalanceProblemSpec{
		Machines: []v1alpha1.Machine{{Name: "m"}},
		JobsFrom: slices.Repeat([]v1alpha1.JobsSource{{ConfigMapKeyRef: v1alpha1.ConfigMapKeyRef{Name: "jobs", Key: "jobs.csv.gz"}}}, 30),
	})
	t.await(v1alpha1.ConditionStalled, v1alpha1.ReasonInvalidSpec, "limit")
	if after := container(&managerPods(t, 1)[0], "manager"); after.ContainerID != before.ContainerID {
		t.Errorf("the manager was restarted: %+v", after.LastTerminationState)
	}
}
