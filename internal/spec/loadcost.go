package spec

import (
	"fmt"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver/model"
)

const maxCostPoints = 1000

func (c *checker) loadCost(s *v1alpha1.LoadBalanceProblemSpec) {
	const field = "spec.loadCost"
	switch cost := s.LoadCost; {
	case cost == nil:
	case s.Distribution == v1alpha1.DistributionPoisson:
		c.Addf(field, "cannot be combined with Poisson; leave one of them out")
	case (cost.Power != nil) == (len(cost.Points) > 0):
		c.Addf(field, "needs exactly one of power and points, such as {power: 2}")
	case len(cost.Points) > maxCostPoints:
		c.Addf(field+".points", "go past the limit of %s; use fewer", diagnose.Count(maxCostPoints))
	case cost.Power != nil:
		c.atLeast(field+".power", cost.Power, 1)
	default:
		c.costPoints(field+".points", cost.Points)
	}
}

// costPoints checks for a convex line from (0, 0). The first point may be that one.
func (c *checker) costPoints(field string, points []v1alpha1.CostPoint) {
	var last v1alpha1.CostPoint
	lastSlope := 0.0
	for k, point := range points {
		at, slope := fmt.Sprintf("%s[%d]", field, k), (point.Cost-last.Cost)/(point.Load-last.Load)
		switch {
		case k == 0 && point == last:
			continue
		case !isSize(point.Load) || point.Load <= last.Load:
			c.Addf(at+".load", "is %v; give a finite number above the %v before it, since the line starts at (0, 0)", point.Load, last.Load)
		case !isSize(point.Cost) || !isSize(slope):
			c.Addf(at+".cost", "is %v; give a finite number that is at least the %v before it", point.Cost, last.Cost)
		case slope < lastSlope*(1-noise):
			c.Addf(at+".cost", "is %v, so the line gets flatter here; a convex cost needs %v or more", point.Cost, last.Cost+lastSlope*(point.Load-last.Load))
		default:
			last, lastSlope = point, slope
			continue
		}
		return
	}
	if last.Cost == 0 {
		c.Addf(field, "every cost is 0, so every plan is as good as any; give the last point a cost above 0")
	}
}

// solverLoadCost converts a checked cost, which may be nil.
func solverLoadCost(cost *v1alpha1.LoadCost) *model.LoadCost {
	if cost == nil {
		return nil
	}
	converted := &model.LoadCost{Power: valueOr(cost.Power, 0)}
	for _, point := range cost.Points {
		if point.Load > 0 {
			converted.Points = append(converted.Points, model.CostPoint(point))
		}
	}
	return converted
}
