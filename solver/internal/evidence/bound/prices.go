package bound

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/norm"
)

// Prices are weights y ≥ 0 on the machines. Each job costs at least its
// cheapest placement, so every assignment has y·loads ≥ Worth.
type Prices struct {
	// Terms add up to y. They bound the norm itself if there is one for each of
	// its terms: part by part, the ordered weights and then the powers.
	Terms [][]float64
	// Move is the price of a move, under a move limit.
	Move float64
}

// Total returns y.
func (p Prices) Total() []float64 {
	total := slices.Clone(p.Terms[0])
	for _, term := range p.Terms[1:] {
		for i, price := range term {
			total[i] += price
		}
	}
	return total
}

// Worth returns a value that y·loads is not below for any assignment.
func (p Prices) Worth(in *instance.Instance) float64 {
	y := p.Total()
	cheapest := make([]float64, in.Entries)
	for e := range cheapest {
		cheapest[e] = slices.Min(y[in.First[e]:in.First[e+1]])
	}
	worth := 0.0
	for i, load := range in.Base {
		worth += y[i] * load
	}
	for j := range in.Jobs {
		cost := math.Inf(1)
		for e, size := range in.Row(j) {
			if c := cheapest[e] * size; c < cost { // 0·Inf is NaN, and never less
				cost = c
			}
		}
		if in.Limited() && in.Home[j] >= 0 {
			home := int(in.Home[j])
			cost = min(cost+p.Move, y[home]*in.Size(j, home))
		}
		worth += cost
	}
	worth = Safe(worth)
	if in.Limited() {
		worth -= p.Move * float64(in.MaxMoves)
	}
	// Near the smallest floats, products are rounded too coarsely to prove anything.
	const tiny = 1e-280
	if !(worth > tiny) || slices.Max(y) < tiny || math.IsInf(worth, 1) {
		return 0
	}
	return worth
}

// Dual returns a number d with y·loads ≤ d·f(loads) for all loads, or +Inf if
// the terms do not match those of f.
func (p Prices) Dual(f form.Form) float64 {
	terms, total := p.Terms, 0.0
	for _, part := range f {
		largest := 0.0
		if part.Weights != nil && len(terms) > 0 {
			largest, terms = orderedDual(terms[0], part.Weights), terms[1:]
		}
		for _, power := range part.Powers[:min(len(terms), len(part.Powers))] {
			largest = max(largest, norm.Lp{P: power.P / (power.P - 1)}.Value(terms[0])/power.Weight)
			terms = terms[1:]
		}
		total += largest
	}
	if len(terms) > 0 || !(total > 0) {
		return math.Inf(1)
	}
	return total
}

func orderedDual(y, weights []float64) float64 {
	dual, prices, allowed := 0.0, 0.0, 0.0
	for k, price := range form.Sort(nil, y) {
		prices, allowed = prices+price, allowed+weights[k]
		if prices > 0 {
			dual = max(dual, prices/allowed)
		}
	}
	return dual
}

// Add raises p by what prices imply for each Top norm, and returns their worth.
func (p Profile) Add(in *instance.Instance, prices Prices) float64 {
	worth, y := prices.Worth(in), prices.Total()
	largest, sum := slices.Max(y), norm.Lp{P: 1}.Value(y)
	for l := 1; l < len(p) && worth > 0; l++ {
		p[l] = max(p[l], worth/max(largest, sum/float64(l)))
	}
	return worth
}

// Lift raises a lower bound on the norm of the loads to the next value that the
// norm can take, given that loads are multiples of the unit.
func Lift(in *instance.Instance, value float64) float64 {
	if power, ok := in.Form.Power(); ok && power.P == 2 && in.Unit > 0 {
		units := value / (power.Weight * in.Unit)
		return max(value, math.Sqrt(RoundUp(units*units, 1))*power.Weight*in.Unit)
	}
	return max(value, RoundUp(value, Grain(in)))
}

// Grain returns a divisor of every value that the norm of the loads can take, or 0.
func Grain(in *instance.Instance) float64 {
	if _, ok := in.Form.Ordered(); !ok {
		return 0
	}
	return in.Unit * instance.CommonUnit(in.Form[0].Weights)
}

// EntryMeans averages prices over the machines of each entry.
func EntryMeans(in *instance.Instance, prices []float64) []float64 {
	means := make([]float64, in.Entries)
	for i, e := range in.Entry {
		means[e] += prices[i] / float64(in.Count(int(e)))
	}
	return means
}
