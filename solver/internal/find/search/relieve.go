package search

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/find/lightest"
	"github.com/normlb/normlb/solver/internal/ledger"
)

// Relieve spends the moves that the best assignment has left on the fullest
// machine, one at a time, and offers the result. On thousands of machines, a
// local search takes long to find these.
func Relieve(r *ledger.Run) {
	best, start := r.Best()
	assignment, loads, members := slices.Clone(best), slices.Clone(start), make([][]int32, r.Machines)
	for j, i := range best {
		members[i] = append(members[i], int32(j))
	}
	// Neither heap sees the other's changes. For the light machines that errs on the
	// safe side. The full ones are ranked again once a receiver has passed them.
	heaps, least := entryHeaps(r.Instance, loads)
	fullest, received := fullestFirst(loads), 0.0
	r.Spend(20*r.Jobs + 50*r.Machines)

	for moves, _ := r.Moves(best); moves < r.MaxMoves && fullest.Load() < 0 && !r.Stopped(); {
		if received > -fullest.Load() {
			fullest, received = fullestFirst(loads), 0
			r.Spend(15 * r.Machines)
		}
		from := int(fullest.Machine())
		k, entry := bestRelief(r, members[from], from, loads[from], least)
		if k < 0 {
			fullest.Add(math.Inf(1))
			continue
		}
		j := int(members[from][k])
		to := r.First[entry] + heaps[entry].Add(r.Row(j)[entry])
		fullest.Add(r.Size(j, from))
		members[from], members[to] = slices.Delete(members[from], k, k+1), append(members[to], int32(j))
		loads[from], loads[to] = loads[from]-r.Size(j, from), loads[to]+r.Row(j)[entry]
		assignment[j], least[entry], received = to, heaps[entry].Load(), max(received, loads[to])
		if int(r.Home[j]) == from {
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
	r.Spend(100 + 3*len(jobs)*r.Entries)
	chosen, lowest := -1, load*(1-ledger.Exact)
	for k, j := range jobs {
		left := load - r.Size(int(j), machine)
		for e, size := range r.Row(int(j)) {
			if peak := max(left, least[e]+size); peak < lowest {
				chosen, entry, lowest = k, e, peak
			}
		}
	}
	return chosen, entry
}
