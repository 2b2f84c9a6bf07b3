package knapsack

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// dual is a point of the Lagrangian dual: each job pays a reward to every machine
// that takes it, instead of having to be taken once.
type dual struct {
	rewards []float64 // by job, and last the fee that a job saves by staying at home
	tunings []tuning  // by entry
}

func (d dual) fee() float64 { return d.rewards[len(d.rewards)-1] }

func (d dual) clone() dual { return dual{slices.Clone(d.rewards), slices.Clone(d.tunings)} }

// newDual starts from prices on the entries. A reward between a job's two lowest
// costs proves what the prices prove, and leaves few jobs in doubt.
func (p *Prover) newDual(prices []float64, fee float64) dual {
	d := dual{rewards: make([]float64, p.in.Jobs+1), tunings: make([]tuning, p.in.Entries)}
	d.rewards[p.in.Jobs] = fee
	total := 0.0
	for j := range p.in.Jobs {
		least, second := math.Inf(1), math.Inf(1)
		for e, size := range p.in.Row(j) {
			if cost := prices[e] * size; cost < second {
				least, second = min(least, cost), max(least, cost)
				if cost == least && p.in.Count(e) > 1 {
					second = cost
				}
			}
		}
		d.rewards[j] = least + min(second-least, least)/2
		total += least
	}
	for e := range d.tunings {
		d.tunings[e] = tuning{price: prices[e], window: 0.1 * total / float64(p.in.Jobs)}
	}
	p.run.Spend(3 * p.in.Jobs * p.in.Entries)
	return d
}

// lagrangian is the relaxation by dual ascent and beam search.
type lagrangian struct {
	run     *ledger.Run
	in      *instance.Instance
	columns []float64 // the sizes, entry by entry
	stayers [][]int32 // under a move limit, the jobs at home on each machine
	stays   int       // how many of those must stay
	offered []float64 // the rewards on one machine
	picker  picker
}

func newLagrangian(r *ledger.Run, in *instance.Instance) *lagrangian {
	p := &lagrangian{run: r, in: in, columns: make([]float64, 0, len(in.Sizes)), stayers: make([][]int32, in.Entries), stays: mustStay(in)}
	for j := range in.Jobs {
		if home := in.LimitedHome(j); home >= 0 {
			p.stayers[home] = append(p.stayers[home], int32(j))
		}
	}
	for e := range in.Entries {
		for j := range in.Jobs {
			p.columns = append(p.columns, in.Row(j)[e])
		}
	}
	return p
}

// value returns the bound that the rewards prove, and fills shortfall with how
// much less than once each job is taken, and last with how many too few stay at home.
func (p *lagrangian) value(s *separable, rewards []float64, tunings []tuning, shortfall []float64) float64 {
	fee, missing := rewards[p.in.Jobs], p.stays // the jobs that have yet to stay
	value, work := s.constant+fee*float64(p.stays), 0
	magnitude := value
	p.offered = append(p.offered[:0], rewards[:p.in.Jobs]...)
	for j, reward := range rewards[:p.in.Jobs] {
		value, magnitude, shortfall[j] = value+reward, magnitude+math.Abs(reward), 1
	}
	for e := range s.costs {
		sizes, count := p.columns[e*p.in.Jobs:(e+1)*p.in.Jobs], float64(p.in.Count(e))
		magnitude += count * tunings[e].price * s.costs[e].limit
		for _, j := range p.stayers[e] {
			p.offered[j] += fee
		}
		least, done := p.picker.pick(&s.costs[e], p.in.Base[p.in.First[e]], sizes, p.offered, &tunings[e])
		for _, j := range p.stayers[e] {
			p.offered[j] = rewards[j]
		}
		value, magnitude, work = value+count*least, magnitude+count*math.Abs(least), work+done
		for _, j := range p.picker.chosen {
			shortfall[j] -= count
			if p.stays > 0 && int(p.in.Home[j]) == e {
				missing--
			}
		}
	}
	shortfall[p.in.Jobs] = float64(missing)
	p.run.Spend(work + 4*p.in.Jobs)
	if math.IsInf(value, 1) {
		return value
	}
	return value - roundoff*magnitude
}

// roundoff is more than the relative error of the sums behind a bound, which
// have at most maxJobs terms.
const roundoff = 2e-12

// bound improves d by the volume algorithm (Barahona and Anbil) until its bound
// is above enough, progress ends, or the steps run out.
func (p *lagrangian) bound(s *separable, d dual, enough, reach float64, steps int) float64 {
	const (
		memory = 0.9 // the share of the old direction in the next
		// The pace grows with each gain that agrees with the direction, and falls
		// after so many steps without a gain.
		firstPace, leastPace, mostPace = 0.1, 0.002, 2
		faster, slower, patience       = 1.2, 0.6, 10
	)
	trial, shortfall, direction := make([]float64, p.in.Jobs+1), make([]float64, p.in.Jobs+1), make([]float64, p.in.Jobs+1)
	best := p.value(s, d.rewards, d.tunings, direction)
	pace, stalled := firstPace, 0
	for ; steps > 0 && best <= enough && pace > leastPace && !p.run.Stopped(); steps-- {
		length := 0.01
		for _, x := range direction {
			length += x * x
		}
		for j, reward := range d.rewards {
			trial[j] = max(0, reward+pace*reach/length*direction[j])
		}
		value := p.value(s, trial, d.tunings, shortfall)
		agreement := 0.0
		for j, x := range shortfall {
			agreement += x * direction[j]
			direction[j] = memory*direction[j] + (1-memory)*x
		}
		if value > best {
			best, stalled = value, 0
			copy(d.rewards, trial)
			if agreement > 0 {
				pace = min(mostPace, pace*faster)
			}
		} else if stalled++; stalled%patience == 0 {
			pace *= slower
		}
	}
	return best
}
