package anneal

import (
	"math"
	"math/bits"

	"github.com/normlb/normlb/solver/internal/problem/tol"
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
	now := a.run.Meter.Spent() + a.s.work
	better := a.run.Objective() * (1 - a.in.Slack(a.run.Objective(), tol.Tie))
	if a.watch.floor >= better || now < a.watch.nextLook || a.s.moves > a.in.MaxMoves {
		return
	}
	work := a.retangent()
	if a.watch.floor < better {
		a.run.Offer(a.s.assignment)
	}
	if !a.in.Transparent() {
		a.watch.floor = math.Inf(-1)
	}
	a.s.work += work
	a.watch.nextLook = max(a.watch.nextLook, now-lookBurst) + lookShare*(a.run.Meter.Spent()+a.s.work-now)
}

// retangent sets the floor to the objective, and returns the work done.
func (a *Annealer) retangent() int {
	a.readLoads()
	if a.makespan != nil {
		top := 0
		for i, load := range a.loads {
			if load > a.loads[top] {
				top = i
			}
		}
		clear(a.watch.tangent)
		a.watch.tangent[top] = a.makespan.weight
		a.watch.floor = a.watch.tangent[top] * a.loads[top]
		return 2 * a.in.Machines
	}
	a.watch.ranked.rank(a.loads)
	if a.in.Poisson {
		a.watch.floor = a.in.Expectation().Value(a.watch.ranked.sorted)
		return 4 * a.in.ValueWork(a.loads)
	}
	part := *a.in.Form.Largest(a.watch.ranked.sorted)
	a.watch.floor = part.Value(a.watch.ranked.sorted)
	opaque := len(part.Opaque)
	part.Opaque = nil // their slopes cost too much, so the tangent goes without them
	clear(a.watch.slopes)
	part.AddSlopes(a.watch.slopes, a.watch.ranked.sorted, 1)
	for rank, i := range a.watch.ranked.order {
		a.watch.tangent[i] = a.watch.slopes[rank]
	}
	return a.in.Machines * (4*(1+opaque)*bits.Len(uint(a.in.Machines)) + 20*len(part.Powers))
}
