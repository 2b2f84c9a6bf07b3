// Package identical solves problems on identical machines: by list scheduling
// and the PTAS of section 5, and by a Packer that aims at the exact optimum.
package identical

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/find/lightest"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/model"
)

// unplaced marks a job that has no machine yet.
const unplaced = -1

// List is Graham's list scheduling, with the longest jobs first. It is within 2
// of the optimum under every norm (Theorem 5.2), and bound.NewProfile proves it.
func List(r *ledger.Run) {
	c := newCore(r)
	c.offer(c.complete(c.empty()))
}

// core is what remains of a problem once each job that is at least the mean load
// of the rest has a machine to itself (step P2). Some optimum is like that under
// every norm: a job beside such a one can move to a machine below the mean, which
// raises no Top norm. The core counts loads without the equal existing ones.
type core struct {
	in    *instance.Instance
	run   *ledger.Run
	order []int32   // all jobs, the longest first
	alone []float64 // the sizes of those with a machine to themselves

	sizes    []float64 // of the other jobs, falling
	machines int
	total    float64
}

func newCore(r *ledger.Run) *core {
	c := &core{in: r.In, run: r, order: r.In.LongestFirst()}
	sizes, rests := make([]float64, r.In.Jobs), make([]float64, r.In.Jobs+1)
	lost := 0.0 // compensates for rounding
	for n := r.In.Jobs - 1; n >= 0; n-- {
		sizes[n] = r.In.Smallest[c.order[n]]
		rests[n] = rests[n+1] + (sizes[n] - lost)
		lost = (rests[n] - rests[n+1]) - (sizes[n] - lost)
	}
	n := 0
	for n < min(r.In.Jobs, r.In.Machines-1) && sizes[n]*float64(r.In.Machines-n) >= rests[n] {
		n++
	}
	c.alone, c.sizes, c.machines, c.total = sizes[:n], sizes[n:], r.In.Machines-n, rests[n]
	r.Spend(20 * r.In.Jobs)
	return c
}

// trivial reports whether every way to complete the core is optimal.
func (c *core) trivial() bool { return c.machines == 1 || c.total == 0 }

func (c *core) mean() float64 { return c.total / float64(c.machines) }

// span returns the range of the core's loads in the optimum with the most even
// ones. No job of it can move to even them further, so the largest and the
// smallest differ by at most one job, and by at most a factor of 2 (Claim 5.3).
func (c *core) span() (low, high float64) {
	const doubt = tol.Exact
	mean := c.mean()
	return max(mean/2, mean-c.sizes[0]) * (1 - doubt), (mean + c.sizes[0]) * (1 + doubt)
}

// profile returns the simple bounds on the Top norms of the core.
func (c *core) profile() bound.Profile {
	c.run.Spend(200 * c.machines)
	if len(c.alone) == 0 && c.in.Base[0] == 0 {
		return bound.NewProfile(c.in)
	}
	c.run.Spend(50 * len(c.sizes))
	in, err := instance.New(&model.Problem{Machines: []model.Entry{{Count: c.machines}}, Sizes: c.sizes})
	if err != nil { // the sizes are too small to add up
		return make(bound.Profile, c.machines+1)
	}
	return bound.NewProfile(in)
}

// whole returns the loads of all machines, given those of the core.
func (c *core) whole(loads []float64) []float64 {
	all := slices.Concat(c.alone, loads)
	for i := range all {
		all[i] += c.in.Base[0]
	}
	return all
}

// floor returns a lower bound on the objective, given one on each Top norm of
// the core.
func (c *core) floor(profile bound.Profile) float64 {
	loads := c.whole(profile.Loads(c.in.Unit))
	c.run.Spend(50*c.in.Machines + c.in.FloorWork(loads))
	return bound.Safe(c.in.Floor(loads))
}

// empty returns a placement of the core's jobs in which none is placed.
func (c *core) empty() []int32 { return slices.Repeat([]int32{unplaced}, len(c.sizes)) }

func (c *core) loads(placement []int32) []float64 {
	loads := make([]float64, c.machines)
	for j, i := range placement {
		if i != unplaced {
			loads[i] += c.sizes[j]
		}
	}
	c.run.Spend(2 * len(placement))
	return loads
}

func (c *core) sortedLoads(placement []int32) []float64 { return form.Sort(nil, c.loads(placement)) }

// complete gives each unplaced job to the least loaded machine, and returns
// placement.
func (c *core) complete(placement []int32) []int32 {
	machines := lightest.New(c.loads(placement))
	for j, i := range placement {
		if i == unplaced {
			placement[j] = machines.Add(c.sizes[j])
		}
	}
	c.run.Spend(50 * (len(placement) + c.machines))
	return placement
}

// offer hands the run the assignment that a complete placement stands for (step P6).
func (c *core) offer(placement []int32) {
	assignment := make([]int32, c.in.Jobs)
	for n, j := range c.order {
		if n < len(c.alone) {
			assignment[j] = int32(n)
		} else {
			assignment[j] = int32(len(c.alone)) + placement[n-len(c.alone)]
		}
	}
	c.run.Offer(assignment)
}

// adopt returns the placement that is most like an assignment of all jobs.
func (c *core) adopt(assignment []int32) []int32 {
	names := make([]int32, c.in.Machines)
	for _, j := range c.order[:len(c.alone)] {
		names[assignment[j]] = unplaced
	}
	next := int32(0)
	for i := range names {
		if names[i] == unplaced || int(next) == c.machines {
			names[i] = unplaced
		} else {
			names[i] = next
			next++
		}
	}
	placement := make([]int32, len(c.sizes))
	for n, j := range c.order[len(c.alone):] {
		placement[n] = names[assignment[j]]
	}
	return c.complete(placement)
}
