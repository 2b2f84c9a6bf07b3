package limits

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// needs collects the rows of a Cover. A certificate names rows by their index, so their order and
// the constants that choose them are part of its format: a new kind of row goes last.
type needs struct {
	f      *fleet.Fleet
	rows   []Row
	curve  Curve
	usable []bool    // whether each machine can be kept at all
	offers [][]Offer // by machine
	// work counts the offers that were looked at. Beyond mostOffers, rows are left out.
	work int
}

const mostOffers = 1_000_000

func listNeeds(f *fleet.Fleet, appraisals []appraisal) *needs {
	n := &needs{f: f, rows: []Row{Budget: {Least: -1}}, curve: budgetCurve(f), usable: make([]bool, f.Machines), offers: make([][]Offer, f.Machines)}
	free := make([]int64, f.Machines*f.Dims)
	for i := range int32(f.Machines) {
		n.usable[i] = Reach(f, f.Row(free, i), i, f.Level())
	}
	for _, a := range appraisals {
		n.addPriced(a)
	}
	count := leastCount(f)
	n.add(Row{Least: float64(count)}, func(int) float64 { return 1 })
	n.addMoves()
	everywhere := pool{entries: slices.Repeat([]bool{true}, f.Entries), holds: func(int) bool { return true }}
	n.addSurvival(everywhere)
	for _, keep := range f.Keeps {
		listed := marks(f, keep.Entries)
		n.add(Row{Least: float64(keep.Min)}, func(i int) float64 { return count01(listed[f.Entry[i]]) })
	}
	for _, p := range largestPools(f) {
		for r, amount := range demand(f, func(j int) bool { return p.holds(j) && !f.Pinned[j] }) {
			n.add(Row{Least: amount, Bulk: true}, func(i int) float64 { return count01(p.entries[f.Entry[i]]) * float64(free[i*f.Dims+r]) })
		}
		n.addSurvival(p)
	}
	return n
}

func count01(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// begin adds a row that will look at so many machines, unless it needs nothing or the program is full.
func (n *needs) begin(row Row, machines int) bool {
	if n.work > mostOffers || !(row.Least > 0) {
		return false
	}
	n.rows, n.work = append(n.rows, row), n.work+machines
	return true
}

// offer gives the last row an offer. Machines are whole, so none need offer more than the row needs.
func (n *needs) offer(i int, amount float64) {
	if row := len(n.rows) - 1; amount > 0 && n.usable[i] {
		n.offers[i] = append(n.offers[i], Offer{Row: row, Amount: min(amount, n.rows[row].Least)})
	}
}

// add adds a row with an offer for each machine.
func (n *needs) add(row Row, offer func(i int) float64) {
	if n.begin(row, n.f.Machines) {
		for i := range n.f.Machines {
			n.offer(i, offer(i))
		}
	}
}

// addPriced says that the machines kept are worth as much as the jobs: with each at the highest
// load that the target allows, and with loads that meet the target together.
func (n *needs) addPriced(a appraisal) {
	f, row := n.f, Row{Least: a.worth, Bulk: true}
	offers := a.offers(f.Level())
	n.add(row, func(i int) float64 { return offers[i] })
	if f.Makespan() || math.IsInf(a.worth, 1) {
		return
	}
	bases, slopes := a.byLoad()
	if slices.Max(slopes) == 0 {
		return
	}
	if level := commonLevel(f, a.worth, bases, slopes); level < f.Level() {
		n.add(row, func(i int) float64 { return bases[i] + slopes[i]*level*(1+tol.Margin) })
	}
	if len(n.curve) > 0 && n.begin(row, f.Machines) {
		for i, base := range bases {
			n.offers[i] = append(n.offers[i], Offer{Row: len(n.rows) - 1, Amount: base, Slope: slopes[i]})
		}
	}
}

// commonLevel returns a load such that the machines kept, all at that load, are worth as much as the
// jobs. A machine is worth at most base + slope·load.
//
// The target holds the mean of the ℓ highest loads to some level. By the dual of Top_ℓ, Σ slope·load
// is then at most level·Σ slope, or else ℓ·level times the largest slope. This takes the largest ℓ
// for which the second is too little.
func commonLevel(f *fleet.Fleet, worth float64, bases, slopes []float64) float64 {
	worth = bound.Safe(worth)
	for _, base := range bases {
		worth -= max(0, base) * (1 + tol.Margin)
	}
	loads, steepest, level := make([]float64, f.Machines), slices.Max(slopes), f.Level()
	valueOf := func(count int) float64 {
		clear(loads)
		for i := range count {
			loads[i] = f.Level()
		}
		return f.Objective.Form.Value(loads)
	}
	alone := valueOf(1)
	sort.Search(f.Machines, func(k int) bool {
		mean := f.Ceiling(f.Target * (alone / valueOf(k+1)) * (1 + tol.Margin))
		short := float64(k+1)*mean*steepest < worth
		if short {
			level = min(level, mean)
		}
		return !short
	})
	return level
}

// budgetCurve returns the p-th power of a load as a part of what the target allows, for the ℓp term
// of the norm that limits even loads the most.
func budgetCurve(f *fleet.Fleet) Curve {
	even := func(p form.Power) float64 { return p.Weight * math.Pow(float64(f.Machines), 1/p.P) }
	var powers []form.Power
	for _, part := range f.Objective.PricingForm() {
		powers = append(powers, part.Powers...)
	}
	_, equivalent := f.Objective.Equivalent()
	if len(powers) == 0 || (f.Objective.LoadCost != nil && !equivalent) {
		return nil
	}
	power, top := slices.MaxFunc(powers, func(a, b form.Power) int { return cmp.Compare(even(a), even(b)) }), 0.0
	for _, e := range f.Entry {
		top = max(top, min(f.Level(), f.Load(e, f.Row(f.Room, e))))
	}
	most := f.Target / power.Weight
	if equivalent {
		most = f.Level()
	}
	return powerCurve(power.P, most*(1+tol.Margin), top)
}

// addMoves says, for each limit on moves, that the machines kept hold on to enough of their jobs.
func (n *needs) addMoves() {
	f := n.f
	for k := range f.MoveRows {
		row := &f.MoveRows[k]
		var total, unit int64
		for _, j := range row.Jobs {
			total, unit = total+row.Cost(int(j)), gcd(unit, row.Cost(int(j)))
		}
		// These rows are as long as the input, so they do not count as work.
		if !n.begin(Row{Least: float64(total/unit - row.Max/unit)}, 0) {
			continue
		}
		jobs := slices.SortedFunc(slices.Values(row.Jobs), func(a, b int32) int { return cmp.Or(cmp.Compare(f.Home[a], f.Home[b]), cmp.Compare(a, b)) })
		for len(jobs) > 0 {
			i := f.Home[jobs[0]]
			count := sort.Search(len(jobs), func(k int) bool { return f.Home[jobs[k]] > i })
			n.offer(int(i), mostStaying(f, jobs[:count], func(j int32) float64 { return float64(row.Cost(int(j)) / unit) }))
			jobs = jobs[count:]
		}
	}
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// mostStaying bounds the whole costs of those of one machine's jobs that can stay there, by the
// fractional knapsack in each dimension. It reorders the jobs.
func mostStaying(f *fleet.Fleet, jobs []int32, cost func(j int32) float64) float64 {
	var free, buffer fleet.Vector
	i, most := f.Home[jobs[0]], math.Inf(1)
	Reach(f, free[:f.Dims], i, f.Level())
	for r, room := range free[:f.Dims] {
		amount := func(j int32) int64 { return f.Demand(int(j), f.Entry[i], &buffer)[r] }
		slices.SortStableFunc(jobs, func(a, b int32) int { return cmp.Compare(float64(amount(a))/cost(a), float64(amount(b))/cost(b)) })
		staying := 0.0
		for _, j := range jobs {
			if amount(j) > room {
				staying += cost(j) * float64(max(0, room)) / float64(max(1, amount(j)))
				break
			}
			staying, room = staying+cost(j), room-amount(j)
		}
		most = min(most, math.Floor(staying*(1+tol.Margin)))
	}
	return most
}
