package ledger

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/evidence/branch"
	"github.com/normlb/normlb/solver/internal/evidence/wire"
)

// Team is a shard's place among those that work on one problem.
type Team struct {
	// Rank counts from 0 among the shards at work, of which there are Size.
	Rank, Size int
	// Round numbers the deals from 1. At 0 the shard hears of no other, so all work is its own.
	Round int
	// Brief tells that the effort is cut into rounds, so that the shard stops with this one, and
	// has time for little but its own part.
	Brief bool
	// Dealt is the same for all shards of a round, which divide its open boxes. Known adds what
	// this one has learnt since.
	Dealt, Known Shared
	// Task tells people what the shard is working on.
	Task string
}

func newTeam(s Settings) Team { return Team{Rank: s.Shard, Size: max(1, len(s.Slabs))} }

// Provers returns how many shards lean towards proof: those of even rank.
func (t *Team) Provers() int { return (t.Size + 1) / 2 }

// ProofRank renumbers the shards, with those that lean towards proof first.
func (t *Team) ProofRank() int { return t.Rank/2 + t.Rank%2*t.Provers() }

// Proving reports whether the shard leans towards proof.
func (t *Team) Proving() bool { return t.Rank%2 == 0 }

// Stagger returns a fraction for the k-th shard to cut a range at. It is ½ for the first, and
// those of any number of shards lie well apart (the golden-ratio sequence).
func Stagger(k int) float64 {
	_, fraction := math.Modf(0.5 + math.Phi*float64(k))
	return fraction
}

// The provers that keep a tree.
const (
	KnapsackTree = iota
	PatternTree
	trees
)

// Shared is what shards pass on, besides their best plan and their bounds.
type Shared struct {
	Trees [trees]*branch.Tree
	// Guide is nil until the fractional problem has been worked on.
	Guide *Guide
	// Probes are packed apart, since older formats have none.
	Probes *Probes
}

// Guide is the fractional problem's solution, which steers every search. It never changes.
type Guide struct {
	Prices bound.Prices
	// Mix holds the shares of the norm's parts in the prices.
	Mix, Loads []float64
	// Gap is how far, relatively, the prices can be from the best, and 0 once they get no closer.
	Gap float64
}

// Join returns the best of both.
func (s Shared) Join(other Shared) Shared {
	for k, tree := range other.Trees {
		s.Trees[k] = branch.Join(s.Trees[k], tree)
	}
	if s.Guide == nil || (other.Guide != nil && other.Guide.Gap < s.Guide.Gap) {
		s.Guide = other.Guide
	}
	if s.Probes != other.Probes {
		s.Probes = s.Probes.With(other.Probes.All()...)
	}
	return s
}

// Bound returns what the trees prove.
func (s Shared) Bound() float64 {
	lower := 0.0
	for _, tree := range s.Trees {
		lower = max(lower, tree.Bound())
	}
	return lower
}

// Fit returns what can be packed of s, which proves as much. No box need be split whose bound
// reaches goal.
func (s Shared) Fit(goal float64) Shared {
	for k, tree := range s.Trees {
		s.Trees[k] = tree.Fit(goal)
	}
	if s.Guide != nil && len(bound.Certificate{s.Guide.Prices}.Fit()) == 0 {
		s.Guide = nil
	}
	s.Probes = s.Probes.fit()
	return s
}

// Write packs what Fit has returned.
func (s Shared) Write(w *wire.Writer) {
	for _, tree := range s.Trees {
		tree.Write(w)
	}
	if s.Guide == nil {
		bound.Certificate{}.Write(w)
		return
	}
	bound.Certificate{s.Guide.Prices}.Write(w)
	w.Floats(s.Guide.Mix)
	w.Floats(s.Guide.Loads)
	w.Float(s.Guide.Gap)
}

// ReadShared unpacks what Write packed for the given number of machines.
func ReadShared(r *wire.Reader, machines int) Shared {
	var s Shared
	for k := range s.Trees {
		s.Trees[k] = branch.Read(r)
	}
	if prices := bound.ReadCertificate(r, machines); len(prices) > 0 {
		s.Guide = &Guide{Prices: prices[0], Mix: r.Floats(), Loads: r.Floats(), Gap: r.Float()}
		for _, x := range slices.Concat(s.Guide.Mix, s.Guide.Loads) {
			if math.IsInf(x, 1) {
				r.Fail()
			}
		}
		if len(s.Guide.Loads) != machines {
			r.Fail()
		}
	}
	return s
}
