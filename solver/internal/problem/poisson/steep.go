package poisson

import (
	"math"

	"github.com/normlb/normlb/solver/internal/problem/form"
)

const (
	// maxCounts is the most counts of one machine that power may visit.
	maxCounts = 2048
	// maxP is where the ℓp norm equals the makespan to 13 digits, and where the
	// points of power stop being whole numbers that a float can hold.
	maxP = 1e13
)

// steep is the ℓp norm for any p. Where both p and the rates are huge (above
// 4,000 and 15,000), power would need too many counts. The norm then exceeds
// the makespan by a few millionths, through near ties for the largest load, and
// that excess is scaled from a smaller p. The result is right to 1e-7.
type steep struct {
	p, weight float64
	power     power
	makespan  *ordered
}

func newSteep(term form.Power, machines int) *steep {
	weights := make([]float64, machines)
	weights[0] = term.Weight
	return &steep{p: term.P, weight: term.Weight, power: power{weight: term.Weight}, makespan: newOrdered(weights)}
}

// choose sets the p of s.power to the largest that is affordable.
func (s *steep) choose(largest group) {
	p := min(s.p, maxP)
	if span := largest.high - largest.low; span > maxCounts {
		// Whole octaves keep the cached rows good from one call to the next.
		p = min(p, math.Exp2(math.Ceil(math.Log2(0.125*largest.low*maxCounts/span))))
	}
	if p != s.power.p {
		s.power.p, s.power.rows = p, nil
	}
}

func (s *steep) expect(groups []group, slopes []float64) float64 {
	s.choose(groups[0])
	if s.power.p == s.p {
		return s.power.expect(groups, slopes)
	}
	makespan := s.makespan.expect(groups, slopes)
	excess := max(0, s.power.expect(groups, nil)-makespan)
	load := makespan / s.weight
	return makespan + excess*tieExcess(load, s.p)/tieExcess(load, s.power.p)
}

// tieExcess sums, over every whole difference of two counts near load, how far
// their ℓp norm lies above the larger.
func tieExcess(load, p float64) float64 {
	reach := max(1, load) / p
	if reach > 4 {
		return reach * (reach*math.Pi*math.Pi/6 + 1/(12*reach))
	}
	total := math.Ln2
	for difference := 1.0; difference < 30*reach; difference++ {
		total += 2 * math.Log1p(math.Exp(-difference/reach))
	}
	return reach * total
}

func (s *steep) work(groups []group) int {
	s.choose(groups[0])
	return s.power.work(groups)
}
