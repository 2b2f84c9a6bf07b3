// Package polish chooses, among assignments that are as good as the best, one
// that people expect: with few moves, even loads and even numbers of jobs.
package polish

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// polisher changes an assignment while its objective stays at most allowed.
type polisher struct {
	in         *instance.Instance
	assignment []int32
	loads      []float64
	sorted     []float64 // the loads, rising
	falling    []float64
	allowed    float64
	work       int // left
}

// Polish returns a copy of assignment with needless moves undone and the loads
// evened out. Undoing may raise the objective to tolerated, and nothing else
// raises it. The work is linear in the number of jobs.
func Polish(in *instance.Instance, assignment []int32, tolerated float64) []int32 {
	p := &polisher{in: in, assignment: slices.Clone(assignment), work: 10_000_000 + 50*in.Jobs}
	if in.Home != nil {
		p.work += min(200_000_000, 20_000_000+5000*in.Jobs)
		relabel(in, p.assignment)
		p.reset(tolerated)
		p.repeat(p.undo)
	}
	p.reset(0)
	p.repeat(p.even)
	p.spreadWeightless()
	if in.Home != nil {
		relabel(in, p.assignment)
	}
	// Loads that were updated one by one may have drifted in their last digits.
	before := in.Value(in.Loads(nil, assignment))
	if in.Value(in.Loads(p.loads, p.assignment)) > max(tolerated, before*(1+in.Slack(before, tol.Tie))) {
		return assignment
	}
	return p.assignment
}

func (p *polisher) repeat(pass func() (changed bool)) {
	for changed := true; changed && p.work > 0; {
		changed = pass()
	}
}

func (p *polisher) reset(tolerated float64) {
	p.loads = p.in.Loads(p.loads, p.assignment)
	p.sorted = slices.Sorted(slices.Values(p.loads))
	value := p.in.Value(p.loads)
	p.allowed = max(tolerated, value*(1+p.in.Slack(value, tol.Noise)))
}

// try sets the loads of two machines if the objective allows it.
func (p *polisher) try(a, b int32, loadA, loadB float64) bool {
	oldA, oldB := p.loads[a], p.loads[b]
	if math.IsInf(loadA+loadB, 1) {
		return false
	}
	p.set(a, max(0, loadA))
	p.set(b, max(0, loadB))
	// No Top norm has risen, so no objective has (Theorems 2.4 and 3.3).
	if (max(loadA, loadB) <= max(oldA, oldB) && loadA+loadB <= oldA+oldB) || p.value() <= p.allowed {
		return true
	}
	p.set(a, oldA)
	p.set(b, oldB)
	return false
}

func (p *polisher) set(i int32, load float64) {
	from, _ := slices.BinarySearch(p.sorted, p.loads[i])
	p.sorted = slices.Delete(p.sorted, from, from+1)
	to, _ := slices.BinarySearch(p.sorted, load)
	p.sorted = slices.Insert(p.sorted, to, load)
	p.loads[i] = load
	p.work -= 50 + p.in.Machines/8
}

func (p *polisher) value() float64 {
	if p.in.Poisson {
		p.work -= p.in.ValueWork(p.loads)
		return p.in.Value(p.loads)
	}
	p.falling = append(p.falling[:0], p.sorted...)
	slices.Reverse(p.falling)
	if len(p.in.Form) > 1 || p.in.Form[0].Weights == nil {
		p.work -= 4 * p.in.Machines
	}
	p.work -= p.in.Machines
	return p.in.Form.Value(p.falling)
}

// shift moves job j to machine i, and swap exchanges two jobs, if that is allowed.
func (p *polisher) shift(j int, i int32) bool {
	from := p.assignment[j]
	if !p.try(from, i, p.loads[from]-p.in.Size(j, int(from)), p.loads[i]+p.in.Size(j, int(i))) {
		return false
	}
	p.assignment[j] = i
	return true
}

func (p *polisher) swapped(j, k int) (loadA, loadB float64) {
	a, b := int(p.assignment[j]), int(p.assignment[k])
	return p.loads[a] - p.in.Size(j, a) + p.in.Size(k, a), p.loads[b] - p.in.Size(k, b) + p.in.Size(j, b)
}

func (p *polisher) swap(j, k int) bool {
	loadA, loadB := p.swapped(j, k)
	if !p.try(p.assignment[j], p.assignment[k], loadA, loadB) {
		return false
	}
	p.assignment[j], p.assignment[k] = p.assignment[k], p.assignment[j]
	return true
}

// loose reports whether job j can change machines without adding a move.
func (p *polisher) loose(j int) bool { return p.in.Home == nil || p.in.Home[j] != p.assignment[j] }

// undo sends moved jobs home, alone or in exchange for a loose job there. It
// reports whether any went.
func (p *polisher) undo() (changed bool) {
	guests := make([][]int, p.in.Machines)
	for j, i := range p.assignment {
		if p.loose(j) {
			guests[i] = append(guests[i], j)
		}
	}
	p.work -= 10 * p.in.Jobs
	for _, j := range slices.Backward(p.in.LongestFirst()) {
		home := p.in.Home[j]
		if home < 0 || !p.loose(int(j)) || p.work <= 0 {
			continue
		}
		changed = p.shift(int(j), home) || slices.ContainsFunc(guests[home], func(k int) bool {
			return p.work > 0 && p.assignment[k] == home && p.loose(k) && p.swap(int(j), k)
		}) || changed
	}
	return changed
}

// even makes one pass of the shifts, or else of the swaps, that lower the sum of
// the squared loads. It reports whether it found any.
func (p *polisher) even() (changed bool) {
	for _, j := range p.in.LongestFirst() {
		if p.work <= 0 {
			return changed
		}
		if p.loose(int(j)) {
			changed = p.evenShift(int(j)) || changed
		}
	}
	const maxSwapJobs = 2000
	for j := 0; j < p.in.Jobs && p.in.Jobs <= maxSwapJobs && p.work > 0; j++ {
		p.work -= 8 * j
		for k := range j {
			a, b := p.assignment[j], p.assignment[k]
			if loadA, loadB := p.swapped(j, k); a != b && p.loose(j) && p.loose(k) && p.work > 0 && p.evener(a, b, loadA, loadB) {
				changed = p.swap(j, k) || changed
			}
		}
	}
	return changed
}

func (p *polisher) evener(a, b int32, loadA, loadB float64) bool {
	const enough = 1 - tol.Exact
	return loadA*loadA+loadB*loadB < enough*(p.loads[a]*p.loads[a]+p.loads[b]*p.loads[b])
}

func (p *polisher) evenShift(j int) bool {
	from := p.assignment[j]
	left := p.loads[from] - p.in.Size(j, int(from))
	if p.work -= 10; p.in.Identical() && left <= p.sorted[0] {
		return false
	}
	p.work -= 2 * p.in.Machines
	best, least := from, math.Inf(1)
	for i, load := range p.loads {
		size := p.in.Size(j, i)
		if cost := size * (size + 2*load); cost < least && int32(i) != from {
			best, least = int32(i), cost
		}
	}
	return best != from && p.evener(from, best, left, p.loads[best]+p.in.Size(j, int(best))) && p.shift(j, best)
}
