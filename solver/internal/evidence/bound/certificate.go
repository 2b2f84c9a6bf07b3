package bound

import (
	"math"

	"github.com/normlb/normlb/solver/internal/evidence/wire"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// Certificate is a list of prices. With the problem, it gives a lower bound in
// one pass over the sizes for each.
type Certificate []Prices

const (
	// maxPrices and maxRuns cap the work and the space that a certificate takes:
	// a run of equal prices is at most 10 bytes.
	maxPrices = 64
	maxRuns   = 20_000
	// maxTerms caps the vectors that a certificate unpacks to.
	maxTerms = 256
)

// Value returns the lower bound that c proves.
func (c Certificate) Value(in *instance.Instance) float64 {
	evidence := NewEvidence(in)
	for _, prices := range c {
		evidence.Add(prices)
	}
	weakest, _ := evidence.Weakest()
	return weakest.Bound
}

// Fit returns as many of the prices as can be packed, from the first on.
func (c Certificate) Fit() Certificate {
	count, runs, terms := 0, 0, 0
	for _, prices := range c[:min(len(c), maxPrices)] {
		for _, term := range prices.Terms {
			eachRun(term, func(int, float64) { runs++ })
		}
		if terms += len(prices.Terms); runs > maxRuns || terms > maxTerms {
			break
		}
		count++
	}
	return c[:count]
}

// Write packs c.Fit().
func (c Certificate) Write(w *wire.Writer) {
	c = c.Fit()
	w.Int(len(c))
	for _, prices := range c {
		w.Float(prices.Move)
		w.Int(len(prices.Terms))
		for _, term := range prices.Terms {
			eachRun(term, func(length int, price float64) {
				w.Int(length)
				w.Float(price)
			})
		}
	}
}

func eachRun(prices []float64, visit func(length int, price float64)) {
	from := 0
	for i := 1; i <= len(prices); i++ {
		if i == len(prices) || prices[i] != prices[from] {
			visit(i-from, prices[from])
			from = i
		}
	}
}

// ReadCertificate unpacks a certificate for the given number of machines.
func ReadCertificate(r *wire.Reader, machines int) Certificate {
	c, terms := make(Certificate, r.Int(maxPrices)), 0
	for k := range c {
		c[k].Move = r.Float()
		c[k].Terms = make([][]float64, r.Int(maxTerms-terms))
		if terms += len(c[k].Terms); len(c[k].Terms) == 0 {
			r.Fail()
			return nil
		}
		for t := range c[k].Terms {
			for len(c[k].Terms[t]) < machines {
				length, price := r.Int(machines-len(c[k].Terms[t])), r.Float()
				if length == 0 || math.IsInf(price, 1) {
					r.Fail()
					return nil
				}
				for range length {
					c[k].Terms[t] = append(c[k].Terms[t], price)
				}
			}
		}
	}
	return c
}
