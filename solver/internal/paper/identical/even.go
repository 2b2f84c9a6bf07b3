package identical

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// evener splits the jobs of two machines at a time as evenly as it can. That
// raises no Top norm, so it serves every norm.
type evener struct {
	run   *ledger.Run
	core  *core
	jobs  [][]int32 // by machine
	loads []float64
	// Loads between low and high are as good as can be.
	low, high float64

	chosen  []int32
	shifts  []float64
	halves  [2][]subset
	scratch []subset
}

// subset is a set of jobs that change sides, and the load that this shifts.
type subset struct {
	shift float64
	mask  uint32
}

// even improves a complete placement in place and offers it. It looks at up to
// width jobs at a time, until it has failed in patience sweeps over the machines.
func (p *Packer) even(placement []int32, width, patience int) {
	e := newEvener(p.core, placement)
	order := make([]int32, p.core.machines)
	for i := range order {
		order[i] = int32(i)
	}
	// Offers along the way let the run end early, and take a tenth of the work.
	period := 10 * (10*p.in.Jobs + p.in.ValueWork(p.core.whole(e.loads)))
	offered, better := p.run.Meter.Spent(), true
	offer := func() {
		if better {
			p.core.offer(e.write(placement))
		}
		offered, better = p.run.Meter.Spent(), false
	}
	for sweep, failed := 0, 0; failed < patience && p.spend(100*p.core.machines); sweep++ {
		if sweep%2 == 1 {
			p.run.Rand.Shuffle(len(order), func(a, b int) { order[a], order[b] = order[b], order[a] })
		} else if slices.SortFunc(order, e.heavier); e.ideal(order[0]) && e.ideal(order[p.core.machines-1]) {
			break
		}
		failed++
		for k := 0; k < p.core.machines/2 && p.spend(5); k++ {
			if a, b := order[k], order[p.core.machines-1-k]; (!e.ideal(a) || !e.ideal(b)) && e.split(a, b, width) {
				failed, better = 0, true
			}
			if p.run.Stopped() || p.run.Meter.Spent() > offered+period {
				offer()
			}
		}
	}
	offer()
}

func newEvener(c *core, placement []int32) *evener {
	e := &evener{run: c.run, core: c, jobs: make([][]int32, c.machines), loads: c.loads(placement)}
	e.low, e.high = c.mean()*(1-tol.Margin), c.mean()*(1+tol.Margin)
	if c.in.Unit > 0 {
		e.low, e.high = (math.Floor(e.high/c.in.Unit)-0.5)*c.in.Unit, (math.Ceil(e.low/c.in.Unit)+0.5)*c.in.Unit
	}
	for j, i := range placement {
		e.jobs[i] = append(e.jobs[i], int32(j))
	}
	c.run.Spend(20 * len(placement))
	return e
}

// write stores the present split in placement, and returns that.
func (e *evener) write(placement []int32) []int32 {
	for i, jobs := range e.jobs {
		for _, j := range jobs {
			placement[j] = int32(i)
		}
	}
	e.run.Spend(5 * len(placement))
	return placement
}

func (e *evener) heavier(a, b int32) int { return cmp.Compare(e.loads[b], e.loads[a]) }

func (e *evener) ideal(i int32) bool { return e.low <= e.loads[i] && e.loads[i] <= e.high }

// split finds the best other split of two machines by meeting in the middle,
// takes it unless it is worse, and reports whether it is better.
func (e *evener) split(a, b int32, width int) bool {
	if len(e.jobs[a]) < len(e.jobs[b]) {
		a, b = b, a
	}
	// One job stays, or the mirror image would count as another split.
	fromB := min(len(e.jobs[b]), width/2)
	fromA := min(len(e.jobs[a])-1, width-fromB)
	if fromA+fromB <= 0 {
		return false
	}
	e.chosen, e.shifts = e.chosen[:0], e.shifts[:0]
	e.choose(a, fromA, 1)
	e.choose(b, fromB, -1)
	half := len(e.chosen) / 2
	e.halves[0] = e.subsets(e.halves[0], 0, half)
	e.halves[1] = e.subsets(e.halves[1], half, len(e.chosen))
	e.run.Spend(100 + 12*(len(e.halves[0])+len(e.halves[1])))

	target := (e.loads[a] - e.loads[b]) / 2
	best := nearest(e.halves[0], e.halves[1], target)
	gain, noise := math.Abs(target)-math.Abs(target-best.shift), tol.Noise*e.loads[a]
	if gain < -noise {
		best = subset{}
	}
	for n, j := range e.chosen {
		if stays := best.mask>>n&1 == 0; stays == (n < fromA) {
			e.jobs[a] = append(e.jobs[a], j)
		} else {
			e.jobs[b] = append(e.jobs[b], j)
		}
	}
	e.loads[a] -= best.shift
	e.loads[b] += best.shift
	return gain > 100*noise
}

// choose takes count random jobs off machine i.
func (e *evener) choose(i int32, count int, sign float64) {
	jobs := e.jobs[i]
	for range count {
		n, last := e.run.Rand.IntN(len(jobs)), len(jobs)-1
		e.chosen, e.shifts = append(e.chosen, jobs[n]), append(e.shifts, sign*e.core.sizes[jobs[n]])
		jobs[n], jobs = jobs[last], jobs[:last]
	}
	e.jobs[i] = jobs
}

// subsets returns all subsets of some chosen jobs, by rising shift.
func (e *evener) subsets(dst []subset, from, to int) []subset {
	dst = append(dst[:0], subset{})
	for n := from; n < to; n++ {
		merged, shift, k := e.scratch[:0], e.shifts[n], 0
		for _, s := range dst {
			s = subset{s.shift + shift, s.mask | 1<<n}
			for ; k < len(dst) && dst[k].shift < s.shift; k++ {
				merged = append(merged, dst[k])
			}
			merged = append(merged, s)
		}
		dst, e.scratch = append(merged, dst[k:]...), dst
	}
	return dst
}

// nearest returns the union of one subset from each list, not both empty, whose
// shift is nearest to target.
func nearest(first, second []subset, target float64) subset {
	best, least := subset{}, math.Inf(1)
	for a, b := 0, len(second)-1; a < len(first) && b >= 0; {
		union := subset{first[a].shift + second[b].shift, first[a].mask | second[b].mask}
		if miss := math.Abs(union.shift - target); miss < least && union.mask != 0 {
			best, least = union, miss
		}
		if union.shift < target {
			a++
		} else {
			b--
		}
	}
	return best
}
