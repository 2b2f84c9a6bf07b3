package objective

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// curve is a checked load cost.
type curve struct {
	*model.LoadCost
	// corners are the points, with (0, 0) first, and slopes holds the slope after each but the last.
	corners []model.CostPoint
	slopes  []float64
}

func newCurve(c *model.LoadCost) (*curve, error) {
	switch {
	case len(c.Points) > 0 && c.Power != 0:
		return nil, errors.New("it has both a power and points: give one of them")
	case len(c.Points) > 0:
		return newLine(c)
	case c.Power == 0:
		return nil, errors.New("it has neither a power nor points: give one of them")
	case !(c.Power >= 1) || math.IsInf(c.Power, 1):
		return nil, fmt.Errorf("the power is %v: give a finite number of at least 1", c.Power)
	}
	return &curve{LoadCost: c}, nil
}

func newLine(c *model.LoadCost) (*curve, error) {
	const rounding = tol.Margin / 10 // by which decimal points on a straight line can miss it
	line := &curve{LoadCost: c, corners: []model.CostPoint{{}}}
	for k, to := range c.Points {
		n := len(line.slopes)
		from := line.corners[n]
		slope := (to.Cost - from.Cost) / (to.Load - from.Load)
		switch {
		case k == 0 && to == from:
			continue
		case !(to.Load >= 0 && to.Load <= MaxTotal && to.Cost >= 0 && to.Cost <= MaxTotal):
			return nil, fmt.Errorf("point %d has the load %v and the cost %v: give numbers from 0 to %.0e", k, to.Load, to.Cost, MaxTotal)
		case to.Load <= from.Load:
			return nil, fmt.Errorf("point %d has the load %v, which is not above %v: the line starts at (0, 0), and loads rise", k, to.Load, from.Load)
		case to.Cost < from.Cost:
			return nil, fmt.Errorf("point %d has the cost %v, which is below %v: costs never fall", k, to.Cost, from.Cost)
		case slope > MaxTotal || (to.Cost > from.Cost && slope < 1/MaxTotal):
			return nil, fmt.Errorf("the slope before point %d is %.3g: choose units that bring it closer to 1", k, slope)
		case n > 0 && slope < line.slopes[n-1]*(1-rounding):
			return nil, fmt.Errorf("the slope falls from %v to %v before point %d: the line must be convex, so its slope never falls", line.slopes[n-1], slope, k)
		}
		line.corners, line.slopes = append(line.corners, to), append(line.slopes, slope)
	}
	if line.corners[len(line.slopes)].Cost == 0 {
		return nil, errors.New("every load costs 0, so no plan is better than another: give the last point a cost")
	}
	return line, nil
}

// loadCosting returns the highest load that costs at most cost.
func (c *curve) loadCosting(cost float64) float64 {
	if c.corners == nil {
		return math.Pow(cost, 1/c.Power)
	}
	k := sort.Search(len(c.slopes)-1, func(k int) bool { return c.corners[k+1].Cost > cost })
	return c.corners[k].Load + (cost-c.corners[k].Cost)/c.slopes[k]
}

// loadAtSlope returns the load from which on the cost rises faster than slope, or +Inf.
func (c *curve) loadAtSlope(slope float64) float64 {
	if c.corners == nil {
		return math.Pow(slope/c.Power, 1/(c.Power-1))
	}
	if k := sort.Search(len(c.slopes), func(k int) bool { return c.slopes[k] > slope }); k < len(c.slopes) {
		return c.corners[k].Load
	}
	return math.Inf(1)
}

// normOfCosts is a norm of the machines' costs, as a function of their loads. Like a norm it is
// convex, monotone and symmetric, but it does not scale with the loads.
type normOfCosts struct {
	norm  form.Form
	curve *curve
}

func (n normOfCosts) Value(loads []float64) float64 { return n.norm.Value(n.sortedCosts(loads)) }

func (n normOfCosts) sortedCosts(loads []float64) []float64 {
	// The costs of a good plan are within MaxTotal, and those of a bad one must not overflow.
	const mostCost = MaxTotal * 1e50
	costs := make([]float64, len(loads))
	for i, load := range loads {
		costs[i] = min(n.curve.At(load), mostCost)
	}
	slices.Sort(costs)
	slices.Reverse(costs)
	return costs
}

// setCost makes o the norm of the costs. Its form becomes one opaque term, so that no technique
// takes it for a norm that can be taken apart.
func (o *Objective) setCost(c *model.LoadCost) error {
	if o.Poisson {
		return errors.New("it cannot be combined with Poisson jobs: drop one of the two")
	}
	line, err := newCurve(c)
	if err != nil || c.Power == 1 {
		return err
	}
	o.LoadCost, o.costs = c, normOfCosts{o.Form, line}
	o.Form = form.Form{{Opaque: []norm.Term{{Norm: o.costs, Weight: 1}}}}
	return nil
}

// checkCosts is CheckTotal for the costs. The most even loads and the least even ones bracket them.
func (o *Objective) checkCosts(total float64) error {
	const advice = "choose a unit that brings the loads closer to 1, or a cost that rises more slowly"
	c := o.costs.curve
	if most := c.At(total); !(most <= MaxTotal && o.single*most <= MaxTotal) {
		return fmt.Errorf("load cost: the total load %.3g would cost more than %.0e on one machine: %s", total, MaxTotal, advice)
	}
	mean := total / float64(o.machines)
	if least := c.At(mean); mean > c.loadCosting(0)*(1+tol.Exact) && min(least, o.single*least) < 1/MaxTotal {
		return fmt.Errorf("load cost: the mean load %.3g costs less than %.0e: %s", mean, 1/MaxTotal, advice)
	}
	return nil
}

// Equivalent returns a norm of the loads that ranks plans as a norm of costs does, if there is one
// that the techniques can take apart. The objective is then Alone of that norm.
func (o *Objective) Equivalent() (norm.Norm, bool) {
	if o.LoadCost == nil {
		return nil, false
	}
	if o.Makespan() {
		return norm.Makespan{}, true
	}
	// The ℓp norm of the costs x^P is the ℓ(p·P) norm of the loads x, to the power P.
	term, ok := o.costs.norm.Power()
	if steps, _ := o.costs.norm.Ordered(); len(steps) == 1 && steps[0].Count == o.machines {
		term.P, ok = 1, true
	}
	p := term.P * o.LoadCost.Power
	return norm.Lp{P: p}, ok && p > 0 && !math.IsInf(p, 1)
}

// PricingForm returns the norm of the loads whose prices are likely to bound the objective best.
func (o *Objective) PricingForm() form.Form {
	if o.LoadCost == nil {
		return o.Form
	}
	if n, ok := o.Equivalent(); ok {
		if f, err := form.Of(n, o.machines); err == nil {
			return f
		}
	}
	return o.costs.norm
}
