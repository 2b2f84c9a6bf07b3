package unrelated

import (
	"cmp"
	"slices"

	"github.com/normlb/normlb/solver/internal/instance"
)

// pair is a job on an entry.
type pair struct{ job, entry int32 }

// part is the amount of a job that the LP puts on an entry.
type part struct {
	pair
	amount float64
}

func sizeOf(in *instance.Instance, p pair) float64 { return in.Row(int(p.job))[p.entry] }

// meanLoads returns for each machine the mean load of its entry.
func meanLoads(in *instance.Instance, parts []part) []float64 {
	totals := make([]float64, in.Entries)
	for _, p := range parts {
		totals[p.entry] += p.amount * sizeOf(in, p.pair)
	}
	loads := slices.Clone(in.Base)
	for i, e := range in.Entry {
		loads[i] += totals[e] / float64(in.Count(int(e)))
	}
	return loads
}

// spread deals each entry's parts to its machines, splitting few. A machine gets
// at most the mean load, or else a single part. Either way, rounding leaves it
// within the mean plus its costliest job.
func spread(in *instance.Instance, parts []part) []Share {
	shares := make([]Share, 0, len(parts))
	pooled := make(map[int32][]part)
	for _, p := range parts {
		if in.Count(int(p.entry)) == 1 {
			shares = append(shares, Share{p.job, in.First[p.entry], p.amount})
		} else {
			pooled[p.entry] = append(pooled[p.entry], p)
		}
	}
	for e := range int32(in.Entries) {
		if len(pooled[e]) > 0 {
			shares = spreadEntry(in, shares, pooled[e], in.First[e], in.First[e+1])
		}
	}
	return shares
}

func spreadEntry(in *instance.Instance, shares []Share, parts []part, from, to int32) []Share {
	load := func(p part) float64 { return p.amount * sizeOf(in, p.pair) }
	slices.SortStableFunc(parts, func(a, b part) int { return cmp.Compare(load(b), load(a)) })
	rest := make([]float64, len(parts)+1) // summed from the small end, to keep their digits
	for k, p := range slices.Backward(parts) {
		rest[k] = rest[k+1] + load(p)
	}
	for len(parts) > 0 && to-from > 1 && load(parts[0]) >= rest[0]/float64(to-from) {
		shares = append(shares, Share{parts[0].job, from, parts[0].amount})
		parts, rest, from = parts[1:], rest[1:], from+1
	}
	level := rest[0] / float64(to-from)
	machines := make(lightest, to-from)
	for k := range machines {
		machines[k].machine = from + int32(k)
	}
	for _, p := range parts {
		size := sizeOf(in, p.pair)
		for left := p.amount; left > 0; {
			amount := left
			if fits := (level - machines[0].load) / size; fits < left-negligible && fits > negligible {
				amount = fits
			}
			shares = append(shares, Share{p.job, machines[0].machine, amount})
			machines.add(amount * size)
			left -= amount
		}
	}
	return shares
}

// lightest is a heap of machines with the least loaded first.
type lightest []struct {
	load    float64
	machine int32
}

// add loads the first machine.
func (h lightest) add(load float64) {
	h[0].load += load
	for k, child := 0, 1; child < len(h); k, child = child, 2*child+1 {
		if child+1 < len(h) && h[child+1].load < h[child].load {
			child++
		}
		if h[k].load <= h[child].load {
			return
		}
		h[k], h[child] = h[child], h[k]
	}
}
