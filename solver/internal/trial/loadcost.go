package trial

import (
	"math/rand/v2"

	"github.com/normlb/normlb/solver/model"
)

// LoadCost returns a power or a line, for loads of about 1 to 10. One line is free at first.
func LoadCost(rng *rand.Rand) *model.LoadCost {
	return new(Pick(rng,
		model.LoadCost{Power: 1}, model.LoadCost{Power: 1.5}, model.LoadCost{Power: 2}, model.LoadCost{Power: 7},
		model.LoadCost{Points: []model.CostPoint{{Load: 2}, {Load: 4, Cost: 1}, {Load: 5, Cost: 9}}},
		model.LoadCost{Points: []model.CostPoint{{Load: 1, Cost: 0.5}, {Load: 3, Cost: 30}}}))
}
