package anneal

import (
	"math"
	"math/bits"
)

// watch notices a new best assignment without valuing every one that the search
// passes. A norm lies above its tangents, so nothing can have improved while the
// last tangent, which costs two multiplications a move, is above the best.
type watch struct {
	tangent []float64
	floor   float64 // the tangent at the present loads
	ranked  ranking
	slopes  []float64
	// nextLook is the meter reading before which looking would take too large
	// a share of the work.
	nextLook int
}

func newWatch(machines int) watch {
	return watch{tangent: make([]float64, machines), ranked: newRanking(machines), slopes: make([]float64, machines)}
}

const (
	// lookShare is the least ratio of all work to the work of looking.
	lookShare = 4
	// lookBurst is the work by which looking may run ahead of its share.
	lookBurst = 200_000
)

func (a *Annealer) look() {
	now := a.Meter.Spent() + a.s.work
	better := a.Objective() * (1 - 1e-12)
	if a.floor >= better || now < a.nextLook || a.s.moves > a.MaxMoves {
		return
	}
	work := a.retangent()
	if a.floor < better {
		a.Offer(a.s.assignment)
	}
	if !a.Transparent() {
		a.floor = math.Inf(-1)
	}
	a.s.work += work
	a.nextLook = max(a.nextLook, now-lookBurst) + lookShare*(a.Meter.Spent()+a.s.work-now)
}

// retangent sets the floor to the objective, and returns the work done.
func (a *Annealer) retangent() int {
	a.readLoads()
	if a.ceiling != nil {
		top := 0
		for i, load := range a.loads {
			if load > a.loads[top] {
				top = i
			}
		}
		clear(a.tangent)
		a.tangent[top] = a.ceiling.weight
		a.floor = a.tangent[top] * a.loads[top]
		return 2 * a.Machines
	}
	a.ranked.rank(a.loads)
	if a.Poisson {
		a.floor = a.Expectation().Value(a.ranked.sorted)
		return 4 * a.ValueWork(a.loads)
	}
	part := *a.Form.Largest(a.ranked.sorted)
	a.floor = part.Value(a.ranked.sorted)
	opaque := len(part.Opaque)
	part.Opaque = nil // their slopes cost too much, so the tangent goes without them
	clear(a.slopes)
	part.AddSlopes(a.slopes, a.ranked.sorted, 1)
	for rank, i := range a.ranked.order {
		a.tangent[i] = a.slopes[rank]
	}
	return a.Machines * (4*(1+opaque)*bits.Len(uint(a.Machines)) + 20*len(part.Powers))
}
