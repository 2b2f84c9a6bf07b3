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

// randomPolicies returns a small problem with some of every rule, in all the ways to write each.
func randomPolicies(random *rand.Rand) v1alpha1.LoadBalanceProblemSpec {
	sometimes := func() bool { return random.IntN(3) == 0 }
	cpu := func(n int) v1alpha1.ResourceList {
		return v1alpha1.ResourceList{"cpu": v1alpha1.Quantity(fmt.Sprint(n))}
	}
	var s v1alpha1.LoadBalanceProblemSpec
	for e := range 4 {
		s.Machines = append(s.Machines, v1alpha1.Machine{
			Name: fmt.Sprint("e", e), Count: new(int32(2)), Allocatable: cpu(8 + 4*random.IntN(3)), Used: cpu(random.IntN(2)),
			Labels: map[string]string{"zone": fmt.Sprint("z", e%3)}, Price: new(float64(1 + random.IntN(3))),
		})
	}
	machine := func() string { return fmt.Sprintf("e%d-%d", random.IntN(4), random.IntN(2)) }
	entries := func() string { return []string{"e0", "e1", "e3", "zone=z0", "zone=z2"}[random.IntN(5)] }
	for j := range 8 {
		job := v1alpha1.Job{
			Name: fmt.Sprint("j", j), Requests: cpu(1 + random.IntN(4)), Current: machine(), Groups: []string{fmt.Sprint("team/", j/2)},
			MoveCost: new(random.Int64N(6)), Pinned: random.IntN(8) == 0,
		}
		if sometimes() {
			job.Allowed = []string{entries(), entries()}
		}
		s.Jobs = append(s.Jobs, job)
	}
	if sometimes() {
		s.Spread = []v1alpha1.Spread{{Per: []string{"", "zone"}[random.IntN(2)], Max: 1}}
	}
	if sometimes() {
		s.MoveLimits = []v1alpha1.MoveLimit{{Max: random.Int64N(20)}, {Group: "team/*", Max: random.Int64N(8)}}
	}
	if sometimes() {
		s.Without = []string{machine(), entries()}[:1+random.IntN(2)]
	}
	if sometimes() {
		s.LoadCost = &v1alpha1.LoadCost{Points: []v1alpha1.CostPoint{{Load: 0.5, Cost: 0.25}, {Load: 1, Cost: 1}}}
	}
	if sometimes() {
		s.Norm = v1alpha1.Norm{Type: v1alpha1.NormLp, P: new(2.0)}
		return s
	}
	s.Capacity = &v1alpha1.Capacity{Target: 0.8}
	if sometimes() {
		s.TargetScope = v1alpha1.TargetScopeReceivers
	}
	if sometimes() {
		s.Keep = []v1alpha1.Keep{{Machines: []string{machine()}}, {Machines: []string{entries()}, Min: new(int32(1))}, {Per: "zone", Min: new(int32(1))}}[random.IntN(3):]
	}
	if sometimes() {
		s.Survive = &v1alpha1.Survive{Per: []string{"", "zone"}[random.IntN(2)]}
	}
	return s
}

// The harness knows the rules from the manual alone, so it checks their way to the solver and back.
func TestPoliciesHoldInWhatIsPrinted(t *testing.T) {
	const trials = 150
	plans := 0
	for seed := range uint64(trials) {
		text, err := json.Marshal(manifest.Bare(&v1alpha1.LoadBalanceProblem{Spec: randomPolicies(rand.New(rand.NewPCG(seed, 1)))}))
		if err != nil {
			t.Fatal(err)
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			solved, _, err := execute(t.Context(), string(text), "solve", "-", "--effort", "10", "--workers", "1", "-o", "json")
			if err == nil {
				plans++
				harness.Recheck(t, decodeProblem(t, solved))
			} else if !errors.Is(err, errNoPlan) && !errors.Is(err, errTargetMissed) {
				t.Fatalf("%v in %s", err, text)
			}
			mustExecute(t, solved, "verify", "-")
		})
	}
	if plans < trials/2 {
		t.Errorf("only %d of %d problems have a plan", plans, trials)
	}
}
