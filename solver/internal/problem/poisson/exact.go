package poisson

import "github.com/normlb/normlb/solver/internal/problem/form"

// term is a norm whose expectation needs no samples.
type term interface {
	// expect returns the expectation for at least one group. Unless slopes is
	// nil, it adds to each the derivative by the rate of one machine of its group.
	expect(groups []group, slopes []float64) float64
	// work estimates the nanoseconds that expect takes.
	work(groups []group) int
}

// sum is a sum of terms.
type sum []term

// exactTerms returns the terms of p that are not opaque.
func exactTerms(p *form.Part, machines int) sum {
	var terms sum
	if p.Weights != nil {
		terms = append(terms, newOrdered(p.Weights))
	}
	for _, power := range p.Powers {
		terms = append(terms, newSteep(power, machines))
	}
	return terms
}

func (s sum) expect(groups []group, slopes []float64) float64 {
	value := 0.0
	for _, t := range s {
		value += t.expect(groups, slopes)
	}
	return value
}

func (s sum) work(groups []group) int {
	work := 0
	for _, t := range s {
		work += t.work(groups)
	}
	return work
}
