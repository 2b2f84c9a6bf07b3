package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/manifest"
	"github.com/normlb/normlb/internal/testenv/harness"
)

// limitedProblem draws a tiny problem from all the fields that limit a plan. Many have none.
func limitedProblem(random *rand.Rand) *v1alpha1.LoadBalanceProblem {
	sometimes := func() bool { return random.IntN(3) == 0 }
	amounts := func(least, spread int) v1alpha1.ResourceList {
		return v1alpha1.ResourceList{
			"cpu":    v1alpha1.Quantity(fmt.Sprint(100*(least+random.IntN(spread)), "m")),
			"memory": v1alpha1.Quantity(fmt.Sprint(384*(least+random.IntN(spread)), "Mi")),
		}
	}
	problem := manifest.Bare(&v1alpha1.LoadBalanceProblem{})
	s := &problem.Spec
	for e := range 3 {
		s.Machines = append(s.Machines, v1alpha1.Machine{
			Name: fmt.Sprint("e", e), Count: new(1 + random.Int32N(2)), Price: new(0.1 * float64(random.IntN(9))),
			Allocatable: amounts(8, 16), Used: amounts(0, 3), Labels: map[string]string{"zone": fmt.Sprint("z", e%2)},
		})
	}
	if sometimes() {
		s.Machines[2].Labels = nil
	}
	sizes, running := random.IntN(4), !sometimes()
	for j := range 3 + random.IntN(5) {
		job := v1alpha1.Job{Name: fmt.Sprint("j", j), Requests: amounts(0, 9), Groups: []string{fmt.Sprint("g", j%3)}}
		if sizes >= 2 {
			job.Size = new(float64(random.IntN(9)) / 10)
		}
		if sizes == 3 && sometimes() {
			job.Sizes = map[string]float64{"e1": 0.25}
		}
		if sometimes() {
			job.Allowed = []string{[]string{"e0", "e2", "zone=z0", "zone=z1"}[random.IntN(4)]}
		}
		if e := random.IntN(4); running {
			job.Current, job.Pinned = fmt.Sprintf("e%d-0", e), e < 3 && random.IntN(8) == 0
		}
		s.Jobs = append(s.Jobs, job)
	}
	if sizes == 1 {
		s.Balance = []string{"memory"}
	} else if sizes == 2 && sometimes() {
		s.Distribution = v1alpha1.DistributionPoisson
	}
	for _, rule := range []v1alpha1.Spread{{Max: 1}, {Group: "g*", Per: "zone", Max: 2}, {Group: "g0", Per: "zone", Max: 1}} {
		if sometimes() {
			s.Spread = append(s.Spread, rule)
		}
	}
	if running && sometimes() {
		s.MaxMoves = new(random.Int32N(3))
	}
	if sometimes() {
		s.Norm = v1alpha1.Norm{Type: v1alpha1.NormTop, Count: new(int32(2))}
	}
	if question := random.IntN(4); question < 2 {
		s.Capacity = &v1alpha1.Capacity{Machine: []string{"", "e0"}[question], Target: 0.5 + random.Float64()}
	}
	s.Solver = v1alpha1.Solver{Effort: new(int64(5)), Workers: new(int32(1))}
	return problem
}

func TestPlansWithLimitsAreKeptVerifiedAndShown(t *testing.T) {
	outcomes := map[string]int{}
	for seed := range uint64(300) {
		text, err := json.Marshal(limitedProblem(rand.New(rand.NewPCG(seed, 12))))
		if err != nil {
			t.Fatal(err)
		}
		solved, _, outcome := execute(t.Context(), string(text), "solve", "-", "-o", "json")
		noPlan, missed := errors.Is(outcome, errNoPlan), errors.Is(outcome, errTargetMissed)
		if outcome != nil && !noPlan && !missed {
			t.Fatalf("%v\n%s", outcome, text)
		}
		outcomes[fmt.Sprint(noPlan, missed)]++
		if problem := decodeProblem(t, solved); !missed {
			problem.Name = string(text)
			harness.Recheck(t, problem)
		}
		if _, _, err := execute(t.Context(), solved, "verify", "-"); err != nil {
			t.Fatalf("%v\n%s", err, solved)
		}
		format := resultFormats[int(seed)%len(resultFormats)]
		if out, _, err := execute(t.Context(), string(text), "solve", "-", "-o", format); out == "" && format != "drop" || fmt.Sprint(err) != fmt.Sprint(outcome) {
			t.Fatalf("-o %s gives %v, and -o json %v\n%s", format, err, outcome, text)
		}
	}
	if len(outcomes) != 3 {
		t.Errorf("the draws do not have plans, no plans and missed targets: %v", outcomes)
	}
}
