package unrelated

import (
	"cmp"
	"slices"

	"github.com/normlb/normlb/solver/internal/find/lightest"
	"github.com/normlb/normlb/solver/internal/problem/instance"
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
func spread(in *instance.Instance, parts []part) []portion {
	shares := make([]portion, 0, len(parts))
	pooled := make(map[int32][]part)
	for _, p := range parts {
		if in.Count(int(p.entry)) == 1 {
			shares = append(shares, portion{p.job, in.First[p.entry], p.amount})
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

func spreadEntry(in *instance.Instance, shares []portion, parts []part, from, to int32) []portion {
	load := func(p part) float64 { return p.amount * sizeOf(in, p.pair) }
	slices.SortFunc(parts, func(a, b part) int { return cmp.Compare(load(b), load(a)) })
	rest := make([]float64, len(parts)+1) // summed from the small end, to keep their digits
	for k, p := range slices.Backward(parts) {
		rest[k] = rest[k+1] + load(p)
	}
	for len(parts) > 0 && to-from > 1 && load(parts[0]) >= rest[0]/float64(to-from) {
		shares = append(shares, portion{parts[0].job, from, parts[0].amount})
		parts, rest, from = parts[1:], rest[1:], from+1
	}
	level := rest[0] / float64(to-from)
	machines := lightest.New(make([]float64, to-from))
	for _, p := range parts {
		size := sizeOf(in, p.pair)
		for left := p.amount; left > 0; {
			amount := left
			if fits := (level - machines.Load()) / size; fits < left-negligible && fits > negligible {
				amount = fits
			}
			shares = append(shares, portion{p.job, from + machines.Add(amount*size), amount})
			left -= amount
		}
	}
	return shares
}
