package holes

import (
	"math"

	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// knots is the number of sizes at which the price of a size gets steeper. The last is the threshold.
const knots = 16

func knot(k int) float64 { return float64(k+1) / knots }

// prices are in the unit of the threshold. A size costs Σ slopes[k]·(size - knot(k))⁺.
type prices struct {
	// slopes are not negative, and add up to at most 1.
	slopes [knots]float64
	fee    float64
	// at and after hold the price at each knot, and the whole slope after it.
	at, after [knots]float64
}

func (p *prices) of(size float64) float64 {
	if size <= knot(0) {
		return 0
	}
	k := int(min(size, 1)*knots) - 1
	return p.at[k] + p.after[k]*(size-knot(k))
}

// value returns what arriving jobs pay, less the fees of all moves, rounded down.
func (p *prices) value(arriving *outcome, moves float64) (value float64) {
	for k, amount := range arriving.beyond {
		value += p.slopes[k] * amount
	}
	return value*(1-tol.Margin) - p.fee*moves*(1+tol.Margin)
}

// towards returns the prices halfway to some duals, which alone would swing between extremes.
func (p *prices) towards(duals []float64) prices {
	next, total := prices{fee: (p.fee + max(0, duals[moveRow])) / 2}, 0.0
	for k, slope := range p.slopes {
		next.slopes[k] = (slope + max(0, duals[k])) / 2
		total += next.slopes[k]
	}
	for k := range next.slopes {
		next.slopes[k] /= max(1, total)
	}
	// No hole exceeds the last knot, so the rest of the slope is to be had for nothing.
	next.slopes[knots-1] += max(0, 1-total)
	next.after[0] = next.slopes[0]
	for k := 1; k < knots; k++ {
		next.at[k], next.after[k] = next.at[k-1]+next.after[k-1]/knots, next.after[k-1]+next.slopes[k]
	}
	return next
}

// machine holds its jobs from the largest down.
type machine struct {
	load float64
	jobs []job
}

// job has a size at home, and a least size anywhere.
type job struct{ size, least float64 }

// choice is a set of jobs that leave a machine: its job, and those of the choice before.
type choice struct {
	shed, cost  float64
	job, before int32
}

// choices is scratch space.
type choices struct {
	all []choice
	// front holds the sets of priced jobs that no other beats: by rising cost, each sheds more.
	front, spare []int32
	// free holds the jobs that pay only the fee, so that the largest leave first.
	free []job
	work int
}

// relieve returns a lower bound on the least that a machine costs at the prices, and adds a choice
// of about that cost to o.
func (c *choices) relieve(m machine, threshold float64, p *prices, o *outcome) float64 {
	c.all, c.front, c.free = append(c.all[:0], choice{job: -1}), append(c.front[:0], 0), c.free[:0]
	for n, j := range m.jobs {
		size, price := j.size/threshold, p.of(j.least/threshold)
		if size <= p.fee { // no job gains more by leaving than its size
			break
		}
		if c.work += 8; price == 0 {
			c.free = append(c.free, job{size, j.least / threshold})
		} else if p.fee+price < size {
			c.extend(choice{size, p.fee + price, int32(n), 0})
		}
	}
	load, least, best, bestCount := m.load/threshold, math.Inf(1), int32(0), 0
	for _, at := range c.front {
		left, cost := load-c.all[at].shed, c.all[at].cost
		for count := 0; cost-p.at[knots-1] < least; count++ {
			if value := cost + max(0, left-1) - p.of(1-left); value < least {
				least, best, bestCount = value, at, count
			}
			if c.work += 6; count == len(c.free) {
				break
			}
			left, cost = left-c.free[count].size, cost+p.fee
		}
	}
	c.work += 60
	left := load
	for _, j := range c.free[:bestCount] {
		left, o.moves = left-j.size, o.moves+1
		o.add(j.least, 1)
	}
	for at := c.all[best]; at.job >= 0; at = c.all[at.before] {
		j := m.jobs[at.job]
		left, o.moves = left-j.size/threshold, o.moves+1
		o.add(j.least/threshold, 1)
	}
	o.end(left)
	return least - tol.Margin*(1+load)
}

// extend merges the front with a copy of it in which one more job leaves.
func (c *choices) extend(leaving choice) {
	// Beyond this many, choices of about the same cost are joined.
	const most = 48
	merged, grain := c.spare[:0], 0.0
	if len(c.front) > most {
		grain = (c.all[c.front[len(c.front)-1]].cost + leaving.cost) / most
	}
	for a, b := 0, 0; b < len(c.front); {
		from := c.all[c.front[b]]
		next, at := choice{from.shed + leaving.shed, from.cost + leaving.cost, leaving.job, c.front[b]}, int32(-1)
		if a < len(c.front) && c.all[c.front[a]].cost <= next.cost {
			next, at = c.all[c.front[a]], c.front[a]
			a++
		} else {
			b++
		}
		if n := len(merged) - 1; n >= 0 {
			last := c.all[merged[n]]
			if next.shed <= last.shed {
				continue
			}
			if next.cost <= last.cost+grain { // one that sheds the more for the lesser cost stands for both
				next.cost, at, merged = last.cost, -1, merged[:n]
			}
		}
		if at < 0 {
			at, c.all = int32(len(c.all)), append(c.all, next)
		}
		merged = append(merged, at)
	}
	c.work += 20 * len(c.front)
	c.front, c.spare = merged, c.front
}
