package knapsack

import (
	"cmp"
	"math"
	"slices"
)

// layout is a problem arranged for the beam: the jobs that still have a choice,
// in the order in which they are placed, and for each machine a table of the
// least that it can cost from each load on, with the jobs still to come.
type layout struct {
	assignment []int32   // complete for the jobs with no choice
	loads      []float64 // under those jobs
	turns      []turn
	perCell    []float64 // each machine's cells per unit of load
	round      float64   // added to a cell's number before cutting it off
	estimate   float64   // of the empty assignment
	fee        float64
	spare      int32 // the moves that the turns may make
	// complete means that no choice and no rounding could hide a good assignment.
	complete bool
}

type turn struct {
	job     int32
	reward  float64
	choices []choice
}

type choice struct {
	machine       int32
	moves         int32
	last          bool // no later job can go to the machine
	size          float64
	before, after []float64 // the machine's tables with and without this job to come
}

// arrange keeps about the given number of choices, of those that can lead below
// cutoff, and spends about the given cells on tables.
func (p *lagrangian) arrange(s *separable, d dual, cutoff float64, choices, cells int) *layout {
	l := &layout{assignment: make([]int32, p.in.Jobs), loads: slices.Clone(p.in.Base), estimate: s.constant, fee: d.fee(), spare: p.allowed()}
	least, slack := p.slack(s, d, cutoff)
	var excesses []float64
	best, _ := p.run.Best()
	weights := make([]float64, p.in.Jobs)
	for j := range weights {
		// Between the absolute and the relative excess: small jobs fill gaps, but large ones need choices too.
		weights[j] = 1 / math.Sqrt(least[j]+1e-300)
	}
	p.eachChoice(s, d, least, slack, func(j, _ int, excess float64) { excesses = append(excesses, excess*weights[j]) })
	widest := math.Inf(1)
	if l.complete = len(excesses) <= p.in.Jobs+choices; !l.complete {
		slices.Sort(excesses)
		widest = excesses[p.in.Jobs+choices]
	}
	all := make([]turn, p.in.Jobs)
	p.eachChoice(s, d, least, slack, func(j, i int, excess float64) {
		if excess*weights[j] <= widest || int(best[j]) == i || (p.in.Limited() && int(p.in.Home[j]) == i) {
			all[j].choices = append(all[j].choices, choice{machine: int32(i), moves: p.moves(j, i), size: p.in.Size(j, i)})
		}
	})
	count := 0
	for j, t := range all {
		switch len(t.choices) {
		case 0:
			l.estimate = math.Inf(1)
			return l
		case 1:
			l.assignment[j] = t.choices[0].machine
			l.loads[t.choices[0].machine] += t.choices[0].size
			l.spare -= t.choices[0].moves
		default:
			t.job, t.reward = int32(j), d.rewards[j]+l.fee*float64(p.moves(j, -1))
			l.turns, l.estimate, count = append(l.turns, t), l.estimate+t.reward, count+len(t.choices)
		}
	}
	if l.estimate -= l.fee * float64(l.spare); l.spare < 0 {
		l.estimate = math.Inf(1)
		return l
	}
	p.run.Spend(6*p.in.Jobs*p.in.Entries + 80*len(excesses))
	p.order(l.turns)
	p.tabulate(l, s, max(16, cells/(count+p.in.Machines)))
	return l
}

// slack returns each job's lowest cost at the prices of d, and how much an
// assignment can pay above those costs and still be below cutoff.
func (p *lagrangian) slack(s *separable, d dual, cutoff float64) (least []float64, slack float64) {
	least, slack = make([]float64, p.in.Jobs), cutoff-s.constant+d.fee()*float64(p.allowed())
	magnitude := math.Abs(cutoff) + s.constant + d.fee()*float64(p.in.Jobs)
	for j := range least {
		least[j] = math.Inf(1)
		for e, size := range s.row(p.in, j) {
			if p.in.Base[p.in.First[e]]+size <= s.costs[e].limit {
				least[j] = min(least[j], p.price(d, j, e, size))
			}
		}
		slack -= least[j]
	}
	for i, e := range p.in.Entry {
		price := d.tunings[e].price
		slack -= s.costs[e].support(price, p.in.Base[i]) + price*p.in.Base[i]
		magnitude += price * s.costs[e].limit
	}
	return least, slack + roundoff*magnitude
}

func (p *lagrangian) price(d dual, j, e int, size float64) float64 {
	return d.tunings[e].price*size + d.fee()*float64(p.moves(j, e))
}

func (p *lagrangian) eachChoice(s *separable, d dual, least []float64, slack float64, visit func(j, i int, excess float64)) {
	for j := range least {
		for e, size := range s.row(p.in, j) {
			if excess := p.price(d, j, e, size) - least[j]; !(excess > slack) && !math.IsInf(size, 1) && p.in.Base[p.in.First[e]]+size <= s.costs[e].limit {
				for i := p.in.First[e]; i < p.in.First[e+1]; i++ {
					visit(j, int(i), excess)
				}
			}
		}
	}
}

// order puts the jobs with the largest rewards first, so that the small ones are
// left to fill the gaps. A little noise makes each beam differ from the last.
func (p *lagrangian) order(turns []turn) {
	keys := make([]float64, p.in.Jobs)
	const noise = 0.1
	for _, t := range turns {
		keys[t.job] = t.reward * (1 + noise*p.run.Rand.Float64())
	}
	slices.SortStableFunc(turns, func(a, b turn) int { return cmp.Compare(keys[b.job], keys[a.job]) })
}

// tabulate solves each machine's knapsack backwards over a grid of loads. The
// grid is exact where the sizes' unit allows. Otherwise a complete layout rounds
// sizes down, which keeps its bound true, and any other rounds to the nearest.
func (p *lagrangian) tabulate(l *layout, s *separable, cells int) {
	room := make([]float64, p.in.Machines)
	for _, t := range l.turns {
		for _, c := range t.choices {
			room[c.machine] += c.size
		}
	}
	for i, e := range p.in.Entry {
		room[i] = max(0, min(room[i]*(1+roundoff), s.costs[e].limit-l.loads[i]))
	}
	exact := p.in.Unit > 0 && slices.Max(room) < p.in.Unit*float64(cells)
	if exact {
		l.round = 0.5
	}
	tables := make([][]float64, p.in.Machines)
	l.perCell = make([]float64, p.in.Machines)
	for i, e := range p.in.Entry {
		step := p.in.Unit
		if !exact {
			step = max(room[i]/float64(cells), math.SmallestNonzeroFloat64*(1<<60))
		}
		l.perCell[i] = 1 / step
		tables[i] = make([]float64, int(room[i]*l.perCell[i]+l.round)+1)
		for cell := range tables[i] {
			tables[i][cell] = s.costs[e].at((l.loads[i] + float64(cell)*step) * (1 - roundoff))
		}
		p.run.Spend(5 * len(tables[i]))
	}
	open := make([]bool, p.in.Machines)
	for _, t := range slices.Backward(l.turns) {
		for k := range t.choices {
			c := &t.choices[k]
			shift := c.size * l.perCell[c.machine]
			if exact || !l.complete {
				shift += 0.5
			}
			c.after, c.last, open[c.machine] = tables[c.machine], !open[c.machine], true
			c.before = withJob(c.after, int(min(shift, float64(len(c.after)))), t.reward-l.fee*float64(c.moves))
			tables[c.machine] = c.before
			p.run.Spend(50 + 2*len(c.after))
		}
	}
	for _, table := range tables {
		l.estimate += table[0]
	}
}

func withJob(table []float64, shift int, reward float64) []float64 {
	with := slices.Clone(table)
	for cell, value := range table[shift:] {
		if value -= reward; value < with[cell] {
			with[cell] = value
		}
	}
	return with
}

// moves returns 1 if a move limit counts job j on entry e, and otherwise 0.
func (p *lagrangian) moves(j, e int) int32 { return int32(p.in.Moved(j, e)) }

// allowed returns the moves that can be paid for: none without a limit.
func (p *lagrangian) allowed() int32 {
	if p.in.Limited() {
		return int32(p.in.MaxMoves)
	}
	return 0
}
