package solver

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/evidence/branch"
	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// forger makes up the parts of a report that its assignment does not settle.
type forger struct{ *rand.Rand }

func (f forger) float() float64 {
	return trial.Pick(f.Rand, 0, 0, 1, f.Float64(), 100*f.Float64(), 1e-90, 1e90, math.SmallestNonzeroFloat64, math.MaxFloat64)
}

func (f forger) int() int {
	return trial.Pick(f.Rand, 0, 1, f.IntN(100), math.MaxInt32-1, math.MaxInt32)
}

func (f forger) floats(n int) []float64 {
	xs := slices.Repeat([]float64{f.float()}, n)
	for range f.IntN(n + 1) {
		xs[f.IntN(n)] = f.float()
	}
	return xs
}

func (f forger) prices(machines int) bound.Prices {
	prices := bound.Prices{Move: f.float()}
	for range trial.Pick(f.Rand, 1, 1, 1, 2, 3) {
		prices.Terms = append(prices.Terms, f.floats(machines))
	}
	return prices
}

// tree keeps the number of duals that an honest one has.
func (f forger) tree(honest *branch.Tree) *branch.Tree {
	var duals []float32
	for l := range honest.Open(math.Inf(1), nil) {
		duals = append(duals, l.Duals[min(len(duals), len(l.Duals)):]...)
	}
	var tree *branch.Tree
	for range f.IntN(4) {
		tree = tree.Split(trial.Pick(f.Rand, tree.Lowest(9, 1, nil)...), branch.Cut{Kind: f.IntN(3), Index: f.int(), At: f.float()})
	}
	for _, l := range tree.Lowest(9, 1, nil) {
		l.Steps, l.Searches, l.Merit = f.int(), f.int(), f.float()
		for _, x := range f.floats(len(duals)) {
			l.Duals = append(l.Duals, float32(min(x, math.MaxFloat32))*trial.Pick[float32](f.Rand, 1, 1, -1))
		}
		tree = tree.With(l)
	}
	return tree
}

// probe keeps the number of duals that an honest one has.
func (f forger) probe(honest []ledger.Probe) ledger.Probe {
	probe := ledger.Probe{Threshold: f.float(), Excess: f.float(), Estimate: f.float(), Round: f.int()}
	if len(honest) > 0 {
		for _, x := range f.floats(len(honest[0].Duals)) {
			probe.Duals = append(probe.Duals, float32(min(x, math.MaxFloat32)))
		}
	}
	return probe
}

// The kinds of forgery.
const (
	forgedGuide = iota
	forgedCertificate
	forgedTrees
	forgedBounds
	forgedCounters
	forgeries
)

func (f forger) forge(r Report, kind int) Report {
	switch kind {
	case forgedGuide:
		r.shared.Guide = &ledger.Guide{Prices: f.prices(r.machines), Mix: f.floats(trial.Pick(f.Rand, 1, 1, 2)), Loads: f.floats(r.machines), Gap: f.float()}
	case forgedCertificate:
		r.certified, r.shared.Guide = f.float(), nil
		if c, limited := r.certificate.(limits.Certificate); !limited {
			r.certificate = bound.Certificate{f.prices(r.machines), f.prices(r.machines)}
		} else if len(c.Prices) > 0 {
			cells := len(c.Prices[0].Load)
			c.Prices = []limits.Prices{{Load: f.floats(cells), Room: f.floats(cells)}}
			r.certificate = c
		}
	case forgedTrees:
		for k, tree := range r.shared.Trees {
			r.shared.Trees[k] = f.tree(tree)
		}
		r.shared.Probes = r.shared.Probes.With(f.probe(r.shared.Probes.All()))
	case forgedBounds:
		r.atLeast, r.points, r.slabBounds = f.int(), []Point{{f.int(), f.float(), f.float()}}, f.floats(len(r.slabBounds))
	case forgedCounters:
		r.clock, r.history, r.Round = f.float(), []Sample{{f.float(), f.float(), f.float()}}, f.int()
		r.Guesses = Guesses{mostCounted, mostCounted, mostCounted}
		r.tallies = []Guesses{r.Guesses}
	}
	return r
}

func repack(r Report) (read Report, err error) {
	packed, _ := r.MarshalBinary()
	err = read.UnmarshalBinary(packed)
	return read, err
}

// A forged report may claim a false bound. But one that passes CheckReport must leave every
// shard that starts from it with a report that can be read, and that passes too.
func TestForgedReportsBreakNothing(t *testing.T) {
	const seeds = 40
	var admitted [forgeries]int
	trial.Seeds(t, seeds, func(t *testing.T, rng *rand.Rand) {
		p := trial.Fleet(rng, 30, 8)
		switch p.Norm = trial.Pick(rng, trial.Norms()...); rng.IntN(6) {
		case 0:
			p.Machines[0].Count, p.Capacity = 4, &model.Capacity{Target: 6}
		case 1:
			trial.Place(rng, p)
			p.MaxMoves = new(10)
		case 2, 3:
			p, _ = trial.Planted(rng, 40)
		case 4:
			p = trial.Cluster(rng, 60)
			p.Norm, p.MaxMoves = norm.Top{Count: 3}, new(6)
		}
		o := Options{Workers: 2, Effort: 8}
		shards, _ := Plan(p, o)
		honest, err := RunShard(t.Context(), p, o, shards[0], nil)
		if err != nil {
			t.Fatal(err)
		}
		for kind := range forgeries {
			forged, err := repack(forger{rng}.forge(honest, kind))
			if err != nil || CheckReport(p, o, forged) != nil {
				continue
			}
			admitted[kind]++
			shard := trial.Pick(rng, shards...)
			shard.Deal.Start = []Report{forged}
			next, err := RunShard(t.Context(), p, o, shard, nil)
			if err == nil {
				next, err = repack(next)
			}
			if err == nil {
				_, err = Merge(p, o, []Report{forged, next})
			}
			if err == nil {
				next, err = Combine(p, o, []Report{forged, next})
			}
			if err == nil {
				_, err = repack(next)
			}
			if err != nil {
				t.Fatalf("%v, after a start from %+v", err, forged)
			}
		}
	})
	if slices.Min(admitted[:]) < seeds/2 {
		t.Errorf("of %d forgeries of each kind, only %v reached a shard", seeds, admitted)
	}
}
