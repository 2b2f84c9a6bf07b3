package controllers_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/manager"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/spec"
)

func (f *fixture) gzip(text string) string {
	f.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte(text))
	f.must(err)
	f.must(w.Close())
	return packed.String()
}

func table(jobs int, namePadding int) string {
	var text strings.Builder
	text.WriteString("job,size\n")
	padding := strings.Repeat("<", namePadding) // JSON takes six bytes for each.
	for j := range jobs {
		fmt.Fprintf(&text, "%s%d,%d\n", padding, j, 1+j%7)
	}
	return text.String()
}

func TestLargeResultIsPacked(t *testing.T) {
	for name, test := range map[string]struct{ jobs, padding, machines int }{
		"200,000 jobs on 10,000 machines": {200_000, 0, 10_000},
		"1,000-byte names":                {1000, 1000, 3},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t)
			text := table(test.jobs, test.padding)
			f.offer("jobs", f.gzip(text))
			given := f.parse(fromTable)
			given.Machines[0].Count, given.Solver = new(int32(test.machines)), v1alpha1.Solver{Workers: new(int32(1)), Effort: new(int64(50))}
			f.create(given)
			f.work(0)
			status := f.awaitSolved().Status
			if status.Assignment != nil {
				t.Fatal("the assignment is not packed")
			}

			in, err := spec.Load(&given, []source.Source{source.Bytes("jobs", []byte(text))}, spec.Cluster)
			f.must(err)
			assignment, err := in.Assignment(&status)
			f.must(err)
			loads, makespan := make([]float64, test.machines), 0.0
			for j, i := range assignment {
				loads[i] += float64(1 + j%7)
				makespan = max(makespan, loads[i])
			}
			if len(assignment) != test.jobs || makespan != *status.Objective {
				t.Errorf("%d jobs have the makespan %v, but the objective is %v", len(assignment), makespan, *status.Objective)
			}
		})
	}
}

// The sizes step up to the API server's own limit, so a budget that is a little
// off fails here.
func TestInlineSpecNearTheSizeLimit(t *testing.T) {
	for jobs, fits := range map[int]bool{700: true, 1400: true, 1440: true, 1490: false, 1525: false} {
		t.Run(fmt.Sprint(jobs), func(t *testing.T) {
			f := start(t)
			given := f.parse(easy)
			given.Jobs = nil
			for j := range jobs {
				given.Jobs = append(given.Jobs, v1alpha1.Job{Name: fmt.Sprintf("%01000d", j), Size: new(1.0)})
			}
			f.create(given)
			if fits {
				f.work(0)
				f.awaitSolved()
				return
			}
			f.await(stalled, v1alpha1.ReasonTooLarge, says("normlb import"))
			if writes := f.sent(func(request string) bool { return strings.HasPrefix(request, "POST") && isWrite(request) }); len(writes) > 0 {
				t.Errorf("the run began: %v", writes)
			}
		})
	}
}

// A cluster may set a lower limit on objects than the budget assumes.
func TestServerWithNoRoomForTheStatus(t *testing.T) {
	refusing := func(t *testing.T, fields ...string) *fixture {
		f, cluster := newFixture(t), env.As(managerUser)
		intercept(cluster, func(request *http.Request, next http.RoundTripper) (*http.Response, error) {
			if request.Method == http.MethodPatch && strings.HasSuffix(request.URL.Path, "/status") {
				body, err := io.ReadAll(request.Body)
				if err != nil || slices.ContainsFunc(fields, func(field string) bool { return bytes.Contains(body, []byte(field)) }) {
					return &http.Response{StatusCode: http.StatusRequestEntityTooLarge, Body: http.NoBody}, err
				}
				request.Body = io.NopCloser(bytes.NewReader(body))
			}
			return next.RoundTrip(request)
		})
		f.startManager(cluster, manager.Options{})
		f.offer("jobs", "job,size\na,5\nb,3\n")
		f.create(f.parse(`{norm: {type: Budgets, terms: [{type: Makespan, budget: 5}]}, ` + fromTable[1:]))
		return f
	}
	t.Run("plain result", func(t *testing.T) {
		f := refusing(t, `"assignment"`)
		f.work(0)
		if status := f.awaitSolved().Status; len(status.PackedAssignment) == 0 || *status.Objective != 1 {
			t.Errorf("status: %s", f.yaml(status))
		}
	})
	t.Run("any result", func(t *testing.T) {
		f := refusing(t, `"assignment"`, `"packedAssignment"`)
		f.work(0)
		p := f.await(stalled, v1alpha1.ReasonTooLarge, says("split the problem"))
		if strings.Contains(message(p), "import") {
			t.Errorf("the jobs are in a table already: %s", message(p))
		}
		if target := meta.FindStatusCondition(p.Status.Conditions, v1alpha1.ConditionTargetMet); target != nil {
			t.Errorf("a missing result is judged: %+v", target)
		}
		f.awaitOnlyRun("")
		f.expectNoWrites()
	})
	t.Run("conditions", func(t *testing.T) {
		f := refusing(t, `"conditions"`)
		f.awaitEvent(f.get(), v1alpha1.ReasonTooLarge)
		f.settle()
		if deletions := f.sent(func(request string) bool { return strings.HasPrefix(request, "DELETE ") }); len(deletions) > 0 {
			t.Errorf("the run is started again and again: %v", deletions)
		}
	})
}

func TestInputPastALimitIsRefused(t *testing.T) {
	for name, test := range map[string]struct {
		arrange func(*fixture, *v1alpha1.LoadBalanceProblemSpec)
		want    string
	}{
		"jobs": {func(f *fixture, _ *v1alpha1.LoadBalanceProblemSpec) { f.offer("jobs", f.gzip(table(200_001, 0))) }, "200,000"},
		"sizes": {func(f *fixture, s *v1alpha1.LoadBalanceProblemSpec) {
			f.offer("jobs", table(2001, 0))
			s.Machines = nil
			for i := range 10_000 {
				s.Machines = append(s.Machines, v1alpha1.Machine{Name: fmt.Sprint("m", i)})
			}
		}, "20,000,000"},
		"stored bytes": {func(f *fixture, s *v1alpha1.LoadBalanceProblemSpec) {
			f.offer("jobs", strings.Repeat("\n", 1_000_000))
			s.JobsFrom = slices.Repeat(s.JobsFrom, 34)
		}, "32 MiB"},
		"gigabytes in one line": {gigabytesOf("x"), "limit"},
		"gigabytes of lines":    {gigabytesOf("\n"), "limit"},
		"gigabytes of jobs":     {gigabytesOf("a,1\n"), "limit"},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t)
			given := f.parse(fromTable)
			test.arrange(f, &given)
			f.create(given)
			f.contains(message(f.await(stalled, v1alpha1.ReasonInvalidSpec)), test.want)
			if children := f.children(); len(children) > 0 {
				t.Errorf("the run began with %d objects", len(children))
			}

			f.name = "plain"
			f.create(f.parse(easy))
			f.work(0)
			f.awaitSolved()
		})
	}
}

// gigabytesOf fills 30 tables with gzip members that unpack to 27 GiB in all.
func gigabytesOf(text string) func(*fixture, *v1alpha1.LoadBalanceProblemSpec) {
	return func(f *fixture, s *v1alpha1.LoadBalanceProblemSpec) {
		member := f.gzip(strings.Repeat(text, 4<<20/len(text)))
		f.offer("jobs", f.gzip("job,size\nfirst,1\n")+strings.Repeat(member, 230))
		s.JobsFrom = slices.Repeat(s.JobsFrom, 30)
	}
}

func TestWorkerMemoryFollowsTheInput(t *testing.T) {
	f := start(t)
	f.create(f.parse(easy))
	small := f.job().Spec.Template.Spec.Containers[0].Resources

	f.name = "large"
	f.offer("jobs", table(20_000, 0))
	given := f.parse(fromTable)
	for i := range 99 {
		given.Machines = append(given.Machines, v1alpha1.Machine{Name: fmt.Sprint("fast", i), Speed: new(2.0)})
	}
	f.create(given)
	large := f.job().Spec.Template.Spec.Containers[0].Resources

	const sizes = 20_000 * 100 * 8
	for _, pair := range [][2]corev1.ResourceList{{small.Requests, large.Requests}, {small.Limits, large.Limits}} {
		if pair[1].Memory().Value() < pair[0].Memory().Value()+sizes {
			t.Errorf("memory grows from %v to only %v", pair[0].Memory(), pair[1].Memory())
		}
	}
}
