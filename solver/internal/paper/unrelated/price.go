package unrelated

import (
	"cmp"
	"math"
	"slices"
)

// prices say what a job pays on an entry: its size times the entry's price,
// plus the price of its level among the count rows.
type prices struct{ load, level []float64 }

func (y prices) cost(c *corner, p pair) float64 {
	size := sizeOf(c.in, p)
	return y.load[p.entry]*size + y.level[c.level(size)]
}

const (
	// fewestMoves and mostMoves bracket the pairs that CLP gets at once: it takes
	// tens of milliseconds for the first, and seconds for the second.
	fewestMoves = 3000
	mostMoves   = 200_000
	// steadyWeight is the steady prices' part in choosing pairs.
	steadyWeight = 0.3
	// jitter keeps equal jobs from all choosing the same one of equal machines.
	jitter = 0.05
)

// price returns the sum over the jobs of their cheapest pair that c allows. It
// also renews the moves, keeping those of parts, and reports whether some job
// has a cheaper pair than any that the LP had.
func (x *relaxation) price(c *corner, y prices, parts []part) (worth float64, fresh bool) {
	guide := x.blend(y)
	x.moves = x.tidy(x.moves)
	known, lost := x.moves, 0.0
	var added []pair
	for j, home := range x.homes {
		job := int32(j)
		least, cheapest, likely := x.choose(c, job, y, guide)
		// A compensated sum, since the frame's part may cancel most of it.
		least -= lost
		worth, lost = worth+least, (worth+least-worth)-least

		had := y.cost(c, pair{job, home})
		for ; len(known) > 0 && known[0].job == job; known = known[1:] {
			if c.allows(known[0]) {
				had = min(had, y.cost(c, known[0]))
			}
		}
		if y.cost(c, pair{job, cheapest}) < had*(1-1e-6) {
			added, fresh = append(added, pair{job, cheapest}), true
		}
		if likely >= 0 {
			added = append(added, pair{job, likely})
		}
	}
	x.moves = x.tidy(append(x.moves, added...))
	x.run.Spend(3*x.in.Jobs*x.in.Entries + 150*(x.in.Jobs+len(x.moves)))
	x.trim(c, guide, parts)
	return worth, fresh
}

// blend returns y drawn towards the steady prices, and those towards y.
func (x *relaxation) blend(y prices) prices {
	mass, steadyMass := 0.0, 0.0
	for e, price := range y.load {
		mass += price * float64(x.in.Count(e))
		steadyMass += x.steady[e] * float64(x.in.Count(e))
	}
	if !(mass > 0) {
		return prices{load: x.steady, level: y.level}
	}
	guide := prices{load: make([]float64, x.in.Entries), level: y.level}
	for e, price := range y.load {
		steady := max(x.steady[e]/steadyMass, 1e-3/float64(x.in.Machines))
		guide.load[e] = price + steadyWeight*steady*mass
		x.steady[e] = (1-steadyWeight)*steady + steadyWeight*price/mass
	}
	return guide
}

// choose returns a job's least cost at y and where it has it, and the entry
// other than its home that the guide favours, or -1.
func (x *relaxation) choose(c *corner, job int32, y, guide prices) (least float64, cheapest, likely int32) {
	sizes, home := c.sizes(job), int(x.homes[job])
	noise := x.noise[x.run.Rand.IntN(len(x.noise)-len(sizes)):]
	least, tie, second := math.Inf(1), math.Inf(1), math.Inf(1)
	best, other := home, -1
	for e, size := range sizes {
		if size > c.limits[e] {
			continue
		}
		extra := y.level[c.level(size)]
		cost, guided := y.load[e]*size+extra, guide.load[e]*size*noise[e]+extra
		if cost <= least && (cost < least || guided < tie) {
			least, tie, best = cost, guided, e
		}
		if guided < second && e != home {
			second, other = guided, e
		}
	}
	return least, int32(best), int32(other)
}

func comparePairs(a, b pair) int {
	if a.job != b.job {
		return int(a.job - b.job)
	}
	return int(a.entry - b.entry)
}

// tidy sorts moves, and removes repeats and homes.
func (x *relaxation) tidy(moves []pair) []pair {
	moves = slices.DeleteFunc(moves, func(p pair) bool { return x.homes[p.job] == p.entry })
	slices.SortFunc(moves, comparePairs)
	return slices.Compact(moves)
}

// trim keeps the moves that parts use, and the cheapest of the others.
func (x *relaxation) trim(c *corner, guide prices, parts []part) {
	if len(x.moves) <= x.maxMoves {
		return
	}
	used := map[pair]bool{}
	for _, p := range parts {
		if x.homes[p.job] != p.entry {
			used[p.pair] = true
		}
	}
	type scored struct {
		pair
		score float64
	}
	moves := make([]scored, len(x.moves))
	for k, move := range x.moves {
		moves[k] = scored{move, 1}
		if used[move] {
			moves[k].score = -1
		} else if c.allows(move) {
			there, here := guide.cost(c, move), guide.cost(c, pair{move.job, x.homes[move.job]})
			moves[k].score = there / (there + here + math.SmallestNonzeroFloat64)
		}
	}
	slices.SortFunc(moves, func(a, b scored) int { return cmp.Compare(a.score, b.score) })
	x.run.Spend(200 * len(moves))
	x.moves = x.moves[:0]
	for _, move := range moves[:x.maxMoves] {
		x.moves = append(x.moves, move.pair)
	}
	slices.SortFunc(x.moves, comparePairs)
}
