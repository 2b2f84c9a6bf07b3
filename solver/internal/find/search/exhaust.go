package search

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// Exhaust tries every assignment that might beat the best one, for any
// objective. If it ends before the run stops it, the optimum is proven.
func Exhaust(r *ledger.Run) {
	x := &exhaustion{
		in: r.In, run: r, order: r.In.LongestFirst(), loads: slices.Clone(r.In.Base),
		assignment: make([]int32, r.In.Jobs), rest: make([]float64, r.In.Jobs+1), least: math.Inf(1),
	}
	for k := r.In.Jobs - 1; k >= 0; k-- {
		x.rest[k] = x.rest[k+1] + r.In.Smallest[x.order[k]]
	}
	if x.visit(0, 0) {
		r.Raise(min(x.least, r.Objective()))
	}
}

type exhaustion struct {
	in         *instance.Instance
	run        *ledger.Run
	order      []int32
	rest       []float64 // the least load that the jobs from each depth on add
	assignment []int32
	loads      []float64
	level      []float64
	least      float64 // the lowest bound of all that was cut off
}

// visit reports whether it has covered all completions of the first depth jobs.
func (x *exhaustion) visit(depth, moves int) bool {
	if !x.run.Spend(60 + 12*x.in.Machines) {
		return false
	}
	level := x.pour(x.rest[depth])
	floor := 0.0
	if x.in.LoadCost == nil { // the norm itself is quick, and no expected norm is below it
		floor = bound.Safe(x.in.Form.Value(level))
	}
	if (x.in.Poisson || x.in.LoadCost != nil) && floor < x.run.Goal() {
		x.run.Spend(x.in.ValueWork(level))
		floor = bound.Safe(x.in.Floor(level))
	}
	if depth == x.in.Jobs && (x.in.Whole(floor) || x.in.LoadCost != nil) {
		floor = x.in.Form.Value(form.Sort(level, x.loads))
	}
	if depth == x.in.Jobs && floor < x.run.Goal() {
		x.run.Offer(x.assignment)
	}
	if depth == x.in.Jobs || floor >= x.run.Goal() {
		x.least = min(x.least, floor)
		return true
	}
	j := int(x.order[depth])
	home := -1
	if x.in.Limited() {
		home = int(x.in.Home[j])
	}
	for i, load := range x.loads {
		size, moved := x.in.Size(j, i), moves
		if home >= 0 && i != home {
			moved++
		}
		if math.IsInf(size, 1) || moved > x.in.MaxMoves || x.hasTwin(i) {
			continue
		}
		x.assignment[j], x.loads[i] = int32(i), load+size
		done := x.visit(depth+1, moved)
		if x.loads[i] = load; !done {
			return false
		}
	}
	return true
}

// hasTwin reports whether an earlier machine is interchangeable with machine i.
func (x *exhaustion) hasTwin(i int) bool {
	return !x.in.Limited() && slices.Contains(x.loads[x.in.First[x.in.Entry[i]]:i], x.loads[i])
}

// pour returns the sorted loads after amount has filled up the lowest machines.
// Every completion has Top norms at least as large.
func (x *exhaustion) pour(amount float64) []float64 {
	x.level = form.Sort(x.level, x.loads)
	from, total := len(x.level)-1, amount+x.level[len(x.level)-1]
	for from > 0 && total > x.level[from-1]*float64(len(x.level)-from) {
		from--
		total += x.level[from]
	}
	for k := from; k < len(x.level); k++ {
		x.level[k] = total / float64(len(x.level)-from)
	}
	return x.level
}
