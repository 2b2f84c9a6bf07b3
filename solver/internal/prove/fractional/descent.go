package fractional

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/normlb/normlb/solver/internal/ledger"
)

const (
	// leastNewShare keeps a job from being cut into slivers over many equal machines.
	leastNewShare = 0.01
	// mostPrice keeps costs finite, however far a pass drives a price.
	mostPrice = 1e100
)

// descent is one pass of block coordinate descent on the augmented Lagrangian.
// Kind after kind shifts jobs to its cheapest site, until the prices, which
// follow the loads, make that no cheaper than where they came from.
type descent struct {
	flow   *flow
	prices sitePrices
	// slopes tell how quickly the logarithm of a site's price rises with the work
	// that it gets, and moveSlope likewise for the price of a move.
	slopes    []float64
	moveSlope float64
	// lowest is each entry's lowest price, which the site in cheapest has.
	lowest   []float64
	cheapest []int32
	work     int
}

func newDescent(f *flow, prices sitePrices, slopes []float64, moveSlope float64) *descent {
	d := &descent{
		flow: f, prices: prices, slopes: slopes, moveSlope: moveSlope,
		lowest: make([]float64, f.in.Entries), cheapest: make([]int32, f.in.Entries),
	}
	for e := range d.cheapest {
		d.rank(int32(e))
	}
	return d
}

// rank finds the cheapest site of an entry.
func (d *descent) rank(e int32) {
	best := e
	if in := d.flow.in; in.Limited() {
		prices := d.prices.load[in.First[e]:in.First[e+1]]
		best = in.First[e] + int32(floats.MinIdx(prices))
		d.work += len(prices)
	}
	d.cheapest[e], d.lowest[e] = best, d.prices.load[best]
}

// follow returns the factor by which a price changes when its logarithm would by x.
func follow(x float64) float64 {
	if x < 0 {
		return 1 / (1 - x)
	}
	return 1 + x
}

// put adds an amount of a kind to a site, or takes it away.
func (d *descent) put(k *kind, site int32, amount float64) {
	f := d.flow
	d.prices.load[site] = min(mostPrice, max(1/mostPrice, d.prices.load[site]*follow(d.slopes[site]*amount*f.size(k, site))))
	if e := f.in.Entry[f.first[site]]; site == d.cheapest[e] && amount > 0 {
		d.rank(e)
	} else if d.prices.load[site] < d.lowest[e] {
		d.cheapest[e], d.lowest[e] = site, d.prices.load[site]
	}
}

// cheapestEntry is the hot loop.
func cheapestEntry(sizes, prices []float64) int {
	best, least := 0, math.Inf(1)
	prices = prices[:len(sizes)]
	for e, size := range sizes {
		if cost := size * prices[e]; cost < least {
			best, least = e, cost
		}
	}
	return best
}

// target returns the cheapest site for a kind.
func (d *descent) target(k *kind) int32 {
	f := d.flow
	d.work += 30 + f.in.Entries
	site := d.cheapest[cheapestEntry(f.in.Row(int(k.jobs[0])), d.lowest)]
	if home := f.home(k); home >= 0 && f.cost(k, home, d.prices) <= f.cost(k, site, d.prices) {
		return home
	}
	return site
}

// start places a kind that has no shares yet: at home, or in a few portions.
func (d *descent) start(k *kind) {
	if home := d.flow.home(k); home >= 0 {
		k.shares = append(k.shares, share{site: home, amount: float64(len(k.jobs))})
		return
	}
	portions := min(len(k.jobs), len(d.slopes))
	for range portions {
		site, amount := d.target(k), float64(len(k.jobs))/float64(portions)
		d.put(k, site, amount)
		if at := k.find(site); at >= 0 {
			k.shares[at].amount += amount
		} else {
			k.shares = append(k.shares, share{site: site, amount: amount})
		}
	}
}

// shift sends jobs from each of a kind's sites to its cheapest, and
// reports whether anything went.
func (d *descent) shift(k *kind) bool {
	f, to := d.flow, d.target(k)
	if len(k.shares) == 1 && k.shares[0].site == to {
		return false
	}
	known, shifted, arrived := k.find(to) >= 0, false, 0.0
	kept := k.shares[:0]
	for _, from := range k.shares {
		if from.site == to {
			arrived += from.amount
			continue
		}
		if amount := d.step(k, from, to); amount > 0 && (known || amount >= min(from.amount, leastNewShare)) {
			d.put(k, from.site, -amount)
			d.put(k, to, amount)
			d.prices.move *= follow(d.moveSlope * amount * (f.moved(k, to) - f.moved(k, from.site)))
			from.amount, arrived, shifted = from.amount-amount, arrived+amount, true
		}
		if d.work += 50; from.amount > 0 {
			kept = append(kept, from)
		}
	}
	if k.shares = kept; arrived > 0 {
		k.shares = append(k.shares, share{site: to, amount: arrived})
	}
	return shifted
}

// step returns how much of a share should go to another site, by Newton's method.
func (d *descent) step(k *kind, from share, to int32) float64 {
	f := d.flow
	leaving, arriving, moved := f.size(k, from.site), f.size(k, to), f.moved(k, to)-f.moved(k, from.site)
	before, after := d.prices.load[from.site]*leaving, d.prices.load[to]*arriving
	gain := before - after - d.prices.move*moved
	if !(gain > 0) {
		return 0
	}
	curve := before*d.slopes[from.site]*leaving + after*d.slopes[to]*arriving + d.prices.move*d.moveSlope*moved*moved
	return min(from.amount, gain/curve)
}

// run makes the pass. Unless the kinds have yet to be placed, it ends when r stops.
func (d *descent) run(r *ledger.Run) {
	for n := range d.flow.kinds {
		k := &d.flow.kinds[n]
		placed := len(k.shares) > 0
		if !placed {
			d.start(k)
		}
		// A kind of many jobs may want many sites.
		for range min(len(k.jobs), 1+len(d.slopes)/4) {
			if !placed || !d.shift(k) {
				break
			}
		}
		goOn := r.Spend(d.work)
		if d.work = 0; !goOn && placed {
			return
		}
	}
}
