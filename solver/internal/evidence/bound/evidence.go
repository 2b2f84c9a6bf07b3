package bound

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Evidence gathers what several prices say about the sorted loads.
//
// On unrelated machines, even loads cost a larger total, so no assignment is as
// good in all Top norms as the profile allows. Evidence therefore takes one range
// of the total at a time. That is what bounds an objective with no prices of its own.
type Evidence struct {
	in      *instance.Instance
	profile Profile
	direct  float64
	work    int       // done by Add, and not yet reported
	trades  [][]trade // for each price vector, by ℓ - 1
}

// trade says that Top_ℓ ≥ top - rate·total.
type trade struct{ top, rate float64 }

// NewEvidence starts from the profile of in.
func NewEvidence(in *instance.Instance) *Evidence {
	return &Evidence{in: in, profile: NewProfile(in), direct: wholeFloor(in)}
}

// Add takes in prices, and returns their direct bound on the objective. One on the norm holds
// for Poisson loads too, as E f(X) ≥ f(E X).
func (e *Evidence) Add(prices Prices) float64 {
	worth := e.profile.Add(e.in, prices)
	if worth == 0 {
		return 0
	}
	if !e.in.Transparent() && !e.in.Identical() && !e.in.Makespan() && len(e.trades) < maxPrices {
		e.trades = append(e.trades, trades(form.Sort(nil, prices.Total()), worth))
	}
	cost, work := e.in.LeastCost(prices.Total(), worth)
	direct := Safe(max(cost, Lift(e.in, worth/prices.Dual(e.in.Form))))
	e.work += work
	e.direct = max(e.direct, direct)
	return direct
}

// trades splits the falling prices y into a level b and the rest. For any b,
//
//	worth ≤ y·loads ≤ b·total + max(y₁ - b, Σ (y - b)⁺ / ℓ)·Top_ℓ,
//
// and the best b makes the two terms of the maximum equal.
func trades(y []float64, worth float64) []trade {
	sums := instance.PrefixSums(y)
	var list []trade
	for l := 1.0; l*y[0] < sums[len(y)]; l++ {
		above := sort.Search(len(y), func(k int) bool { return sums[k]-float64(k)*y[k] > l*(y[0]-y[k]) })
		if above <= int(l) {
			break
		}
		b := (sums[above] - l*y[0]) / (float64(above) - l)
		above = sort.Search(len(y), func(k int) bool { return y[k] <= b })
		// The last term makes up for the digits that the differences lose.
		rest := max(y[0]-b, (sums[above]-float64(above)*b)/l) + 10*tol.Tie*y[0]
		list = append(list, trade{top: worth / rest, rate: max(0, b) / rest})
	}
	return list
}

// Case is the assignments whose total load lies in a range.
type Case struct {
	low, high float64
	// Loads is the most even vector that they allow, and Bound its objective.
	Loads []float64
	Bound float64
}

func (e *Evidence) within(low, high float64) Case {
	p := slices.Clone(e.profile)
	p[len(p)-1] = low
	for _, list := range e.trades {
		for k, t := range list {
			if top := t.top - t.rate*high; top > p[k+1] {
				p[k+1] = top
			}
		}
	}
	loads := p.Loads(e.in.Unit)
	return Case{low: low, high: high, Loads: loads, Bound: max(e.direct, Safe(e.in.Floor(loads)))}
}

// Weakest returns the case with the lowest bound, which holds for all
// assignments, and the work done.
func (e *Evidence) Weakest() (weakest Case, work int) {
	// These numbers are part of the certificate's format: with fewer splits, a
	// stored certificate would prove less than it says.
	const firstWidth = 0.01
	splits := min(100, 3000/e.in.Machines)
	if e.in.Sampled() {
		splits /= 8
	}
	cases := []Case{e.within(e.profile[e.in.Machines], math.Inf(1))}
	each := e.in.FloorWork(cases[0].Loads) + e.in.Machines*(60+2*len(e.trades))
	for len(e.trades) > 0 && len(cases) <= splits {
		c, least := cases[0], e.profile[e.in.Machines]
		cut := min((c.low+c.high)/2, 2*c.low-(1-firstWidth)*least)
		cases[0] = e.within(c.low, cut)
		cases = append(cases, e.within(cut, c.high))
		cases[0].Bound, cases[len(cases)-1].Bound = max(c.Bound, cases[0].Bound), max(c.Bound, cases[len(cases)-1].Bound)
		slices.SortStableFunc(cases, func(a, b Case) int { return cmp.Compare(a.Bound, b.Bound) })
	}
	work, e.work = e.work+each*(2*len(cases)-1), 0
	return cases[0], work
}
