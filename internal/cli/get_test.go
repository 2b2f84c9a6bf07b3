package cli

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/cli-runtime/pkg/genericclioptions"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/internal/testenv"
	"github.com/normlb/normlb/solver"
)

// server is a real API server, where the test plays the operator.
type server struct {
	*testing.T
	*cluster
	env *testenv.Env
}

func (s server) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s server) kubectl(stdin string, args ...string) string {
	s.Helper()
	out, err := s.env.Kubectl(s.T, stdin, append(args, "-n", s.namespace)...)
	s.must(err)
	return out
}

func (s server) get(args ...string) (stdout, stderr string, err error) {
	return execute(s.Context(), "", append([]string{"get", "--kubeconfig", s.env.Kubeconfig, "-n", s.namespace}, args...)...)
}

func (s server) refuses(want string, args ...string) {
	s.Helper()
	if out, _, err := s.get(args...); err == nil || !strings.Contains(err.Error(), want) || out != "" {
		s.Errorf("got %.100q and %v, want %s", out, err, want)
	}
}

// answer writes the status that the operator would. With a reason, the problem stalls.
func (s server) answer(name, reason string) *v1alpha1.LoadBalanceProblem {
	s.Helper()
	problem, err := s.problem(s.Context(), name)
	s.must(err)
	tables, err := s.tables(s.Context(), problem)
	s.must(err)
	problem.Status = v1alpha1.LoadBalanceProblemStatus{ObservedGeneration: problem.Generation, InputDigest: spec.Digest(&problem.Spec, tables)}
	if reason != "" {
		for kind, status := range map[string]metav1.ConditionStatus{v1alpha1.ConditionReady: "False", v1alpha1.ConditionStalled: "True"} {
			meta.SetStatusCondition(&problem.Status.Conditions, metav1.Condition{Type: kind, Status: status, Reason: reason, Message: "0/3 nodes"})
		}
		problem.Status.LastHandledRequestedAt = problem.Annotations[v1alpha1.RequestedAtAnnotation]
	} else {
		in, err := spec.Load(&problem.Spec, tables, spec.Cluster)
		s.must(err)
		result, err := solver.Solve(s.Context(), in.Problem, in.Options)
		s.must(err)
		in.SetResult(problem, result)
		markSolved(problem)
		s.must(in.Pack(problem))
	}
	s.must(s.client.Status().Update(s.Context(), problem))
	return problem
}

func TestGet(t *testing.T) {
	env := testenv.New(t)
	kube := genericclioptions.NewConfigFlags(true)
	kube.KubeConfig, kube.Namespace = &env.Kubeconfig, new("planning")
	c, err := newCluster(kube)
	if err != nil {
		t.Fatal(err)
	}
	server{t, c, env}.kubectl("", "create", "namespace", c.namespace)
	for name, test := range map[string]func(server){
		"only a current result": getsOnlyACurrentResult, "wait": getWaits, "large inputs": getReadsLargeInputs,
		"no plan": getShowsUnplacedJobs,
	} {
		t.Run(name, func(t *testing.T) { test(server{t, c, env}) })
	}
}

const editable = `
apiVersion: v1
kind: ConfigMap
metadata: {name: sizes, labels: {normlb.io/input: "true"}}
data: {jobs.csv: "a,3\nb,4\n"}
---
apiVersion: normlb.io/v1alpha1
kind: LoadBalanceProblem
metadata: {name: nightly}
spec:
  machines: [{name: m}]
  jobsFrom: [{configMapKeyRef: {name: sizes, key: jobs.csv}}]
`

func getsOnlyACurrentResult(s server) {
	s.kubectl(editable, "apply", "-f", "-")
	s.refuses(`did you mean "nightly"?`, "nightyl")
	s.refuses("the operator has not seen it", "nightly")
	s.answer("nightly", "")
	if out, _, err := s.get("lbp/nightly"); err != nil || !strings.HasPrefix(out, "Makespan 7,") {
		s.Errorf("got %q, %v", out, err)
	}
	// TestMain has put this binary on the path as kubectl-normlb.
	if out := s.kubectl("", "normlb", "get", "nightly"); !strings.HasPrefix(out, "Makespan 7,") {
		s.Errorf("as a plugin it prints %q", out)
	}
	if out, _, _ := execute(s.Context(), "", "__complete", "get", "--kubeconfig", s.env.Kubeconfig, "-n", s.namespace, ""); !strings.Contains(out, "nightly\n") {
		s.Errorf("the shell is offered %q", out)
	}
	both := s.kubectl("", "get", "lbp/nightly", "configmap/sizes", "-o", "yaml", "--show-managed-fields")
	mustExecute(s.T, both, "verify", "-")
	mustExecute(s.T, both, "solve", "-")

	s.kubectl(strings.Replace(editable, "b,4", "b,5", 1), "apply", "-f", "-")
	s.refuses("its input has changed", "nightly")
	s.answer("nightly", "")
	s.kubectl("", "annotate", "lbp/nightly", v1alpha1.RequestedAtAnnotation+"=now")
	s.refuses("a new run has been requested", "nightly")
	s.answer("nightly", v1alpha1.ReasonUnschedulable)
	s.refuses("has stalled: Unschedulable: 0/3 nodes", "nightly", "--wait")
	s.kubectl("", "patch", "lbp/nightly", "--type=merge", "-p", `{"spec": {"capacity": {"machine": "m", "target": 1}}}`)
	s.refuses("its spec has changed", "nightly")
	s.answer("nightly", "")
	if out, _, err := s.get("nightly", "-o", "csv"); !errors.Is(err, errTargetMissed) || !strings.Contains(out, "b,m,5") {
		s.Errorf("got %q, %v", out, err)
	}
	s.kubectl("", "delete", "configmap/sizes")
	s.refuses("the ConfigMap sizes is missing", "nightly")
}

// getShowsUnplacedJobs has too many of them for the object to list.
func getShowsUnplacedJobs(s server) {
	var table strings.Builder
	table.WriteString("job,cpu\n")
	for j := range 30_000 {
		fmt.Fprintf(&table, "a-job-with-a-long-name-%d,%d\n", j, 1+8*min(j, 1))
	}
	s.kubectl(mustExecute(s.T, table.String(), "import", "-", "--machines", "2", "--allocatable", "cpu=8", "--name", "short"), "apply", "-f", "-")
	if status := s.answer("short", "").Status; status.PackedAssignment == nil || status.Summary.Unplaced != 29_999 {
		s.Fatalf("the status is not packed, or has the summary %+v", status.Summary)
	}
	out, _, err := s.get("short", "--wait", "-o", "csv")
	if !errors.Is(err, errNoPlan) || strings.Count(out, `,,9,"needs 9 cpu, and the largest machine has 8"`) != 29_999 {
		s.Errorf("got %.200q, %v", out, err)
	}
}

func getWaits(s server) {
	s.kubectl(mustExecute(s.T, "a,1\n", "import", "-", "--machines", "1", "--name", "slow"), "apply", "-f", "-")
	s.refuses("timed out", "slow", "--wait", "--timeout", "300ms")

	outcome := make(chan string)
	go func() {
		out, _, err := s.get("slow", "--wait", "--timeout", "2m")
		outcome <- fmt.Sprint(out, err)
	}()
	time.Sleep(300 * time.Millisecond) // The order does not matter, but this one is the test.
	s.answer("slow", "")
	if got := <-outcome; !strings.HasPrefix(got, "Makespan 1,") {
		s.Errorf("got %s", got)
	}
}

func getReadsLargeInputs(s server) {
	for _, c := range []struct {
		name, table string
		flags       []string
		packed      bool
	}{
		{"most-jobs", string(jobTable("job", 200_000)), []string{"--machines", "1000"}, true},
		{"long-names", string(jobTable(strings.Repeat("x", 996), 3000)), []string{"--machines", "3"}, true},
		{"matrix", matrix(2000, 100, func(r *rand.Rand) string { return fmt.Sprint(1 + r.IntN(1000)) }), nil, false},
	} {
		flags := append([]string{"--effort", "1", "--workers", "1"}, c.flags...)
		s.kubectl(mustExecute(s.T, c.table, append([]string{"import", "-", "--name", c.name}, flags...)...), "apply", "-f", "-")
		if stored := s.answer(c.name, ""); (stored.Status.PackedAssignment != nil) != c.packed {
			s.Errorf("%s: packed is %v", c.name, !c.packed)
		}
		got, _, err := s.get(c.name, "-o", "csv")
		if err != nil || got != mustExecute(s.T, c.table, append([]string{"solve", "-", "-o", "csv"}, flags...)...) {
			s.Errorf("%s: the result differs from the local one: %v", c.name, err)
		}
		got, _, err = s.get(c.name, "-o", "json")
		if err != nil || strings.Contains(got, "packedAssignment") {
			s.Errorf("%s: the assignment is not plain: %v", c.name, err)
		}
		mustExecute(s.T, got, "verify", "-", "--jobs", writeFile(s.T, "jobs.csv", c.table))
	}
}
