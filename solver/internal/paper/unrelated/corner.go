package unrelated

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/paper/guess"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// box is a set of assignments, named by what the paper guesses about an optimum.
type box struct {
	loads guess.Range // t
	costs guess.Range // ζ: the costs of the m costliest jobs, on the same positions
	pins  []pin       // C, as far as it is decided
}

// pin says that a job is, or is not, on an entry.
type pin struct {
	pair
	on bool
}

// margin lets an assignment stay in a box although its sums were rounded.
const margin = tol.Exact

// floor returns what no Top norm of an assignment in b is below. Those of the
// costliest jobs are at most those of the loads.
func (b box) floor(profile bound.Profile) bound.Profile {
	floor := slices.Clone(profile)
	for _, g := range []guess.Range{b.loads, b.costs} {
		for l, top := range guess.Tops(g.ExpandDown(g.Low)) {
			floor[l] = max(floor[l], top)
		}
	}
	return floor
}

// corner is the data of LP(t, ζ, C) at the upper corner of a box.
type corner struct {
	in *instance.Instance
	// t is the expanded guess of the loads. No Top norm of an assignment in the
	// box is below that of floor.
	t, floor []float64
	// counts are the rows (5) that no other implies, by falling threshold. The
	// row for ℓ = 1 is in limits: the largest size that fits on each entry.
	counts []countRow
	limits []float64
	// pinned holds the sizes of the jobs that C speaks of, with +Inf for the
	// pairs that constraint (6) rules out.
	pinned map[int32][]float64
}

// newCorner returns nil if b plainly holds no assignment.
func newCorner(in *instance.Instance, b box, profile bound.Profile) *corner {
	c := &corner{in: in, t: b.loads.Expand(b.loads.High), floor: b.floor(profile).Loads(in.Unit), pinned: map[int32][]float64{}}
	room := 0.0
	for i := range c.t {
		c.t[i] *= 1 + margin
		c.floor[i] = bound.Safe(c.floor[i])
		if room += c.t[i] - c.floor[i]; room < 0 {
			return nil
		}
	}
	zeta := b.costs.High
	for k, l := range b.costs.At {
		if k > 0 && zeta[k] < zeta[k-1] {
			c.counts = append(c.counts, countRow{position: l, threshold: zeta[k], costly: l <= b.costs.Costly()})
		}
	}
	for e := range in.Entries {
		c.limits = append(c.limits, min(zeta[0], c.t[0]-in.Base[in.First[e]]))
	}
	for _, p := range b.pins {
		sizes := slices.Clone(c.sizes(p.job))
		for e := range sizes {
			if (e == int(p.entry)) != p.on {
				sizes[e] = math.Inf(1)
			}
		}
		c.pinned[p.job] = sizes
	}
	return c
}

func (c *corner) sizes(job int32) []float64 {
	if sizes, ok := c.pinned[job]; ok {
		return sizes
	}
	return c.in.Row(int(job))
}

func (c *corner) allows(p pair) bool { return c.sizes(p.job)[p.entry] <= c.limits[p.entry] }

// level returns the first count row that a job of this size is in. It is in all
// later ones too.
func (c *corner) level(size float64) int {
	k := len(c.counts)
	for k > 0 && size > c.counts[k-1].threshold {
		k--
	}
	return k
}
