package polish

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
)

func TestPolishNeverAddsAMoveOrExceedsWhatIsTolerated(t *testing.T) {
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		p := trial.Problem(rng)
		if rng.IntN(3) > 0 {
			trial.Place(rng, p)
		}
		in := trial.Start(t, p, ledger.Settings{}, 0).In
		var start []int32
		seen := 0
		trial.Each(in, func(assignment []int32, _ []float64) {
			if seen++; rng.IntN(seen) == 0 {
				start = slices.Clone(assignment)
			}
		})
		before := in.Value(in.Loads(nil, start))
		tolerated := before * trial.Pick(rng, 0, 1, 1.5)
		polished := Polish(in, start, tolerated)
		if err := in.Check(polished); err != nil {
			t.Fatal(err)
		}
		movesBefore, _ := in.Moves(start)
		moves, _ := in.Moves(polished)
		if after := in.Value(in.Loads(nil, polished)); after > max(tolerated, before*(1+1e-12)) || moves > movesBefore {
			t.Fatalf("%v with %d moves became %v with %d", before, movesBefore, after, moves)
		}
	})
}

func TestPolishGivesWhatPeopleExpect(t *testing.T) {
	for name, c := range map[string]struct {
		sizes          []float64
		current, start []int32
		counts         []int // of jobs, by machine, in any order
		moves          int
	}{
		"the rest is evened":            {[]float64{9, 1, 1, 1, 1}, nil, []int32{0, 1, 1, 1, 1}, []int{1, 2, 2}, 0},
		"a needless move is undone":     {[]float64{9, 1, 1}, []int32{0, 1, 1}, []int32{0, 1, 2}, []int{0, 1, 2}, 0},
		"jobs of size 0 spread":         {make([]float64, 6), nil, make([]int32, 6), []int{2, 2, 2}, 0},
		"they even the numbers of jobs": {[]float64{2, 1, 1, 2, 0, 0}, nil, []int32{0, 1, 1, 2, 1, 1}, []int{2, 2, 2}, 0},
		"but do not move for it":        {make([]float64, 5), []int32{0, 0, 0, model.New, model.New}, make([]int32, 5), []int{1, 1, 3}, 0},
	} {
		in := trial.Start(t, &model.Problem{Machines: []model.Entry{{Count: 3}}, Sizes: c.sizes, Current: c.current}, ledger.Settings{}, 0).In
		polished, counts := Polish(in, c.start, 0), make([]int, 3)
		for _, i := range polished {
			counts[i]++
		}
		slices.Sort(counts)
		if moves, _ := in.Moves(polished); !slices.Equal(counts, c.counts) || moves != c.moves {
			t.Errorf("%s: the assignment is %v, with %d moves", name, polished, moves)
		}
	}
}
