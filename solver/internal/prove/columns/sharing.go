package columns

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
)

// publish passes the outcome of an attempt on to the other shards, and to this one's next round.
func (x *Excesses) publish(a *attempt, least float64) {
	team := &x.book.Team
	if team.Round == 0 || !(least >= 0 && a.estimate >= 0) || math.IsInf(least+a.estimate, 1) {
		return
	}
	probe := ledger.Probe{Threshold: a.threshold, Excess: least, Estimate: a.estimate, Round: team.Round}
	for _, dual := range a.center {
		probe.Duals = append(probe.Duals, float32(min(dual, math.MaxFloat32)))
	}
	team.Known.Probes = team.Known.Probes.With(probe)
}

// learn takes the probes of a new deal. Their duals become attempts only while the shard has none of
// its own, which would have patterns too.
func (x *Excesses) learn() {
	dealt := x.book.Team.Dealt.Probes
	if dealt == x.learnt {
		return
	}
	x.learnt = dealt
	for _, probe := range dealt.All() {
		x.excess.Add(probe.Threshold, probe.Excess)
		if x.rounds > 0 || len(probe.Duals) != len(x.wanted) || slices.Min(probe.Duals) < 0 {
			continue
		}
		a := &attempt{threshold: probe.Threshold, estimate: probe.Estimate, center: make([]float64, len(probe.Duals)), dealt: true}
		for row, dual := range probe.Duals {
			a.center[row] = float64(dual)
		}
		x.tried = append(x.tried, a)
	}
	if x.rounds == 0 {
		// Without their patterns the duals would overshoot, the more so the better they are.
		const shorterSteps, matureProbes = 0.4, 20
		for row := range x.stiff {
			x.stiff[row] *= math.Pow(shorterSteps, min(1, float64(len(dealt.All()))/matureProbes))
		}
	}
	x.raise()
}
