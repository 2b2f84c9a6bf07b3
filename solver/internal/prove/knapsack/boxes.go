package knapsack

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/branch"
	"github.com/normlb/normlb/solver/internal/ledger"
)

// The kinds of cut.
const (
	// byThreshold bounds the Index-th largest load.
	byThreshold = iota
	// byPlace bounds how much of a job is on an entry: Index is job × entries + entry.
	byPlace
)

const (
	// maxBoxCells caps the numbers that the boxes hold.
	maxBoxCells = 8 << 20
	// A box is split by a job's place once an ascent of so many steps has gained little. Below
	// such a cut the rewards are nearly right from the start.
	stalledSteps, stalledAgain = 1600, 200
	// A search takes one of so many lowest boxes. Cuts by a job's place can hide the best
	// assignments, and each side needs a proof of its own, so one search in deepSearches heeds them.
	lowBoxes, deepSearches = 4, 8
	// A box that is being searched is not cut until so many ever wider beams have failed to close it.
	firstSearches = 12
)

// paceFactors scale the pace of the shards that work on one box. The best of them stands.
var paceFactors = [ledger.Variants]float64{0.4, 1.2, 3, 0.15, 0.7, 2, 6, 0.25}

type placement struct{ job, entry int }

// box is a leaf of the tree, opened for work.
type box struct {
	branch.Leaf
	run  *ledger.Run
	dual dual
	// rows holds the sizes of the jobs that the box bars from some entries.
	rows map[int][]float64
}

// prove takes a bound on the assignments of the box that are as good as the best.
func (x *box) prove(value float64) { x.Bound = max(x.Bound, min(value, x.run.Objective())) }

// took records the length of an ascent. If it was cut short, the next one does not get longer.
func (x *box) took(steps int) {
	if x.run.Interrupted() {
		steps = x.Steps + 1
	}
	x.Steps = min(steps, maxSteps)
}

// peek returns a box without its duals and rows.
func (p *Prover) peek(l branch.Leaf) *box {
	l.Bound = max(l.Bound, p.run.Bound())
	return &box{Leaf: l, run: p.run}
}

func (p *Prover) open(l branch.Leaf) *box {
	x := p.peek(l)
	x.dual, x.rows = p.units.restore(l.Duals, p.first), map[int][]float64{}
	for _, turn := range l.Path {
		j, e := turn.Index/p.in.Entries, turn.Index%p.in.Entries
		if turn.Kind != byPlace || j >= p.in.Jobs {
			continue
		}
		if x.rows[j] == nil {
			x.rows[j] = slices.Clone(p.in.Row(j))
		}
		for other := range x.rows[j] {
			if (other == e) == (turn.Side == 0) {
				x.rows[j][other] = math.Inf(1)
			}
		}
	}
	p.run.Spend(2000 + 10*len(l.Duals) + (200+2*p.in.Entries)*len(l.Path))
	return x
}

// close records the work on a box, and raises the run's bound to the lowest box.
func (p *Prover) close(x *box) {
	x.Duals = nil
	if x.Bound < p.run.Goal() {
		x.Duals = p.units.keep(x.dual)
	} else if len(x.Path) > 0 {
		p.run.Guesses.Pruned++
	}
	p.subproblems.Record(x.Leaf)
	p.run.Raise(p.subproblems.Tree().Bound())
}

// Needed reports whether the shard has been dealt a box that holds the bound down.
func (p *Prover) Needed() bool {
	return p.subproblems.Claim(p.run.Bound(), p.run.Goal(), func(l branch.Leaf) (branch.Cut, float64) {
		p.run.Spend(30 * p.in.Machines)
		return p.guesses.cut(p.peek(l), true)
	})
}

// Task tells people which boxes the shard works on.
func (p *Prover) Task() string { return p.subproblems.Describe(p.run.Goal()) }

// Tighten works on the shard's lowest box, and reports whether more of that is likely to pay.
func (p *Prover) Tighten() bool {
	p.Needed()
	l, ok := p.subproblems.Lowest(p.run.Goal())
	if !ok {
		p.run.Raise(p.subproblems.Tree().Bound())
		return false
	}
	x := p.open(l)
	if cut, loss := p.guesses.cut(x, false); loss > 0 && p.split(x, cut) {
		return true
	}
	if p.run.Team.Brief {
		x.dual.course.boldness = paceFactors[p.subproblems.Variant()]
	}
	more := p.guesses.raise(x)
	p.close(x)
	patience := stalledSteps
	if len(x.rows) > 0 {
		patience = stalledAgain
	}
	if more || x.Steps < patience || x.Bound >= p.run.Goal() || p.run.Stopped() {
		return more
	}
	if len(x.rows) == 0 && x.Searches > 0 && x.Searches < firstSearches && !p.run.Team.Brief {
		return false
	}
	if doubt, ok := p.relaxation.doubt(); ok {
		if len(x.rows) == 0 {
			p.uncut = append(p.uncut[max(0, len(p.uncut)+1-lowBoxes):], x.Leaf)
		}
		p.split(x, branch.Cut{Kind: byPlace, Index: doubt.job*p.in.Entries + doubt.entry})
	}
	return false
}

func (p *Prover) split(x *box, cut branch.Cut) bool {
	// Closed boxes hold no duals, so they are counted only where the tree might be too large.
	if cells := p.in.Jobs + 2*p.in.Entries + 50; p.subproblems.Tree().Nodes()*cells > maxBoxCells {
		p.run.Spend(10 * p.subproblems.Tree().Nodes())
		if open, closed := p.subproblems.Tree().Count(p.run.Goal()); open*cells+50*closed > maxBoxCells {
			return false
		}
	}
	return p.subproblems.Split(x.Leaf, cut)
}

// Pack runs one search of about the given work, in one of the lowest boxes.
func (p *Prover) Pack(work int) {
	p.Needed()
	lowest := p.subproblems.Tree().Lowest(lowBoxes, p.run.Goal(), nil)
	if len(lowest) == 0 {
		p.run.Raise(p.subproblems.Tree().Bound())
		return
	}
	l := slices.MinFunc(lowest, func(a, b branch.Leaf) int { return a.Searches - b.Searches })
	if p.run.Team.Size > lowBoxes {
		l = lowest[p.run.Rand.IntN(len(lowest))]
	}
	l = p.aboveJobCuts(l)
	x := p.open(l)
	x.Searches++
	p.guesses.pack(x, min(work, maxEffort))
	p.close(x)
}

// aboveJobCuts mostly returns the box that l was in before any cut by a job's place. It has the duals of
// that time if this prover made the cut.
func (p *Prover) aboveJobCuts(l branch.Leaf) branch.Leaf {
	depth := slices.IndexFunc(l.Path, func(turn branch.Turn) bool { return turn.Kind == byPlace })
	if depth < 0 || p.run.Rand.IntN(deepSearches) == 0 {
		return l
	}
	above := branch.Leaf{Path: l.Path[:depth], State: branch.State{Duals: l.Duals}}
	if at := slices.IndexFunc(p.uncut, func(known branch.Leaf) bool { return slices.Equal(known.Path, above.Path) }); at >= 0 {
		return p.uncut[at]
	}
	return above
}
