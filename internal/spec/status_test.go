package spec

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver"
)

func TestResultSurvivesAStatus(t *testing.T) {
	s := parse(t, "machines: [{name: cpu, count: 3, load: 1}, {name: gpu}], capacity: {machine: cpu, target: 9}")
	in, err := Load(s, tables("job,cpu,gpu,current\na,1,1,cpu-2\nb,2,2,gpu\nc,4,4,\n"), Cluster)
	if err != nil {
		t.Fatal(err)
	}
	want := &solver.Result{
		Assignment: []int32{0, 3, 0}, Loads: []float64{6, 1, 0, 2}, Objective: 6, LowerBound: 5, Gap: 0.2,
		GuaranteeMet: true, Certificate: []byte{1}, StopReason: solver.TimeLimit, Guesses: solver.Guesses{Solved: 1, Pruned: 2, Open: 3},
		ForcedMoves: 1, Target: solver.Met,
		Capacity: &solver.Capacity{Count: 2, AtLeast: 1, Points: []solver.Point{{Count: 2, Objective: 6, LowerBound: 5}}},
	}
	problem := &v1alpha1.LoadBalanceProblem{Spec: *s}
	status := &problem.Status
	in.SetResult(problem, want)
	plain := []v1alpha1.MachineAssignment{
		{Machine: "cpu-0", Load: 6, Jobs: []string{"a", "c"}}, {Machine: "cpu-1", Load: 1, Jobs: []string{}}, {Machine: "gpu", Load: 2, Jobs: []string{"b"}},
	}
	equal(t, "assignment", status.Assignment, plain)
	equal(t, "summary", status.Summary, v1alpha1.Summary{Jobs: 3, Machines: 4, Norm: "makespan", Objective: "6", Gap: "20%"})
	equal(t, "TargetMet", meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionTargetMet), true)
	got, err := in.Result(status)
	equal(t, "error", err, nil)
	equal(t, "result", got, want)

	// Stored results outlive the program that wrote them, so version 1 must always read like this.
	packed := []byte{1, 3, 0, 0, 0, 4, 0, 0, 0, 2, 0, 0, 0, 0, 3, 0}
	equal(t, "packed", in.pack(placement{machines: want.Assignment, kept: 2}), packed)
	status.Assignment, status.PackedAssignment = nil, packed
	equal(t, "error", in.Unpack(status), nil)
	equal(t, "unpacked", status.Assignment, plain)

	for at, value := range map[int]byte{0: 2, 1: 4, 5: 3, 9: 4, 13: 2, 14: 4} {
		damaged := slices.Clone(packed)
		damaged[at] = value
		if _, err := in.Assignment(&v1alpha1.LoadBalanceProblemStatus{PackedAssignment: damaged}); err == nil {
			t.Errorf("%v was accepted", damaged)
		}
	}
	for length := range packed {
		if _, err := in.Assignment(&v1alpha1.LoadBalanceProblemStatus{PackedAssignment: packed[:length]}); err == nil {
			t.Errorf("%d bytes were accepted", length)
		}
	}
}

func TestPackKeepsTheObjectWithinTheLimit(t *testing.T) {
	for _, c := range []struct {
		name           string
		jobs, machines int
		stem           string
		packed         bool
	}{
		{"small", 1000, 10, "j", false},
		{"the most jobs and machines", 200_000, 10_000, "j", true},
		{"long names", 2000, 256, strings.Repeat("j", 1000), true},
		{"names that JSON escapes", 2000, 257, strings.Repeat("<", 200), true},
	} {
		t.Run(c.name, func(t *testing.T) {
			var text strings.Builder
			result := &solver.Result{Loads: make([]float64, c.machines), Certificate: make([]byte, c.machines*certificateBytes)}
			for j := range c.jobs {
				fmt.Fprintf(&text, "%s%d,1\n", c.stem, j)
				result.Assignment = append(result.Assignment, int32(j*7%c.machines))
			}
			problem := &v1alpha1.LoadBalanceProblem{Spec: *parse(t, fmt.Sprintf("machines: [{name: m, count: %d}]", c.machines))}
			in, err := Load(&problem.Spec, tables(text.String()), Cluster)
			if err != nil {
				t.Fatal(err)
			}
			equal(t, "fits", in.Fits(problem), nil)
			in.SetResult(problem, result)
			equal(t, "pack", in.Pack(problem), nil)
			equal(t, "packed", problem.Status.PackedAssignment != nil, c.packed)
			equal(t, "plain", problem.Status.Assignment != nil, !c.packed)
			if got, err := in.Assignment(&problem.Status); err != nil || !slices.Equal(got, result.Assignment) || storedSize(problem) > 3<<19 {
				t.Errorf("in %d bytes, the assignment reads back wrongly: %v", storedSize(problem), err)
			}
		})
	}
}

func TestFitsRefusesAFullObject(t *testing.T) {
	problem := &v1alpha1.LoadBalanceProblem{Spec: *parse(t, twoEntries)}
	for j := range 1480 {
		problem.Spec.Jobs = append(problem.Spec.Jobs, v1alpha1.Job{Name: fmt.Sprintf("%1000d", j), Size: new(1.0)})
	}
	in, err := Load(&problem.Spec, nil, Cluster)
	if err != nil {
		t.Fatal(err)
	}
	if err := in.Fits(problem); err == nil || !strings.Contains(err.Error(), "jobsFrom") {
		t.Errorf("an object of %d bytes gives %v", storedSize(problem), err)
	}
}

func TestVerifyRejectsAnAlteredStatus(t *testing.T) {
	problem := &v1alpha1.LoadBalanceProblem{Spec: *parse(t, "machines: [{name: p}, {name: q}], norm: {type: Budgets, terms: [{type: Makespan, budget: 4}]}, solver: {effort: 20}")}
	in, err := Load(&problem.Spec, tables("job,p,q,current\na,5,,p\nb,3,3,p\nc,1,1,q\n"), Cluster)
	if err != nil {
		t.Fatal(err)
	}
	result, err := solver.Solve(t.Context(), in.Problem, in.Options)
	if err != nil {
		t.Fatal(err)
	}
	in.SetResult(problem, result)
	if _, certified, err := in.Verify(problem); err != nil || certified <= 0 || certified > 1.25 {
		t.Fatalf("the true result gives the bound %v, and %v", certified, err)
	}

	type status = v1alpha1.LoadBalanceProblemStatus
	for want, alter := range map[string]func(*status){
		`job "c" is on no machine`:     func(s *status) { s.Assignment[1].Jobs = []string{"b"} },
		`job "b" is also on "p"`:       func(s *status) { s.Assignment[0].Jobs = []string{"a", "b"} },
		`"d" is no job`:                func(s *status) { s.Assignment[0].Jobs = []string{"a", "d"} },
		`"r" is listed twice, or`:      func(s *status) { s.Assignment[0].Machine = "r" },
		`the machine "q" is missing`:   func(s *status) { s.Assignment = s.Assignment[:1] },
		"where it cannot run":          func(s *status) { s.Assignment[0].Machine, s.Assignment[1].Machine = "q", "p" },
		`"q" is said to have the load`: func(s *status) { s.Assignment[1].Load = 3 },
		"objective":                    func(s *status) { s.Objective = new(1.5) },
		"bound":                        func(s *status) { s.LowerBound, s.Gap = new(1.0), new(0.25) },
		"gap":                          func(s *status) { s.Gap = new(0.5) },
		"certificate":                  func(s *status) { s.Certificate[len(s.Certificate)/2]++ },
		"move":                         func(s *status) { s.Moves = new(int32(0)) },
		"TargetMet":                    func(s *status) { s.Conditions[0].Reason = v1alpha1.ReasonMet },
	} {
		altered := problem.DeepCopy()
		alter(&altered.Status)
		if _, _, err := in.Verify(altered); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestVerdictsMustMatchTheGap(t *testing.T) {
	in, err := Load(parse(t, "machines: [{name: p}], solver: {targetGap: 0.05, epsilon: 0.5}"), tables("a,1\n"), Local)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		claim  solver.Result
		widest float64
	}{
		{solver.Result{StopReason: solver.Optimal, GuaranteeMet: true}, 0},
		{solver.Result{StopReason: solver.TargetGap, GuaranteeMet: true}, 0.05},
		{solver.Result{GuaranteeMet: true}, 1.5},
	} {
		for gap, valid := range map[float64]bool{c.widest: true, c.widest + 1e-6: false} {
			var mistakes diagnose.List
			c.claim.Gap = gap
			if in.verifyVerdicts(&c.claim, &mistakes); (mistakes.Err() == nil) != valid {
				t.Errorf("%+v gives %v", c.claim, mistakes.Err())
			}
		}
	}
}
