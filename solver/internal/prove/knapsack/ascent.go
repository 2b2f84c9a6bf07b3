package knapsack

import (
	"math"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// lagrangian is the relaxation by dual ascent and beam search.
type lagrangian struct {
	run     *ledger.Run
	in      *instance.Instance
	columns []float64 // the sizes, entry by entry
	stayers [][]int32 // under a move limit, the jobs at home on each machine
	stays   int       // how many of those must stay
	offered []float64 // the rewards on one machine
	picker  picker
	// taken counts, for each entry and job, the knapsacks of the last ascent that took it.
	taken []int32
	last  dual
}

func newLagrangian(r *ledger.Run, in *instance.Instance) *lagrangian {
	p := &lagrangian{run: r, in: in, columns: make([]float64, 0, len(in.Sizes)), stayers: make([][]int32, in.Entries), stays: mustStay(in)}
	p.taken = make([]int32, len(in.Sizes))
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
			p.taken[e*p.in.Jobs+int(j)]++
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
		// The best of several short ascents tends to be the most timid, so one that is
		// taken up again has at least this pace.
		leastResumed = 0.03
	)
	trial, shortfall, direction := make([]float64, p.in.Jobs+1), make([]float64, p.in.Jobs+1), make([]float64, p.in.Jobs+1)
	clear(p.taken)
	p.last = d
	for j, row := range s.rows {
		p.setRow(j, row)
		defer p.setRow(j, p.in.Row(j))
	}
	best := p.value(s, d.rewards, d.tunings, direction)
	pace, stalled := firstPace, 0
	if c := d.course; c.pace > 0 {
		pace = max(leastResumed, c.pace)
		copy(direction, c.direction)
	}
	pace = min(mostPace, pace*d.course.boldness)
	defer func() {
		if d.course.pace = 0; p.run.Interrupted() {
			d.course.pace = pace
			copy(d.course.direction, direction)
		}
	}()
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

func (p *lagrangian) setRow(j int, row []float64) {
	for e, size := range row {
		p.columns[e*p.in.Jobs+j] = size
	}
}

// doubt weighs how often the knapsacks disagreed on a placement by the job's reward. The mean
// of their solutions approaches the solution of the configuration LP.
func (p *lagrangian) doubt() (most placement, ok bool) {
	weight, sums := 0.0, make([]float64, p.in.Jobs)
	for cell, count := range p.taken {
		sums[cell%p.in.Jobs] += float64(count) * float64(p.in.Count(cell/p.in.Jobs))
	}
	for cell, count := range p.taken {
		if count == 0 {
			continue
		}
		e, j := cell/p.in.Jobs, cell%p.in.Jobs
		part := float64(count) * float64(p.in.Count(e)) / sums[j]
		if w := p.last.rewards[j] * min(part, 1-part); w > weight {
			most, weight = placement{j, e}, w
		}
	}
	p.run.Spend(6 * len(p.taken))
	return most, weight > 0
}
