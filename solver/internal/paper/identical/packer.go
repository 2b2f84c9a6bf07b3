package identical

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/guess"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/internal/prove/pattern"
)

const (
	// The first grid has at most this many steps in the mean load, and this many
	// kinds. Each later one has four times the steps and twice the kinds.
	firstSteps, firstKinds = 2048, 200
	lastGrid               = 3
	// firstDelta is the least relative difference at which sizes are merged into one kind.
	firstDelta = 1e-5
	// The evener starts with this many jobs at a time, and ends with that many.
	firstWidth, lastWidth = 14, 32
	// maxRanks is how many Top norms get a configuration program in one round.
	maxRanks = 3
)

// Packer closes the gap on identical machines. With few jobs on a machine, it
// bounds and packs by configuration programs. With many, it splits pairs of
// machines exactly.
type Packer struct {
	in     *instance.Instance
	run    *ledger.Run
	core   *core
	resume func() (struct{}, bool)
	stop   func()
	yield  func(struct{}) bool
	closed bool

	// What is proven of the core: Top norms, and for each p the ℓp norm.
	tops   bound.Profile
	powers map[float64]float64

	grid   *grid
	solver *pattern.Solver
	ranks  map[int]*topGoal
	lp     map[float64]*powerGoal
}

// Packs reports whether a Packer applies to an instance.
func Packs(in *instance.Instance) bool { return in.Identical() && !in.Limited() }

// NewPacker returns a packer for r, to whose instance it must apply. It does no
// work yet. Close it when done.
func NewPacker(r *ledger.Run) *Packer {
	p := &Packer{in: r.In, run: r, powers: map[float64]float64{}}
	p.resume, p.stop = iter.Pull(func(yield func(struct{}) bool) {
		p.yield = yield
		p.core = newCore(r)
		p.work()
	})
	return p
}

// Step goes on from where the last step ended until the run stops, and reports
// whether anything is left to try.
func (p *Packer) Step() bool {
	_, more := p.resume()
	return more
}

// Close frees the packer.
func (p *Packer) Close() { p.stop() }

// spend counts work. While the run is stopped it waits for the next step, and
// it returns false only once the packer is closed.
func (p *Packer) spend(work int) bool {
	if !p.closed && !p.run.Spend(work) {
		p.closed = !p.yield(struct{}{})
	}
	return !p.closed
}

func (p *Packer) work() {
	if best, _ := p.run.Best(); best == nil || p.core.trivial() {
		p.core.offer(p.core.complete(p.core.empty()))
	}
	p.tops = p.core.profile()
	p.publish()
	if p.core.trivial() {
		return
	}
	for round, idle := 0, 0; idle <= 2*lastGrid && p.spend(0); round++ {
		before := p.run.Objective()
		p.even(p.incumbent(), min(lastWidth, firstWidth+4*round), 8<<min(round, 4))
		if idle++; (p.spend(0) && p.refine(round) && p.advance(round)) || p.run.Objective() < before {
			idle = 0
		}
	}
}

func (p *Packer) incumbent() []int32 {
	best, _ := p.run.Best()
	return p.core.adopt(best)
}

// refine chooses the grid of a round, and reports whether it is fine enough to
// tell anything.
func (p *Packer) refine(round int) bool {
	fineness := min(lastGrid, round/2)
	if round == 2*fineness && (p.grid == nil || p.grid.lost > tol.Margin*p.core.total) {
		_, high := p.core.span()
		step := max(p.in.Unit, p.core.mean()/float64(int(firstSteps)<<(2*fineness)))
		g := p.core.newGrid(step, 0, 0)
		for delta := firstDelta; len(g.sizes) > firstKinds<<min(2, fineness) || !g.fits(high); delta *= 1.5 {
			if !g.fits(high) {
				step *= 1.3
			}
			g = p.core.newGrid(step, 0, delta)
		}
		p.grid, p.solver = g, pattern.New(g.sizes, g.demand, p.spend)
		p.ranks, p.lp = map[int]*topGoal{}, map[float64]*powerGoal{}
	}
	// Where the best loads are nearer to the mean than rounding moves them, the
	// grid can neither beat nor bound them.
	return p.grid.jobs > 0 && p.grid.lost/float64(p.core.machines) < p.core.sortedLoads(p.incumbent())[0]-p.core.mean()
}

// advance gives each goal that matters a turn, and reports whether any is open.
func (p *Packer) advance(round int) bool {
	ranks, powers := p.aims()
	for _, rank := range ranks {
		if p.ranks[rank] == nil {
			p.ranks[rank] = p.newTopGoal(rank)
		}
	}
	for _, power := range powers {
		if p.lp[power] == nil {
			p.lp[power] = p.newPowerGoal(power)
		}
	}
	p.note(p.incumbent())
	open := false
	for _, rank := range ranks {
		open = p.ranks[rank].advance(round) || open
	}
	for _, power := range powers {
		open = p.lp[power].advance(round) || open
	}
	return open
}

// aims returns the Top norms and the ℓp norms of the core that make up most of
// the gap. An objective that is not an ordered norm always gets some ℓp norm,
// whose optimum is good for any.
func (p *Packer) aims() (ranks []int, powers []float64) {
	loads := p.core.sortedLoads(p.incumbent())
	slopes, have, proven := p.slopes(loads), guess.Tops(loads), guess.Tops(p.tops.Loads(p.in.Unit))
	gaps := make([]float64, p.core.machines)
	for l := 1; l < p.core.machines; l++ {
		gaps[l] = (slopes[l-1] - slopes[l]) * (have[l] - proven[l])
		if goal := p.ranks[l]; gaps[l] > slip*p.run.Objective() && (goal == nil || !goal.settled()) {
			ranks = append(ranks, l)
		}
	}
	slices.SortStableFunc(ranks, func(a, b int) int { return cmp.Compare(gaps[b], gaps[a]) })
	ranks = ranks[:min(len(ranks), maxRanks)]
	if power, ok := p.in.Form.Power(); ok && !p.in.Poisson && power.P <= 8 {
		ranks = nil
	}
	for _, part := range p.in.Form {
		for _, power := range part.Powers {
			if !slices.Contains(powers, power.P) {
				powers = append(powers, power.P)
			}
		}
	}
	if steps, _ := p.in.Form.Ordered(); len(powers) == 0 && (len(steps) != 1 || p.in.Poisson) {
		powers = []float64{2}
	}
	return ranks, powers
}

// slopes returns the objective's slope by each sorted load of the core.
func (p *Packer) slopes(loads []float64) []float64 {
	sorted := form.Sort(nil, p.core.whole(loads))
	all := make([]float64, p.in.Machines)
	if p.in.Poisson {
		p.in.Expectation().Slopes(all, sorted)
	} else {
		value := p.in.Form.Value(sorted)
		for k := range p.in.Form {
			if p.in.Form[k].Value(sorted) >= value*(1-tol.Exact) {
				p.in.Form[k].AddSlopes(all, sorted, 1)
			}
		}
	}
	p.run.Spend(4 * p.in.ValueWork(sorted))
	slopes, above := make([]float64, len(loads)), 0
	for i, load := range loads {
		for above < len(p.core.alone) && p.core.alone[above] >= load {
			above++
		}
		slopes[i] = all[i+above]
	}
	return slopes
}

// note tells every goal of a placement.
func (p *Packer) note(placement []int32) {
	bins := p.grid.bins(placement, p.core.machines)
	p.solver.Seed(bins)
	loads := make([]int, len(bins))
	for i, bin := range bins {
		loads[i] = bin.Load
	}
	slices.SortFunc(loads, func(a, b int) int { return b - a })
	for _, goal := range p.ranks {
		goal.note(loads)
	}
	for _, goal := range p.lp {
		goal.note(loads)
	}
	p.run.Spend(20*len(placement) + 100*p.core.machines)
}

// search looks for a packing within cutoff, and makes what it can of the result.
func (p *Packer) search(classes []pattern.Class, cutoff float64, round int) pattern.Outcome {
	nodes := (40 + min(p.core.machines, len(p.grid.sizes))) * (2 + round*round/4) / 2
	outcome, bins := p.solver.Search(classes, cutoff, nodes)
	if len(bins) > 0 && !p.closed {
		placement := p.core.complete(p.grid.place(p.core.empty(), bins))
		p.note(placement)
		p.even(placement, firstWidth, 8)
		p.note(placement)
	}
	return outcome
}

// publish raises the run's bound by all that is proven of the core.
func (p *Packer) publish() {
	p.run.Raise(p.core.floor(p.tops))
	if len(p.powers) == 0 {
		return
	}
	// Each term has a bound of its own. It holds for Poisson jobs too (Lemma 3.4).
	sorted := form.Sort(nil, p.core.whole(p.tops.Loads(p.in.Unit)))
	for _, part := range p.in.Form {
		value := (&form.Part{Weights: part.Weights, Opaque: part.Opaque}).Value(sorted)
		for _, power := range part.Powers {
			lp := form.Part{Powers: []form.Power{power}}
			value += math.Max(lp.Value(sorted), lp.Value(append(p.core.whole(nil), p.powers[power.P])))
		}
		p.run.Raise(bound.Safe(value))
	}
}
