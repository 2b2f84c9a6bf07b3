package fractional

import (
	"math"

	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// market splits each job over its options by how nearly cheapest they are. The
// sharper it is, the closer it comes to giving each job to its cheapest.
type market struct {
	in        *instance.Instance
	list      *Shortlist
	sharpness float64
	// Every stride-th job stands for its neighbours, and so counts weight times.
	stride int
	weight float64

	cheapest []float64 // each entry's lowest price
	appeal   []float64 // the sum of its machines' shares
	demand   []float64 // the load that it attracts
	shares   [maxWidth]float64

	loads []float64
	moves float64
	worth float64 // as in bound.Prices, but over the shortlist only
}

// share weighs a cost that is a relative excess/sharpness above the cheapest.
// It is close to exp(-excess), and 0 from a cut-off on.
func share(excess float64) float64 {
	const cutoff = 8
	if !(excess < cutoff) {
		return 0
	}
	w := 1 - excess/cutoff
	w *= w
	w *= w
	return w * w
}

// sample thins the jobs to about the given number, unless moves are limited.
func (k *market) sample(jobs int) {
	k.stride, k.weight = max(1, k.in.Jobs/jobs), 1
	all, sampled := 0.0, 0.0
	for j, size := range k.in.Smallest {
		if all += size; j%k.stride == 0 {
			sampled += size
		}
	}
	if sampled > 0 && !k.in.Limited() {
		k.weight = all / sampled
	} else {
		k.stride = 1
	}
}

// clear sets the loads, moves and worth at the given prices, and returns the work done.
func (k *market) clear(prices []float64, move float64) int {
	in := k.in
	k.cheapest = EntryPrices(k.cheapest, in, prices)
	clear(k.appeal)
	clear(k.demand)
	k.worth, k.moves = 0, 0
	for i, e := range in.Entry {
		k.appeal[e] += share(k.sharpness * (prices[i]/k.cheapest[e] - 1))
		k.loads[i] = in.Base[i]
	}
	for j := 0; j < in.Jobs; j += k.stride {
		if !in.Limited() || in.Home[j] < 0 {
			k.place(k.list.Of(j), 0, math.Inf(1))
			continue
		}
		home := int(in.Home[j])
		size := in.Size(j, home)
		stays := k.place(k.list.Of(j), move, prices[home]*size)
		k.loads[home] += stays * size
		k.moves += 1 - stays
	}
	if k.worth *= k.weight; in.Limited() {
		k.worth -= move * float64(in.MaxMoves)
	}
	for i, e := range in.Entry {
		k.worth += prices[i] * in.Base[i]
		k.loads[i] += k.weight * k.demand[e] * share(k.sharpness*(prices[i]/k.cheapest[e]-1)) / k.appeal[e]
	}
	return (10*in.Jobs+3*k.list.Len())/k.stride + 15*in.Machines
}

// place splits one job, whose options cost extra, and returns the part that
// stays at home for the cost stay.
func (k *market) place(options []Option, extra, stay float64) float64 {
	least, second := stay, math.Inf(1)
	shares, best, worth := k.shares[:len(options)], -1, stay
	for o, option := range options {
		cost := k.cheapest[option.Entry]*option.Size + extra
		if cost < worth {
			worth = cost
		}
		cost *= float64(option.blur)
		shares[o] = cost
		if cost < least {
			least, second, best = cost, least, o
		} else if cost < second {
			second = cost
		}
	}
	k.worth += worth
	scale := k.sharpness / least
	if share((second-least)*scale) == 0 { // the usual case: a clear choice
		if best < 0 {
			return 1
		}
		k.demand[options[best].Entry] += options[best].Size
		return 0
	}
	stays := share((stay - least) * scale)
	total := stays
	for o, option := range options {
		shares[o] = share((shares[o]-least)*scale) * k.appeal[option.Entry]
		total += shares[o]
	}
	total = 1 / total
	for o, option := range options {
		k.demand[option.Entry] += shares[o] * total * option.Size
	}
	return stays * total
}
