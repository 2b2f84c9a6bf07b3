package parts

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

func TestPartsShareOutAllMachines(t *testing.T) {
	trial.Seeds(t, 100, func(t *testing.T, rng *rand.Rand) {
		total, share := 1+rng.IntN(50), Share{Count: 1 + rng.IntN(7), Seed: rng.Uint64()}
		p, plan := &model.Problem{Machines: []model.Entry{{Count: total}}, MaxMoves: new(99)}, make([]int32, rng.IntN(40))
		for j := range plan {
			plan[j], p.Current = int32(rng.IntN(total)), append(p.Current, int32(rng.IntN(total)))
		}
		var all []int32
		for share.Index = range share.Count {
			all = append(all, share.machines(p, plan)...)
		}
		if slices.Sort(all); len(all) != total || len(slices.Compact(all)) != total {
			t.Fatalf("%d machines are dealt as %v", total, all)
		}
	})
}

// somePlan draws plans until one keeps all limits.
func somePlan(rng *rand.Rand, f *fleet.Fleet) []int32 {
	plan := make([]int32, f.Jobs)
	for range 300 {
		for j := range plan {
			if plan[j] = int32(rng.IntN(f.Machines)); f.Home[j] >= 0 && (f.Pinned[j] || rng.IntN(2) == 0) {
				plan[j] = f.Home[j]
			}
		}
		if f.Check(plan) == nil {
			return plan
		}
	}
	return nil
}

func addMoveLimits(rng *rand.Rand, p *model.Problem) {
	some := []int32{}
	for j := range int32(p.JobCount()) {
		if p.Limits.MoveCosts = append(p.Limits.MoveCosts, rng.Int64N(4)); rng.IntN(2) == 0 {
			some = append(some, j)
		}
	}
	p.Limits.MoveLimits = []model.MoveLimit{{Max: rng.Int64N(8)}, {Jobs: some, Max: rng.Int64N(4)}}
}

func TestAnyPlansForThePartsKeepAllLimitsTogether(t *testing.T) {
	changed := 0
	trial.Seeds(t, 3000, func(t *testing.T, rng *rand.Rand) {
		p := trial.Limited(rng)
		if rng.IntN(2) == 0 {
			addMoveLimits(rng, p)
		}
		f, err := fleet.New(p)
		if err != nil {
			t.Fatal(err)
		}
		whole := somePlan(rng, f)
		if whole == nil || f.Machines < 3 {
			return
		}
		pasted, seed := whole, rng.Uint64()
		for index := range 2 {
			part := Cut(f.Problem(), whole, Share{Index: index, Count: 2, Seed: seed})
			small, err := fleet.New(part.Problem)
			if err != nil || small.Jobs == 0 {
				continue
			}
			if err := small.Check(part.Plan); err != nil {
				t.Fatalf("the part forbids the plan that it was cut from: %v", err)
			}
			if plan := somePlan(rng, small); plan != nil {
				pasted = part.Paste(pasted, plan)
			}
		}
		if err := f.Check(pasted); err != nil {
			t.Fatalf("%v became %v: %v", whole, pasted, err)
		}
		if !slices.Equal(pasted, whole) {
			changed++
		}
	})
	if changed < 100 {
		t.Errorf("only %d plans changed", changed)
	}
}

func TestGainsOnDifferentMachinesAddUp(t *testing.T) {
	for _, n := range []norm.Norm{norm.Makespan{}, norm.Lp{P: 2}, norm.Top{Count: 3}} {
		in, err := instance.New(&model.Problem{Machines: []model.Entry{{Count: 6}}, Sizes: []float64{4, 4, 5, 5, 3, 3}, Norm: n})
		if err != nil {
			t.Fatal(err)
		}
		plans := [][]int32{{0, 1, 2, 2, 4, 4}, {0, 0, 2, 3, 4, 4}, {0, 0, 2, 2, 5, 4}}
		var values []float64
		for _, plan := range plans {
			values = append(values, in.Value(in.Loads(nil, plan)))
		}
		if got, value := Combine(in, plans, values); !slices.Equal(got, []int32{0, 1, 2, 3, 5, 4}) || value != n.Value([]float64{5, 5, 4, 4, 3, 3}) {
			t.Errorf("under %v they give %v with %v", n, got, value)
		}
	}
}

// Each shard takes one move back to make a better one, on machines of its own. Neither half of such a
// change could be taken alone.
func TestChangesUnderAMoveLimitAddUp(t *testing.T) {
	const shards = 3
	p := &model.Problem{Machines: []model.Entry{{Count: 4 * shards}}, Norm: norm.Lp{P: 2}, MaxMoves: new(shards), Limits: &model.Limits{}}
	var start, want []int32
	for k := range int32(shards) {
		i := 4 * k
		p.Sizes, p.Current = append(p.Sizes, 1, 1, 5, 5), append(p.Current, i, i, i+2, i+2)
		start, want = append(start, i, i+1, i+2, i+2), append(want, i, i, i+2, i+3)
	}
	f, err := fleet.New(p)
	if err != nil {
		t.Fatal(err)
	}
	plans, values := make([][]int32, shards), make([]float64, shards)
	for k := range plans {
		plans[k] = slices.Concat(start[:4*k], want[4*k:4*k+4], start[4*k+4:])
		values[k] = f.Score(plans[k]).Value
	}
	if got := CombinePlans(f, plans, values); !slices.Equal(got, want) {
		t.Errorf("%v become %v, want %v", plans, got, want)
	}
}

func TestCombiningNeverLosesOrBreaksTheMoveLimit(t *testing.T) {
	trial.Seeds(t, 1000, func(t *testing.T, rng *rand.Rand) {
		p := &model.Problem{Machines: []model.Entry{{Count: 8}}, Norm: trial.Pick(rng, trial.ExactNorms()...), MaxMoves: new(2)}
		for range 12 {
			p.Sizes, p.Current = append(p.Sizes, float64(1+rng.IntN(9))), append(p.Current, int32(rng.IntN(8)))
		}
		in, err := instance.New(p)
		if err != nil {
			t.Fatal(err)
		}
		plans, values, least := make([][]int32, 4), make([]float64, 4), math.Inf(1)
		for k := range plans {
			plans[k] = slices.Clone(p.Current)
			for range 1 + rng.IntN(2) {
				plans[k][rng.IntN(12)] = int32(rng.IntN(8))
			}
			values[k] = in.Value(in.Loads(nil, plans[k]))
			least = min(least, values[k])
		}
		got, value := Combine(in, plans, values)
		if moves, _ := in.Moves(got); moves > 2 || value > least || value != in.Value(in.Loads(nil, got)) {
			t.Fatalf("%v with %v become %v with %v", plans, values, got, value)
		}
	})
}
