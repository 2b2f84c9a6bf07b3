package poisson

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// maxTableRate is the largest rate whose distribution is tabulated. Above
	// it, quantile is right to a thousandth of a count even in the far tails.
	maxTableRate = 1000
	// rareTotal is the total rate below which most plain samples would be empty.
	rareTotal = 1
)

// drawer samples load vectors. It turns one random number into each count, so
// that near rates with equal seeds give near samples.
type drawer struct {
	source rand.PCG
	table  []float64
	counts []float64 // sample by sample
}

// draw returns n samples one after the other, each sorted from the largest
// count down. Below rareTotal, they are those with at least two events.
func (d *drawer) draw(groups []group, machines, n int, seed uint64) []float64 {
	d.source.Seed(seed, 0x9e3779b97f4a7c15)
	d.counts = slices.Grow(d.counts[:0], n*machines)[:n*machines]
	clear(d.counts)
	if total := totalRate(groups); total < rareTotal {
		d.drawEvents(groups, machines, total)
	} else {
		d.drawCounts(groups, machines)
	}
	for sample := range slices.Chunk(d.counts, machines) {
		slices.Sort(sample)
		slices.Reverse(sample)
	}
	return d.counts
}

// uniform returns a number strictly between 0 and 1.
func (d *drawer) uniform() float64 { return (float64(d.source.Uint64()>>12) + 0.5) / (1 << 52) }

func (d *drawer) drawCounts(groups []group, machines int) {
	i := 0
	for _, g := range groups {
		if g.rate <= maxTableRate {
			d.table = g.appendMasses(d.table[:0], g.low, 1)
			for k := 1; k < len(d.table); k++ {
				d.table[k] += d.table[k-1]
			}
		}
		for end := i + g.count; i < end; i++ {
			for cell := i; cell < len(d.counts); cell += machines {
				if g.rate > maxTableRate {
					d.counts[cell] = quantile(g.rate, d.uniform())
				} else {
					d.counts[cell] = g.low + float64(locate(d.table, d.uniform()))
				}
			}
		}
	}
}

func (d *drawer) drawEvents(groups []group, machines int, total float64) {
	d.table = d.table[:0]
	share := 0.0
	for _, g := range groups {
		for range g.count {
			share += g.rate / total
			d.table = append(d.table, share)
		}
	}
	several := overTwo(total)
	for sample := range slices.Chunk(d.counts, machines) {
		events, chance := 2, 1.0
		for left := d.uniform()*several - 1; left > 0 && chance > negligible; left -= chance {
			events++
			chance *= total / float64(events)
		}
		for range events {
			sample[locate(d.table, d.uniform())]++
		}
	}
}

// overTwo returns P(X ≥ 2) / P(X = 2) for a rate below rareTotal.
func overTwo(rate float64) float64 {
	sum := 0.0
	for k, chance := 3.0, 1.0; chance > negligible; k++ {
		sum += chance
		chance *= rate / k
	}
	return sum
}

// locate returns the first index at which the rising table reaches u.
func locate(table []float64, u float64) int {
	low, high := 0, len(table)-1
	for low < high {
		if middle := (low + high) / 2; table[middle] < u {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// quantile inverts the distribution of a large rate by its expansion about the
// normal one.
func quantile(rate, u float64) float64 {
	z, root := math.Sqrt2*math.Erfinv(2*u-1), math.Sqrt(rate)
	zz := z * z
	return math.Floor(rate + root*z + (2+zz)/6 - z*(2+zz)/(72*root) + (-8.0/405+zz*(7.0/810+zz/270))/rate)
}

func totalRate(groups []group) float64 {
	total := 0.0
	for _, g := range groups {
		total += g.rate * float64(g.count)
	}
	return total
}
