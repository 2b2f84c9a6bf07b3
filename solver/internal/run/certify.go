package run

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/bound"
)

// Certify raises the bound by what prices prove, alone or with the earlier ones,
// and puts them in the certificate if they strengthen it.
func (r *Run) Certify(prices bound.Prices) {
	if r.profile == nil {
		r.profile = bound.NewProfile(r.Instance)
	}
	direct := r.profile.Add(r.Instance, prices)
	loads := r.profile.Loads(r.Unit)
	value := max(direct, bound.Safe(r.Floor(loads)))
	r.Spend(2*len(r.Sizes) + r.ValueWork(loads))
	switch {
	case value <= r.certified:
		return
	case r.Transparent() && direct >= value*(1-Exact):
		r.Certificate = bound.Certificate{prices}
	default:
		r.Certificate = slices.Concat(bound.Certificate{prices}, r.Certificate).Fit()
	}
	r.certified = value
	r.Raise(value)
}

// Certified returns about what the certificate proves, to choose among shards.
func (r *Run) Certified() float64 { return r.certified }
