package poisson

import (
	"math"
	"slices"
	"sort"
)

// blendWidth is the range of √level over which the integral takes over from
// the sum: 15 deviations of a normal curve as wide as a Poisson one.
const blendWidth = 7.5

// ordered is the expectation of an ordered norm: the sum over the levels k ≥ 1
// of the first N weights, where N machines reach k (Claim 2.3).
//
// At high levels that summand is smooth in √k, so the trapezoid rule needs the
// same few points at any rate. Low levels are summed one by one, and a smooth
// blend joins the two parts without an error at the seam.
type ordered struct {
	// least is the last machine's weight. It applies to the total, which is known.
	least   float64
	weights []float64 // less least, up to the last that is not 0, and one 0
	gains   []float64 // gains[n] is the sum of n weights
	runEnd  []int     // the index at which weights first differs from weights[n]

	step      float64 // of √level
	blendFrom float64 // the √level at which the blend starts

	// The sweep goes down the levels. groups[:from] surely reach the present
	// one, and are sure machines; groups[to:] surely do not.
	groups         []group
	from, to, sure int
	trials         []trial
	slopes         []float64 // by group, or nil
	counter        counter
	lumped         []group
}

func newOrdered(weights []float64) *ordered {
	machines, least := len(weights), weights[len(weights)-1]
	ranks := slices.Index(weights, least)
	o := &ordered{
		least:   least,
		weights: make([]float64, ranks+1),
		gains:   make([]float64, ranks+1),
		runEnd:  make([]int, ranks+1),
	}
	for n := range ranks {
		o.weights[n] = weights[n] - least
		o.gains[n+1] = o.gains[n] + o.weights[n]
	}
	o.runEnd[ranks] = math.MaxInt
	for n := ranks - 1; n >= 0; n-- {
		o.runEnd[n] = n + 1
		if o.weights[n] == o.weights[n+1] {
			o.runEnd[n] = o.runEnd[n+1]
		}
	}
	// The step resolves the spread of the sharpest order statistic in use.
	rank := float64(max(1, min(ranks, machines/2)))
	o.step = 0.4 / math.Sqrt((rank+2)*(1.3+2*math.Log(float64(machines)/rank)))
	o.blendFrom = max(math.Sqrt(minSmoothLevel), 2/o.step)
	return o
}

func (o *ordered) expect(groups []group, slopes []float64) float64 {
	for n := range slopes {
		slopes[n] += o.least
	}
	if o.linear() {
		return o.least * totalRate(groups)
	}
	lumped, excess := o.lump(groups)
	for n := 0; slopes != nil && n < len(groups)-len(lumped); n++ {
		slopes[0] += o.weights[0]
		slopes = slopes[1:]
	}
	return o.least*totalRate(groups) + o.weights[0]*excess + o.sweep(lumped, slopes)
}

// lump lowers the groups that are sure to have the first weight to the rate of the
// last of them, and returns the total rate that this took away. Their order does
// not matter, and sweeping each one's levels would be most of the work.
func (o *ordered) lump(groups []group) (lumped []group, excess float64) {
	edge, machines := 0.0, 0
	for _, g := range groups {
		if machines += g.count; machines > o.runEnd[0] {
			edge = g.high
			break
		}
	}
	sure := sort.Search(len(groups), func(n int) bool { return groups[n].low <= edge })
	if sure < 2 {
		return groups, 0
	}
	o.lumped = append(o.lumped[:0], groups[sure-1:]...)
	for _, g := range groups[:sure-1] {
		o.lumped[0].count += g.count
		excess += float64(g.count) * (g.rate - o.lumped[0].rate)
	}
	return o.lumped, excess
}

func (o *ordered) linear() bool { return len(o.weights) == 1 }

func (o *ordered) sweep(groups []group, slopes []float64) float64 {
	o.groups, o.slopes = groups, slopes
	if len(o.trials) < len(groups) {
		o.trials = make([]trial, 2*len(groups))
	}
	blendTo := o.blendFrom + blendWidth
	if groups[0].high <= blendTo*blendTo {
		return o.sumLevels(groups[0].high, math.Inf(1))
	}
	high, done := o.integrate()
	if done {
		return high
	}
	return high + o.sumLevels(math.Floor(blendTo*blendTo), o.blendFrom*o.blendFrom)
}

// share returns the part of the level root² that the integral accounts for.
func (o *ordered) share(root float64) float64 {
	if root >= o.blendFrom+blendWidth {
		return 1
	}
	return math.Erfc((o.blendFrom+blendWidth/2-root)*math.Sqrt2) / 2
}

// integrate returns the integral's share of the sum, or all of it and true.
func (o *ordered) integrate() (sum float64, done bool) {
	o.from, o.to, o.sure = 0, 0, 0
	blendTo, full := o.blendFrom+blendWidth, o.gains[len(o.gains)-1]
	for point := math.Ceil(math.Sqrt(o.groups[0].high) / o.step); point*o.step > o.blendFrom; point-- {
		root := point * o.step
		level := root * root
		o.descend(level)
		for n := o.from; n < o.to; n++ {
			o.trials[n].chance, o.trials[n].slope = smoothTail(level, o.groups[n].rate)
		}
		width := 2 * root * o.step * o.share(root)
		gain := o.gain(width)
		sum += width * gain
		edge := root - o.step/2
		switch {
		case edge <= blendTo:
		case o.settled(gain, full):
			// The constants are Euler and Maclaurin's, for both parts.
			return sum + gain*(edge*edge-o.step*o.step/12-0.5), true
		case o.from == o.to:
			next := min(point, math.Ceil(max(blendTo, math.Sqrt(o.groups[o.to].high))/o.step)+1)
			sum += gain * o.step * o.step * (point - next) * (point + next - 1)
			point = next
		}
	}
	return sum, false
}

// sumLevels adds the levels from top down to 1, less the integral's share of
// those above blended.
func (o *ordered) sumLevels(top, blended float64) float64 {
	o.from, o.to, o.sure = 0, 0, 0
	sum, full := 0.0, o.gains[len(o.gains)-1]
	for level := top; level >= 1; level-- {
		entered := o.to
		o.descend(level)
		for n := o.from; n < o.to; n++ {
			t, g := &o.trials[n], &o.groups[n]
			if n >= entered {
				t.chance, t.slope = 0, mass(level, g.rate)
				if g.high > level && level >= minSmoothLevel {
					t.chance, _ = smoothTail(level+1, g.rate)
				}
			}
			// The slope at one level is the mass of the next.
			t.chance = min(1, t.chance+t.slope)
			t.slope *= level / g.rate
		}
		width := 1.0
		if level > blended {
			width -= o.share(math.Sqrt(level))
		}
		gain := o.gain(width)
		sum += width * gain
		switch {
		case level > blended:
		case o.settled(gain, full):
			return sum + gain*(level-1)
		case o.from == o.to:
			next := o.groups[o.to].high + 1
			sum += gain * (level - next)
			level = next
		}
	}
	return sum
}

// settled reports whether every lower level has the same gain.
func (o *ordered) settled(gain, full float64) bool {
	return gain >= full*(1-1e-13) || o.from == len(o.groups)
}

// descend moves the sweep down to a level.
func (o *ordered) descend(level float64) {
	for ; o.to < len(o.groups) && o.groups[o.to].high >= level; o.to++ {
		o.trials[o.to].count = o.groups[o.to].count
	}
	for ; o.from < o.to && o.groups[o.from].low >= level; o.from++ {
		o.sure += o.groups[o.from].count
	}
}

// gain returns the expected gain at the present level, and adds width times
// its slopes to o.slopes.
func (o *ordered) gain(width float64) float64 {
	trials, c, ranks := o.trials[o.from:o.to], &o.counter, len(o.gains)-1
	c.bracket(trials)
	least := o.sure + c.low
	if least >= ranks {
		return o.gains[ranks]
	}
	if o.runEnd[least] >= o.sure+c.high {
		weight := o.weights[least]
		o.addSlopes(width, func(float64) float64 { return weight })
		return o.gains[least] + weight*(c.mean-float64(c.low))
	}
	if o.slopes == nil {
		c.distribute(trials, ranks-o.sure)
		return c.expect(o.gains[o.sure:])
	}
	c.distribute(trials, math.MaxInt)
	weights := o.weights[o.sure:]
	if c.variance > wideVariance {
		// Leaving one trial out of so many only shifts the count.
		with := c.expect(weights)
		c.first--
		without := c.expect(weights)
		c.first++
		o.addSlopes(width, func(chance float64) float64 { return with + chance*(without-with) })
	} else {
		o.addSlopes(width, func(chance float64) float64 { return c.expectWithout(weights, chance) })
	}
	return c.expect(o.gains[o.sure:])
}

// addSlopes takes the weight that a machine adds by reaching the level.
func (o *ordered) addSlopes(width float64, weight func(chance float64) float64) {
	if o.slopes == nil {
		return
	}
	for n := o.from; n < o.to; n++ {
		if t := o.trials[n]; t.slope*width > 1e-10 {
			o.slopes[n] += width * t.slope * weight(t.chance)
		}
	}
}

func (o *ordered) work(groups []group) int {
	if o.linear() {
		return 2 * len(groups)
	}
	groups, _ = o.lump(groups)
	work, machines := 0.0, 0
	for _, g := range groups {
		machines += g.count
	}
	ranks := len(o.gains) - 1
	band := min(float64(ranks), 60, 4+4*math.Sqrt(float64(machines)))
	// The sweep ends once the weighted ranks are surely reached.
	end, reached := 0.0, 0
	for _, g := range groups {
		if reached += g.count; reached >= ranks {
			end = max(0, g.rate-2*math.Sqrt(g.rate))
			break
		}
	}
	for _, g := range groups {
		low := max(g.low, end)
		if g.high < low {
			break
		}
		levels, each := g.high-low, 5.0
		if math.Sqrt(low) > o.blendFrom {
			levels, each = (math.Sqrt(g.high)-math.Sqrt(low))/o.step, 70
		}
		work += 60 + levels*each + min(levels, 60*float64(len(o.weights))/float64(o.runEnd[0]))*float64(g.count)*(3+band)
	}
	return int(work)
}
