package poisson

import (
	"math"
	"slices"
)

const (
	// logStep is the trapezoid rule's step in log s. Its error is exp(-π²/step).
	logStep = 0.35
	// A kernel row runs from where s·x^p is 1e-19 to where exp(-s·x^p) is 1e-16.
	rowStart, rowLength = -44.0, 137
	// maxRows limits the cache of kernel rows to a few megabytes.
	maxRows = 1 << 13
)

// power is the expectation of weight times the ℓp norm. With a = 1/p and S the
// sum of the p-th powers, S^a is a/Γ(1−a) times the integral of
// (1 − exp(−sS))·s^(−a−1), and E exp(−sS) is a product over the machines.
//
// The integral is taken at the points log s = n·logStep. For a large p most of
// them lie in gaps where nothing changes, and each gap shares one cell.
type power struct {
	p, weight float64
	rows      map[float64]*row

	counts  []float64 // that some machine may have, falling
	used    []*row    // their rows
	starts  []int     // the cell at which each of those starts
	widths  []float64 // each cell's weight in the integral
	hits    []float64 // 1 − E exp(−sS) in each cell
	own     []float64 // the same for one machine
	changes []float64 // its derivative by the machine's rate
	masses  []float64
}

// row holds 1 − exp(−s·x^p) for one count x, from the point first on.
type row struct {
	first  float64
	values [rowLength]float64
}

func (w *power) row(count float64) *row {
	if r := w.rows[count]; r != nil {
		return r
	}
	if w.rows == nil || len(w.rows) >= maxRows {
		w.rows = map[float64]*row{}
	}
	log := w.p * math.Log(count)
	r := &row{first: math.Floor((rowStart - log) / logStep)}
	x, growth := math.Exp(math.FMA(r.first, logStep, log)), math.Exp(logStep)
	for n := range r.values {
		if r.values[n] = x * (1 - x/2); x > 1e-7 {
			r.values[n] = -math.Expm1(-x)
		}
		x *= growth
	}
	w.rows[count] = r
	return r
}

// grid returns the counts that stand for all those of g. Strides are powers of
// two, so that machines share their rows.
func (w *power) grid(g group) (first, stride float64) {
	_, exponent := math.Frexp(max(1, min(0.7*math.Sqrt(g.low), 0.25*g.low/w.p)))
	stride = math.Ldexp(1, exponent-1)
	return math.Floor(g.low/stride) * stride, stride
}

// floor returns the count below which a machine is lost beside the largest.
func (w *power) floor(groups []group) float64 {
	return max(1, groups[0].low*math.Exp(rowStart/w.p))
}

// layOut chooses the cells, and returns the weight of all points beyond them.
func (w *power) layOut(groups []group) (rest float64) {
	w.counts = w.counts[:0]
	floor, covered, lastStride := w.floor(groups), math.Inf(1), 0.0
	least, most := 0.0, 0.0 // bounds on S, over the largest count to the p
	for _, g := range groups {
		first, stride := w.grid(g)
		if stride != lastStride {
			covered, lastStride = math.Inf(1), stride
		}
		for count := first; count <= g.high && count < covered; count += stride {
			if count >= floor {
				w.counts = append(w.counts, count)
			}
		}
		covered = first
		least += float64(g.count) * math.Pow(g.low/groups[0].high, w.p)
		most += float64(g.count) * math.Pow(g.high/groups[0].high, w.p)
	}
	slices.Sort(w.counts)
	w.counts = slices.Compact(w.counts)
	slices.Reverse(w.counts)

	// Before the first point the integrand is a quadratic in s; after the last,
	// s·S is large unless S is 0.
	top := w.p * math.Log(groups[0].high)
	logLeast := w.p * math.Log(max(1, groups[0].low))
	if least > 0 {
		logLeast = max(logLeast, top+math.Log(least))
	}
	point := math.Floor((math.Log(1e-6/most) - top) / logStep)
	end := math.Ceil((math.Log(32)-logLeast)/logStep) + 1

	w.used, w.starts, w.widths = w.used[:0], w.starts[:0], w.widths[:0]
	decay := logStep / w.p
	from := func(point float64) float64 { return math.Exp(-decay*point) / -math.Expm1(-decay) }
	for _, count := range w.counts {
		r := w.row(count)
		if next := min(r.first, end); next > point && len(w.widths) > 0 {
			w.widths = append(w.widths, from(point)*-math.Expm1(-decay*(next-point)))
			point = next
		}
		w.used = append(w.used, r)
		w.starts = append(w.starts, len(w.widths)+int(max(-rowLength, min(r.first-point, rowLength))))
		for ; point < min(r.first+rowLength, end); point++ {
			w.widths = append(w.widths, math.Exp(-decay*point))
		}
	}
	// The quadratic through the first two cells sums to two geometric series.
	growth := math.Exp(logStep)
	linear, square := 1/math.Expm1(logStep*(w.p-1)/w.p), 1/math.Expm1(2*logStep-decay)
	second := w.widths[0] * (square - linear) / (growth * (growth - 1))
	w.widths[1] += second
	w.widths[0] += w.widths[0]*linear - second*growth
	return from(point)
}

// transform fills dst with the mean over the masses of 1 − exp(−s·x^p).
func (w *power) transform(dst, masses []float64, first, stride float64) {
	clear(dst)
	index, _ := slices.BinarySearchFunc(w.counts, first+stride*float64(len(masses)-1),
		func(count, target float64) int { return int(target - count) })
	filled, above := 0, 0.0 // the mass of the rows that have ended before the cell filled
	for n, mass := range slices.Backward(masses) {
		count := first + stride*float64(n)
		for index < len(w.counts) && w.counts[index] > count {
			index++
		}
		if index == len(w.counts) {
			break
		}
		start := w.starts[index]
		from, to := min(len(dst), max(0, start)), min(len(dst), max(0, start+rowLength))
		if from < to {
			cells := dst[from:to]
			for c, value := range w.used[index].values[from-start:][:len(cells)] {
				cells[c] += mass * value
			}
		}
		for ; filled < to; filled++ {
			dst[filled] += above
		}
		above += mass
	}
	for ; filled < len(dst); filled++ {
		dst[filled] += above
	}
}

func (w *power) expect(groups []group, slopes []float64) float64 {
	rest := w.layOut(groups)
	cells := len(w.widths)
	w.hits, w.own = slices.Grow(w.hits[:0], cells)[:cells], slices.Grow(w.own[:0], cells)[:cells]
	clear(w.hits)
	total, floor := 0.0, w.floor(groups)
	for _, g := range groups {
		total += g.rate * float64(g.count)
		if g.high < floor {
			continue
		}
		first, stride := w.grid(g)
		w.masses = g.appendMasses(w.masses[:0], first, stride)
		w.transform(w.own, w.masses, first, stride)
		for c, hit := range w.own {
			if g.count > 1 {
				hit = -math.Expm1(float64(g.count) * math.Log1p(-min(1, hit)))
			}
			w.hits[c] += (1 - w.hits[c]) * hit
		}
	}
	sum := rest * -math.Expm1(-total)
	for c, hit := range w.hits {
		sum += w.widths[c] * hit
	}
	scale := w.weight * logStep / w.p / math.Gamma((w.p-1)/w.p)
	for n := 0; n < len(slopes) && groups[n].high >= floor; n++ {
		slopes[n] += scale * (rest*math.Exp(-total) + w.slope(groups[n]))
	}
	return scale * sum
}

// slope returns the derivative of the sum over the cells by one rate of g.
func (w *power) slope(g group) float64 {
	first, stride := w.grid(g)
	w.masses = g.appendMasses(w.masses[:0], first, stride)
	w.transform(w.own, w.masses, first, stride)
	for n := range w.masses {
		w.masses[n] *= (first + stride*float64(n) - g.rate) / g.rate
	}
	w.changes = slices.Grow(w.changes[:0], len(w.own))[:len(w.own)]
	w.transform(w.changes, w.masses, first, stride)
	sum := 0.0
	for c, own := range w.own {
		if own < 1-1e-9 {
			sum += w.widths[c] * w.changes[c] * (1 - w.hits[c]) / (1 - own)
		}
	}
	return sum
}

func (w *power) work(groups []group) int {
	work, floor := 3000.0, w.floor(groups)
	cells := min(rowLength, 50+w.p*math.Log(groups[0].high/max(1, groups[0].low))/logStep)
	for _, g := range groups {
		if g.high < floor {
			break
		}
		first, stride := w.grid(g)
		work += 300 + (g.high-first)/stride*(cells+15)
	}
	return int(work)
}
