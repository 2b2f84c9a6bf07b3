package search

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/find/lightest"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Relieve spends the moves that the best assignment has left on the fullest
// machine, one at a time, and offers the result. On thousands of machines, a
// local search takes long to find these.
func Relieve(r *ledger.Run) {
	best, start := r.Best()
	assignment, loads, members := slices.Clone(best), slices.Clone(start), make([][]int32, r.In.Machines)
	for j, i := range best {
		members[i] = append(members[i], int32(j))
	}
	// Neither heap sees the other's changes. For the light machines that errs on the
	// safe side. The full ones are ranked again once a receiver has passed them.
	heaps, least := entryHeaps(r.In, loads)
	fullest, received := fullestFirst(loads), 0.0
	r.Spend(20*r.In.Jobs + 50*r.In.Machines)

	for moves, _ := r.In.Moves(best); moves < r.In.MaxMoves && fullest.Load() < 0 && !r.Stopped(); {
		if received > -fullest.Load() {
			fullest, received = fullestFirst(loads), 0
			r.Spend(15 * r.In.Machines)
		}
		from := int(fullest.Machine())
		k, entry := bestRelief(r, members[from], from, loads[from], least)
		if k < 0 {
			fullest.Add(math.Inf(1))
			continue
		}
		j := int(members[from][k])
		to := r.In.First[entry] + heaps[entry].Add(r.In.Row(j)[entry])
		fullest.Add(r.In.Size(j, from))
		members[from], members[to] = slices.Delete(members[from], k, k+1), append(members[to], int32(j))
		loads[from], loads[to] = loads[from]-r.In.Size(j, from), loads[to]+r.In.Row(j)[entry]
		assignment[j], least[entry], received = to, heaps[entry].Load(), max(received, loads[to])
		if int(r.In.Home[j]) == from {
			moves++
		}
	}
	r.Offer(assignment)
}

func fullestFirst(loads []float64) lightest.Heap {
	negated := make([]float64, len(loads))
	for i, load := range loads {
		negated[i] = -load
	}
	return lightest.New(negated)
}

// bestRelief returns which of a machine's jobs should go to which entry, so that
// the fuller of the two machines ends lowest, or -1 if none ends below load.
func bestRelief(r *ledger.Run, jobs []int32, machine int, load float64, least []float64) (chosen, entry int) {
	r.Spend(100 + 3*len(jobs)*r.In.Entries)
	chosen, lowest := -1, load*(1-tol.Exact)
	for k, j := range jobs {
		left := load - r.In.Size(int(j), machine)
		for e, size := range r.In.Row(int(j)) {
			if peak := max(left, least[e]+size); peak < lowest {
				chosen, entry, lowest = k, e, peak
			}
		}
	}
	return chosen, entry
}
