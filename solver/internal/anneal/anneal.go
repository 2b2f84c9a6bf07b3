// Package anneal improves assignments by simulated annealing over chains of moves.
//
// One energy serves every objective. It blends the prices of the fractional
// problem, which keep the jobs on cheap machines, with a separable fit of the
// objective, which keeps the loads in shape.
package anneal

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/bound"
	"github.com/normlb/normlb/solver/internal/relax"
	"github.com/normlb/normlb/solver/internal/run"
	"github.com/normlb/normlb/solver/internal/tune"
	"github.com/normlb/normlb/solver/norm"
)

// Annealer keeps its assignment and its temperature from one cycle to the next.
type Annealer struct {
	*run.Run
	s   state
	fit *fit
	watch

	prices []float64
	shares []float64 // of the norm's parts
	loads  []float64
	reach  float64
	grain  float64

	// capped means that the objective is the makespan. The one hinge is then a
	// target just below the best, and each machine learns its own stiffness.
	capped    bool
	stiffness []float64
	dive      float64

	temperature float64
	// pressed samples the machines by what they would gain from losing a job.
	pressed [64]int32
	fo      int
}

// New prepares to anneal on r, which must have an assignment.
func New(r *run.Run) *Annealer {
	m := r.Machines
	a := &Annealer{
		Run: r, fit: newFit(m), watch: newWatch(m), grain: bound.Grain(r.Instance),
		shares: make([]float64, len(r.Form)), loads: make([]float64, m), stiffness: make([]float64, m),
		s: state{
			in: r.Instance, list: &relax.Shortlist{}, machines: make([]machine, m),
			assignment: make([]int32, r.Jobs), slot: make([]int32, r.Jobs), random: r.Rand.Uint64(),
			depth: int(tune.Get("depth", 4)), breadth: int(tune.Get("breadth", 32)), maxSteps: int(tune.Get("maxsteps", 20)),
		},
	}
	for k := range a.shares {
		a.shares[k] = 1 / float64(len(a.shares))
	}
	steps, ordered := r.Form.Ordered()
	a.capped = ordered && !r.Poisson && len(steps) == 1 && steps[0].Count == 1 && m > 1
	a.reach = norm.Lp{P: 1}.Value(r.Smallest) / float64(max(1, r.Jobs))
	return a
}

// Guide sets the prices, and lists the placements that are cheap at them.
func (a *Annealer) Guide(prices bound.Prices) {
	a.prices, a.s.movePrice = prices.Total(), prices.Move
	width := min(int(tune.Get("width", 16)), max(6, 400_000/max(1, a.Jobs)))
	a.Spend(a.s.list.Fill(a.Instance, a.prices, width, 1e-3))
	a.s.cheapest = relax.EntryPrices(nil, a.Instance, a.prices)
	for i, price := range a.prices {
		a.s.machines[i].price = price
		a.stiffness[i] = price
	}
	if a.temperature == 0 {
		a.temperature = 0.05 * a.reach * norm.Lp{P: 1}.Value(a.prices) / float64(a.Machines)
	}
}

// Share sets how much each part of the norm counts at first.
func (a *Annealer) Share(mix []float64) { copy(a.shares, mix) }

// Shortlist returns the placements that the annealer draws on.
func (a *Annealer) Shortlist() *relax.Shortlist { return a.s.list }

// Cycle cools an assignment over the given work. Its thresholds are guessed from
// the load vector guess.
// A makespan aims below the best by the part dive of the gap.
func (a *Annealer) Cycle(from []int32, guess []float64, dive float64, work int) {
	s := &a.s
	a.dive = dive
	s.load(from)
	allowance := a.allowance(s.moves)
	if a.Limited() {
		allowance = a.MaxMoves
	}
	a.floor, a.fit.hinges = math.Inf(-1), nil
	a.fit.rank(guess)
	a.refit()
	hot, cold := tune.Get("hot", 0.3), tune.Get("cold", 0.01)
	k0, k1 := tune.Get("k0", 0.15), tune.Get("k1", 1)
	if a.capped {
		k0, k1 = tune.Get("c0", 0.5), tune.Get("c1", 0.5)
	}
	start, epoch := a.Meter.Spent(), max(int(tune.Get("epoch", 20000)), 200*a.Machines)
	refitAt, priceAt, logAt := start, start, 0.0
	for !a.Stopped() {
		progress := float64(a.Meter.Spent()-start) / float64(work)
		if progress >= 1 {
			break
		}
		a.readLoads()
		if now := a.Meter.Spent(); now >= refitAt && !a.capped {
			a.fit.rank(a.loads)
			a.reshare()
			a.refit()
			refitAt = now + 20*(a.Meter.Spent()-now)
		}
		blend := k0 * math.Pow(k1/k0, progress)
		if a.capped {
			a.retarget(blend)
		} else {
			a.rethreshold(blend, progress)
		}
		if now := a.Meter.Spent(); a.Home != nil && now >= priceAt {
			a.priceMoves(allowance)
			priceAt = now + 100*a.Jobs
		}
		s.restrain()
		heat, tries, acc := a.sweep(epoch)
		want := hot * math.Pow(cold/hot, progress)
		if acc*10 > tries {
			heat = math.Inf(1)
		}
		a.temperature *= math.Exp(tune.Get("gain", 0.05) * max(-4, 1-heat/(want*float64(epoch)/1000)))
		if tune.Debug && progress >= logAt {
			logAt += 0.1
			tune.Log("  p %.2f T %.3g tries %d acc %d heat %.2f cur %.7g best %.7g hinges %v stiff %.3g moves %d fee %.3g", progress, a.temperature/(a.reach*norm.Lp{P: 1}.Value(a.prices)/float64(a.Machines)), tries, acc, heat, a.Value(a.loads), a.Objective(), s.hinges, norm.Lp{P: 1}.Value(a.stiffness), s.moves, s.movePrice/a.temperature)
		}
	}
	a.Offer(s.assignment)
}

// allowance returns how many moves a cycle that starts with the given number may
// make: a few more than that, or many more while the gap is wide.
func (a *Annealer) allowance(moves int) int {
	gap := 1 - a.Bound()/a.Objective()
	return min(a.MaxMoves, int(float64(moves+2)*(1+tune.Get("ag", 0.1)+tune.Get("agg", 5)*gap)))
}

// priceMoves keeps the number of moves near the allowance.
func (a *Annealer) priceMoves(allowance int) {
	s := &a.s
	rate := 1 + tune.Get("mrate", 0.1)
	if s.moves > allowance {
		s.movePrice = max(s.movePrice, 4*a.temperature) * rate
	} else {
		s.movePrice /= rate
	}
	s.load(s.assignment)
}

func (a *Annealer) readLoads() {
	for i := range a.s.machines {
		a.loads[i] = a.s.machines[i].load
	}
}

// sweep tries chains for the given work. It returns the energy gained by those
// that went uphill, in units of the temperature.
func (a *Annealer) sweep(work int) (heat float64, tries, acc int) {
	s := &a.s
	a.focus()
	for s.work < work {
		tries++
		j := int32(s.below(a.Jobs))
		if s.below(100) < a.fo {
			if members := s.machines[a.pressed[s.below(len(a.pressed))]].members; len(members) > 0 {
				j = members[s.below(len(members))].job
			}
		}
		if !s.try(j, a.temperature*exponentials[s.below(len(exponentials))]) {
			continue
		}
		if s.change > 1e-6*a.temperature {
			acc++
		}
		heat += max(0, s.change)
		for _, link := range s.chain[:s.length] {
			from, to := s.assignment[link.job], link.to
			before := a.tangent[from]*s.machines[from].load + a.tangent[to]*s.machines[to].load
			s.move(link.job, to)
			a.floor += a.tangent[from]*s.machines[from].load + a.tangent[to]*s.machines[to].load - before
		}
		a.look()
	}
	a.Spend(s.work)
	s.work = 0
	return heat / a.temperature, tries, acc
}

func (a *Annealer) focus() {
	a.fo = int(tune.Get("fo", 10))
	total := 0.0
	for i := range a.s.machines {
		m := &a.s.machines[i]
		total += max(0, m.strain-a.s.strain(m, m.load-a.reach))
		a.loads[i] = total
	}
	for k := range a.pressed {
		i, _ := slices.BinarySearch(a.loads, total*(float64(k*1024+a.s.below(1024))+0.5)/float64(1024*len(a.pressed)))
		a.pressed[k] = int32(min(i, a.Machines-1))
	}
	a.readLoads()
	a.s.work += 10*a.Machines + 20*len(a.pressed)
}

// exponentials are the quantiles of the exponential distribution.
var exponentials = func() (table [1024]float64) {
	for k := range table {
		table[k] = -math.Log((float64(k) + 0.5) / float64(len(table)))
	}
	return table
}()

// retarget aims the makespan just below the best. Machines above the target
// stiffen and all relax a little, so that about one is above it at a time.
func (a *Annealer) retarget(blend float64) {
	weight := a.Form[0].Weights[0]
	step := max(a.grain, a.dive*(a.Objective()-a.Bound()))
	target := bound.RoundUp((a.Objective()-step)/weight, a.Unit)
	if a.Target != nil {
		target = *a.Target / weight
	}
	a.s.hinges = append(a.s.hinges[:0], hinge{threshold: target, weight: 1, count: 1})
	rate := tune.Get("rate", 0.02)
	decay := 1 / (1 + rate*tune.Get("over", 4)/float64(a.Machines))
	floor := 0.01 * weight / float64(a.Machines)
	for i := range a.s.machines {
		m := &a.s.machines[i]
		if m.load > target*(1+1e-12) {
			a.stiffness[i] *= 1 + rate
		}
		a.stiffness[i] = min(max(a.stiffness[i]*decay, 1.05*blend*m.price, floor*0.1), tune.Get("cap", 20)*max(floor, m.price))
		m.slope, m.stiffness = -blend*m.price, a.stiffness[i]
	}
	a.Spend(10 * a.Machines)
}

// rethreshold nudges each threshold towards having its count of machines above it.
func (a *Annealer) rethreshold(blend, progress float64) {
	for k := range a.fit.hinges {
		h := &a.fit.hinges[k]
		above, level, spread := 0, 0, 0.0
		for _, load := range a.loads {
			if load > h.threshold {
				above++
			} else if load == h.threshold {
				level++
			}
			spread += min(a.reach, math.Abs(load-h.threshold))
		}
		m := float64(a.Machines)
		// With too few machines above it, a hinge cannot get a plateau of equal loads down.
		count := max(h.count, int(tune.Get("pl", 0.15)*m*(1-progress))+int(tune.Get("pl0", 1)))
		excess := max(0, above-count) - max(0, count-above-level)
		if progress >= tune.Get("fix", 0) {
			h.threshold += tune.Get("trate", 0.05) * (spread/m + 0.01*a.reach) * float64(excess) / min(m, float64(count+above))
		}
	}
	a.s.hinges = a.fit.hinges
	for i := range a.s.machines {
		m := &a.s.machines[i]
		m.slope, m.curve, m.stiffness = blend*(a.fit.slopes[i]-m.price), blend*a.fit.curves[i], blend
	}
	a.Spend(a.Machines * (5 + 4*len(a.fit.hinges)))
}

// reshare shifts weight to the part of the norm that is largest.
func (a *Annealer) reshare() {
	if len(a.shares) == 1 {
		return
	}
	const rate = 0.05
	values := make([]float64, len(a.shares))
	for k := range values {
		values[k] = a.Form[k].Value(a.fit.sorted)
	}
	a.shares[slices.Index(values, slices.Max(values))] += rate
	for k := range a.shares {
		a.shares[k] /= 1 + rate
	}
}
