package place

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/model"
)

// lossPatience is the work without progress after which the repair of one loss gives up.
const lossPatience = 300_000

// workPerDisplaced caps that work where a reserve is the next resort, which is cheap for few jobs.
const workPerDisplaced = 2000

// failover finds the fallbacks of a plan. For each domain in turn, it packs the jobs of that domain
// into the room that the others leave. That is a search of its own on fleet.Survive.Failover, in
// which the jobs that stay take room, but have no place and so never move.
type failover struct {
	*Search
	plan *Search
	// countedOn holds the machine on which each job is counted, and heldByOthers what they take there, by
	// machine and dimension.
	countedOn    []int32
	heldByOthers []int64
	machinesOf   [][]int32 // by domain
	// fallback holds those of the last plan that was accepted, and backs marks their machines. hints
	// are the ones to try first: the same, or those of makeRoom's last round.
	fallback, hints []int32
	backs           []bool
	// allowance is what further machines may still cost.
	allowance float64
	lastEmpty int32 // the latest machine without a job of its own to take a fallback, or -1
}

func newFailover(plan *Search) *failover {
	f := plan.f
	c := &failover{
		Search: newSearch(plan.book, f.Survive.Failover), plan: plan, machinesOf: make([][]int32, f.Survive.Domains),
		countedOn: slices.Repeat([]int32{model.Unplaced}, f.Given), lastEmpty: -1,
	}
	for i, d := range f.Survive.Domain {
		c.machinesOf[d] = append(c.machinesOf[d], int32(i))
	}
	c.accept(slices.Clone(c.countedOn))
	return c
}

func (c *failover) accept(fallback []int32) {
	c.fallback, c.hints, c.backs = fallback, fallback, c.f.Kept(fallback)
}

// fallbackTerms says how far a search for fallbacks may go.
type fallbackTerms struct {
	// spare marks the empty machines that are kept already. Others may cost allowance in all.
	spare     func(i int32) bool
	allowance float64
	// The search gives up once more than exposed jobs have no fallback.
	exposed  int
	patience int
	// reserving lets a job that fits nowhere have a reserve, in place of a further machine.
	reserving bool
}

// findFallbacks returns fallbacks for the present plan, which places all jobs, or nil if it gives up.
// The accepted ones stay where they still fit.
func (c *failover) findFallbacks(terms fallbackTerms) []int32 {
	f := c.plan.f
	c.follow(terms.spare)
	c.allowance = terms.allowance
	found, exposed := slices.Repeat([]int32{model.Unplaced}, f.Given), 0
	c.book.Beyond(func() {
		for _, jobs := range c.heaviestFirst() {
			if exposed += c.lose(jobs, found, terms); exposed > terms.exposed {
				found = nil
				return
			}
		}
	})
	c.goOn()
	return found
}

// follow takes in where the plan has its jobs, and which machines it keeps.
func (c *failover) follow(spare func(i int32) bool) {
	for j, i := range c.plan.at[:len(c.countedOn)] {
		if was := c.countedOn[j]; was != i {
			if was >= 0 {
				c.tally.Remove(j, was)
			}
			c.tally.Add(j, i)
			c.countedOn[j] = i
		}
	}
	copy(c.held, c.plan.held)
	c.heldByOthers = append(c.heldByOthers[:0], c.held...)
	for i := range int32(c.f.Machines) {
		c.open.put(i, !c.plan.empty(i) || spare(i))
	}
	c.work += 40*len(c.countedOn) + 10*c.f.Machines
}

// heaviestFirst returns the jobs of each domain that has some. The domain whose loss is most
// likely to fail comes first, and a spare machine that is bought for it serves the others too.
func (c *failover) heaviestFirst() [][]int32 {
	domain := c.plan.f.Survive.Domain
	weights := make([]float64, len(c.machinesOf))
	for _, i := range c.open.items {
		weights[domain[i]] += fleet.Bulk(c.row(c.held, i), c.scarcity)
	}
	domains := slices.DeleteFunc(c.plan.f.JobsByDomain(c.countedOn), func(jobs []int32) bool { return len(jobs) == 0 })
	weight := func(jobs []int32) float64 { return weights[domain[c.countedOn[jobs[0]]]] }
	slices.SortStableFunc(domains, func(a, b []int32) int { return cmp.Compare(weight(b), weight(a)) })
	c.work += 150 * len(domains)
	return domains
}

// lose writes to found the fallbacks of one domain's jobs, and returns how many get none.
func (c *failover) lose(jobs, found []int32, terms fallbackTerms) (exposed int) {
	f := c.plan.f
	domain := f.Survive.Domain[c.countedOn[jobs[0]]]
	var lost, displaced []int32
	for _, i := range c.machinesOf[domain] {
		if c.open.has(i) {
			c.open.put(i, false)
			lost = append(lost, i)
		}
	}
	for _, j := range jobs {
		if c.tally.Remove(int(j), c.countedOn[j]); !f.Confined(int(j)) {
			displaced = append(displaced, j)
		}
	}
	c.pack(displaced, domain, terms)
	for _, j := range displaced {
		if found[j] = c.at[j]; found[j] < 0 {
			exposed++
		}
		c.leaveOut(j)
	}
	for _, j := range jobs {
		c.tally.Add(int(j), c.countedOn[j])
	}
	for _, i := range lost {
		c.open.add(i)
	}
	c.work += 2 * len(c.machinesOf[domain])
	return exposed
}

// pack places what it can of the displaced jobs: greedily, then by repair, then on further machines.
func (c *failover) pack(displaced []int32, lost int32, terms fallbackTerms) {
	for _, j := range displaced {
		if i := c.hints[j]; i >= 0 && c.open.has(i) && c.fits(j, i) {
			c.move(j, i)
		}
	}
	left := c.placeFallbacks(displaced, -1)
	if len(left) == 0 {
		return
	}
	patience := terms.patience
	if terms.reserving {
		patience = min(patience, workPerDisplaced*len(displaced))
	}
	for _, j := range slices.Backward(left) {
		// A job that was exposed before is not worth a repair in each attempt.
		if (c.fallback[j] >= 0 || terms.exposed == math.MaxInt) && c.fitsAloneOn(j, c.heldByOthers) {
			c.move(j, model.Unplaced)
		}
	}
	if c.resetWeights(); c.repair(patience) != repaired {
		c.shed()
		for _, j := range displaced {
			c.unpool(j)
		}
	}
	left = c.placeFallbacks(displaced, -1)
	if terms.reserving {
		for _, j := range left {
			c.reserveFor(j)
		}
		return
	}
	for len(left) > 0 {
		i := c.bestBuy(left, lost)
		if i < 0 {
			return
		}
		c.open.add(i)
		c.allowance -= c.f.Price[c.f.Entry[i]]
		left = c.placeFallbacks(left, i)
	}
}

// placeFallbacks places the jobs that have no machine, the largest first, and returns those that fit
// nowhere. They go only to the machine bought, unless that is negative.
func (c *failover) placeFallbacks(jobs []int32, bought int32) (left []int32) {
	jobs = slices.DeleteFunc(slices.Clone(jobs), func(j int32) bool { return c.at[j] >= 0 })
	slices.SortStableFunc(jobs, func(a, b int32) int { return cmp.Compare(c.bulk(b), c.bulk(a)) })
	width := widthFor(4 * len(c.countedOn))
	for _, j := range jobs {
		// An empty machine takes job after job, which saves looking for one among many full ones.
		i := c.lastEmpty
		if bought >= 0 {
			i = bought
		}
		fits := i >= 0 && c.open.has(i) && c.fits(j, i)
		if !fits && bought < 0 {
			if i, fits = c.choose(j, width); !fits && len(c.open.items) > persistence*width {
				i, fits = c.choose(j, len(c.open.items)/persistence+1)
			}
		}
		if c.work += 200; !fits {
			left = append(left, j)
			continue
		}
		if c.move(j, i); c.plan.empty(i) {
			c.lastEmpty = i
		}
	}
	return left
}

// bestBuy returns the closed machine outside the lost domain that takes the jobs left at the least
// price for what it takes, or -1. Of equal ones, that in the domain with the fewest machines serves
// most other losses.
func (c *failover) bestBuy(left []int32, lost int32) int32 {
	const mostTried = 8
	f, domain := c.f, c.plan.f.Survive.Domain
	var wanted fleet.Vector
	for _, j := range left {
		fleet.Add(wanted[:], f.Least(int(j)), 1)
	}
	open := make([]int, len(c.machinesOf))
	for _, i := range c.open.items {
		open[domain[i]]++
	}
	// Both ends of the list, in case the largest jobs fit nowhere.
	tried := slices.Concat(left[:min(len(left), mostTried)], left[max(0, len(left)-mostTried):])
	best, least := int32(-1), math.Inf(1)
	for i := range int32(f.Machines) {
		price := f.Price[f.Entry[i]]
		if c.open.has(i) || domain[i] == lost || !c.plan.usable[i] || price > c.allowance {
			continue
		}
		part := 1.0
		for r, room := range f.Row(f.Room, f.Entry[i]) {
			if wanted[r] > 0 {
				part = min(part, max(0.01, float64(room)/float64(wanted[r])))
			}
		}
		cost := price / part
		if (cost < least || (cost == least && open[domain[i]] < open[domain[best]])) && slices.ContainsFunc(tried, func(j int32) bool { return c.fits(j, i) }) {
			best, least = i, cost
		}
	}
	c.work += (10 + 5*c.dims) * f.Machines
	return best
}
