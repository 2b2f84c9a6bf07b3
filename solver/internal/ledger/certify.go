package ledger

import (
	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Certify raises the bound by what prices prove, alone or with the earlier ones,
// and keeps them in the certificate unless it is as strong without.
func (r *Run) Certify(prices bound.Prices) {
	if r.evidence == nil {
		r.evidence = bound.NewEvidence(r.In)
	}
	direct := r.evidence.Add(prices)
	weakest, work := r.evidence.Weakest()
	r.weakest = weakest
	r.Spend(2*len(r.In.Sizes) + work)
	switch {
	case r.In.Transparent() && weakest.Bound <= r.certified:
	case r.In.Transparent() && direct >= weakest.Bound*(1-tol.Exact):
		r.Certificate = bound.Certificate{prices}
	default:
		r.Certificate = append(r.Certificate, prices).Fit()
	}
	r.certified = max(r.certified, weakest.Bound)
	r.Raise(weakest.Bound)
}

// Certified returns about what the certificate proves, to choose among shards.
func (r *Run) Certified() float64 { return r.certified }

// Weakest returns the sorted loads that keep the certified bound from being higher, or nil
// before the first Certify.
func (r *Run) Weakest() []float64 { return r.weakest.Loads }
