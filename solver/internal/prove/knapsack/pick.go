package knapsack

import (
	"math"
	"math/bits"
	"slices"
)

const (
	// maxCore is how many jobs are flipped, unless the picker is thorough.
	maxCore = 64
	// maxStates caps the dynamic program. Stopping there only weakens the bound.
	maxStates = 1024
)

// picker solves one machine's knapsack: the set of jobs with the least cost of
// its load minus the jobs' rewards.
//
// It starts from the jobs that pay more than a price per unit of load, and flips
// the doubtful ones by dynamic programming over undominated (load, reward) pairs.
// Nothing is rounded, so sizes need not be integers.
type picker struct {
	// thorough flips any number of jobs. Column generation ends only on exact answers.
	thorough bool

	core         []item
	rivals       []rival
	chosen       []int32
	states, next []state
	trail        []link
}

// link is a flip of one item of the core, after the flips that end at an earlier link.
// The first link of a trail stands for none.
type link struct{ item, earlier int32 }

type item struct {
	penalty float64 // for flipping it, at the price
	size    float64 // negative for a job that starts inside
	job     int32
}

type state struct {
	load, penalty float64
	flips         int32 // their last link
}

// tuning is what a machine remembers from one knapsack to the next. Any values
// give a true bound, and good ones give the exact optimum quickly.
type tuning struct {
	price  float64
	window float64 // jobs whose penalty is above it are never flipped
}

// pick returns a lower bound on the knapsack's optimum and the work done. It
// leaves the best set that it found in p.chosen.
func (p *picker) pick(c *cost, base float64, sizes, rewards []float64, t *tuning) (least float64, work int) {
	if base > c.limit {
		p.chosen = p.chosen[:0]
		return math.Inf(1), 1
	}
	load, linear := p.split(base, c.limit, sizes, rewards, t)
	support := c.support(t.price, base)
	work = 100 + len(sizes)
	thinned := 0.0
	if len(p.core) > maxCore {
		size, gain, done := p.thin(c, load, rewards)
		load, thinned, work = load-size, gain, work+done
	}
	slices.SortFunc(p.core, func(a, b item) int {
		if a.penalty < b.penalty {
			return -1
		}
		return 1
	})
	best, excess, proven, steps := p.flip(c, load, support, t)
	// Thinning and flipping speak only of the sets that flip no job beyond the window.
	excess, proven = excess+thinned, min(proven+thinned, t.window)
	for k, item := range slices.Backward(p.core) {
		flipped := best != 0 && int(p.trail[best].item) == k
		if flipped {
			best = p.trail[best].earlier
		}
		if (item.size < 0) != flipped {
			p.chosen = append(p.chosen, item.job)
		}
	}
	work += 5*len(p.core)*bits.Len(uint(len(p.core))) + 5*steps
	// The next window must hold the next excess, which is about this one.
	if excess < t.window {
		t.window = max(0.9*t.window, 1.5*excess)
	} else {
		t.window *= 2
	}
	t.price = p.critical(c, load, t.price)
	return linear + support + proven, work
}

// split sorts the jobs into sure ones and the core. It returns the load of those
// that pay at the price, and their value if load cost just that.
func (p *picker) split(base, limit float64, sizes, rewards []float64, t *tuning) (load, value float64) {
	p.core, p.chosen = p.core[:0], p.chosen[:0]
	price, window := t.price, t.window
	load, value = base, price*base
	rewards = rewards[:len(sizes)]
	for j, size := range sizes {
		gain := rewards[j] - price*size
		if !(gain > -window) || base+size > limit { // barred jobs too
			continue
		}
		if gain <= 0 {
			if size > 0 {
				p.core = append(p.core, item{penalty: -gain, size: size, job: int32(j)})
			}
			continue
		}
		load, value = load+size, value-gain
		if gain < window && size > 0 {
			p.core = append(p.core, item{penalty: gain, size: -size, job: int32(j)})
		} else {
			p.chosen = append(p.chosen, int32(j))
		}
	}
	// Loads come from this sum by subtraction, so its rounding could put one that
	// is at the limit above it. A lower load never costs more.
	slip := 0x1p-52 * float64(len(p.core)+len(p.chosen)+maxCore)
	return load * (1 - slip), value - slip*(price*load+math.Abs(value))
}

type rival struct{ size, reward float64 }

// thin drops the jobs from the core that no best set needs. Where a set holds at
// most k of them, that is any job with k rivals that are no larger and pay no
// less. Without this, many similar jobs swamp the core. It returns the size and
// the gain of those that had started inside, and the work done.
func (p *picker) thin(c *cost, load float64, rewards []float64) (size, gain float64, work int) {
	smallest, richest := math.Inf(1), 0.0
	for _, item := range p.core {
		smallest, richest, load = min(smallest, math.Abs(item.size)), max(richest, rewards[item.job]), load+min(0, item.size)
	}
	most, step := 0, smallest*(1-roundoff)
	for ; c.at(load+float64(most+1)*step)-c.at(load+float64(most)*step) <= richest; most++ {
		if most == maxCore/2 {
			return 0, 0, 2 * len(p.core)
		}
	}
	// The first pass meets the jobs in any order, and leaves few for the second.
	for pass := range 2 {
		if pass == 1 {
			slices.Reverse(p.core)
		}
		kept := p.core[:0]
		p.rivals = p.rivals[:0]
		for _, item := range p.core {
			own, better := rival{math.Abs(item.size), rewards[item.job]}, 0
			for k := len(p.rivals) - 1; k >= 0 && better < most; k-- {
				if work += 2; p.rivals[k].size <= own.size && p.rivals[k].reward >= own.reward {
					better++
				}
			}
			if better < most {
				kept, p.rivals = append(kept, item), append(p.rivals, own)
			} else if item.size < 0 {
				size, gain = size-item.size, gain+item.penalty
			}
		}
		p.core = kept
	}
	return size, gain, work
}

// flip returns the best flips, by how much they exceed the linear bound, and how
// much of that is proven of every set.
func (p *picker) flip(c *cost, load, support float64, t *tuning) (best int32, excess, proven float64, steps int) {
	excess = c.at(load) - t.price*load - support
	p.states, p.trail = append(p.states[:0], state{load: load}), append(p.trail[:0], link{})
	for k, item := range p.core {
		if item.penalty >= excess {
			break
		}
		if (k == maxCore && !p.thorough) || len(p.states) > maxStates {
			return best, excess, item.penalty, steps
		}
		// Merge the states with their flipped copies by load. A state is dominated
		// by a lighter one with as much reward, as the cost never falls.
		old, next := p.states, p.next[:0]
		limit, richest := min(excess, t.window)-item.penalty, math.Inf(-1)
		for a, b := 0, 0; a < len(old) || b < len(old); {
			var s state
			flipped := a == len(old) || (b < len(old) && old[b].load+item.size < old[a].load)
			if flipped {
				s = state{old[b].load + item.size, old[b].penalty + item.penalty, old[b].flips}
				b++
			} else {
				s = old[a]
				a++
			}
			reward := t.price*s.load - s.penalty
			if reward <= richest {
				continue
			}
			richest = reward
			if flipped && s.penalty < excess {
				p.trail = append(p.trail, link{int32(k), s.flips})
				s.flips = int32(len(p.trail) - 1)
				if total := c.at(s.load) - reward - support; total < excess {
					best, excess = s.flips, total
				}
			} else if flipped {
				continue
			}
			if s.penalty < limit { // it can afford another flip
				next = append(next, s)
			}
		}
		steps += 2 * len(old)
		p.states, p.next = next, old
	}
	return best, excess, min(excess, t.window), steps
}

// critical returns the price at which the jobs that pay fill the machine up to
// where its cost has that slope, as far as the core can tell.
func (p *picker) critical(c *cost, load, price float64) float64 {
	direction := 1.0 // add jobs, and lower the price
	if c.slope(load) > price {
		direction = -1
	}
	for passed := -1.0; ; {
		ratio, size := math.Inf(1), 0.0
		for _, item := range p.core {
			if r := item.penalty / (direction * item.size); direction*item.size > 0 && r > passed && r <= ratio {
				if r < ratio {
					size = 0
				}
				ratio, size = r, size+item.size
			}
		}
		if size == 0 {
			return max(0, price-direction*max(0, passed))
		}
		next := price - direction*ratio
		if slope := c.slope(load); direction*(slope-next) >= 0 {
			return slope
		}
		load, passed = load+size, ratio
		if direction*(c.slope(load)-next) >= 0 {
			return max(0, next)
		}
	}
}
