package solver_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
)

func TestAGoodPlanMovesNothing(t *testing.T) {
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		p := tiny(rng)
		p.Current = make([]int32, p.JobCount())
		for j := range p.Current {
			p.Current[j] = rng.Int32N(int32(p.MachineCount()))
		}
		n, o := newNaive(t, p, 0), solver.Options{Workers: 2, Effort: 5000, TargetGap: trial.Pick(rng, 0, 0.1, 0.5)}
		result := solve(t.Context(), t, p, o)
		stay, optimum := n.objective(p.Current), n.optimum()
		if result.Objective > stay*(1+1e-12) || (result.CurrentObjective != nil && !near(*result.CurrentObjective, stay)) {
			t.Fatalf("got %v after %v, but staying put is worth %v", result.Objective, result.CurrentObjective, stay)
		}
		if result.StopReason == solver.EffortLimit {
			t.Fatalf("%+v on %+v is not settled: %+v, stay %v", o, p, result, stay)
		}
		missesBudget := result.Target == solver.Met && stay > 1
		if (stay == optimum || stay < optimum*(1+o.TargetGap)*(1-1e-8)) && result.Moves > 0 && !missesBudget {
			t.Fatalf("%d moves from %v, though the optimum is %v", result.Moves, stay, optimum)
		}
	})
}

func TestEqualMachinesAreNotRelabelled(t *testing.T) {
	trial.Seeds(t, 60, func(t *testing.T, rng *rand.Rand) {
		p := &model.Problem{Machines: []model.Entry{{Count: 2}, {Count: 1}, {Count: 2}}}
		for range 8 + rng.IntN(20) {
			size := float64(1 + rng.IntN(50))
			p.Sizes = append(p.Sizes, size, size/2, size)
		}
		trial.Place(rng, p)
		o := solver.Options{Workers: 1, Effort: 20, Algorithm: trial.Pick(rng, solver.Auto, solver.LPRounding)}
		result := solve(t.Context(), t, p, o)
		for range 100 {
			order := rng.Perm(4)
			names := slices.Insert(order, 2, -1)
			renamed := slices.Clone(result.Assignment)
			for j, i := range renamed {
				if i != 2 {
					renamed[j] = []int32{0, 1, 3, 4}[names[i]]
				}
			}
			if moves, _ := newNaive(t, p, 0).moves(renamed); moves < result.Moves {
				t.Fatalf("%d moves, but %d after renaming equal machines", result.Moves, moves)
			}
		}
	})
}

func TestOneCrowdedMachineTakesFewMoves(t *testing.T) {
	p := &model.Problem{Machines: []model.Entry{{Count: 20}}}
	for j := range 400 {
		p.Sizes, p.Current = append(p.Sizes, float64(1+j/20)), append(p.Current, int32(j%20))
	}
	p.Current[101], p.Current[202] = 0, 0
	result := solve(t.Context(), t, p, solver.Options{Workers: 2, Effort: 200})
	if result.Objective != 210 || result.Moves > 4 {
		t.Errorf("got %v after %d moves, want 210 after about 2", result.Objective, result.Moves)
	}
}

// Each crowded machine needs one particular move, among 60,000 jobs.
func TestEveryCrowdedMachineOfALargeFleetIsRelieved(t *testing.T) {
	const machines, crowded = 3000, 500
	p := &model.Problem{Machines: []model.Entry{{Count: machines}}, MaxMoves: new(crowded)}
	for j := range 20 * machines {
		if j >= 10*crowded || j%10 > 0 { // these leave room
			p.Sizes, p.Current = append(p.Sizes, 1), append(p.Current, int32(j/20))
		}
	}
	for k := range crowded {
		p.Sizes, p.Current = append(p.Sizes, 2), append(p.Current, int32(machines-1-k))
	}
	if result := solve(t.Context(), t, p, solver.Options{Workers: 1, Effort: 20}); result.Objective > 21 {
		t.Errorf("got %v after %d moves, want at most 21", result.Objective, result.Moves)
	}
}
