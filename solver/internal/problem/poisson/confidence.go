package poisson

import "math"

// moments accumulates a mean and a variance by Welford's method.
type moments struct{ n, mean, squares float64 }

func (m *moments) add(x float64) {
	m.n++
	difference := x - m.mean
	m.mean += difference / m.n
	m.squares += difference * (x - m.mean)
}

func (m *moments) deviation() float64 { return math.Sqrt(m.squares / (m.n - 1)) }

// atLeast returns a value that exceeds the true mean of independent samples with
// probability at most risk. They must not be negative; nothing else is assumed.
//
// For a stake λ in (0, 1) and the true mean μ, the product of 1 + λ(x/μ − 1) over
// the samples has expectation 1, so by Markov's inequality it is rarely large. It
// falls as μ rises, so a μ at which it is large rules out all smaller ones. Each
// factor is at least exp(λy − ψy²), with y = x/μ − 1 and ψ = −ln(1 − λ) − λ, which
// leaves a quadratic in d = mean/μ − 1.
func (m *moments) atLeast(risk float64) float64 {
	const stakes = 12 // 1/2, 1/4, ..., which share the risk
	if !(m.mean > 0) {
		return 0
	}
	spread, evidence := m.squares/m.n/m.mean/m.mean, math.Log(stakes/risk)/m.n
	least := 0.0
	for k := range stakes {
		stake := math.Ldexp(0.5, -k)
		psi := -math.Log1p(-stake) - stake
		a, b, c := psi*(spread+1), stake-2*psi*spread, psi*spread+evidence
		if discriminant := b*b - 4*a*c; b > 0 && discriminant >= 0 {
			least = max(least, m.mean/(1+2*c/(b+math.Sqrt(discriminant))))
		}
	}
	return least
}
