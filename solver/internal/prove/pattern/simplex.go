package pattern

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/normlb/normlb/solver/internal/lp"
)

const (
	// optimality is the reduced cost, below 0, that makes a column worth a pivot.
	optimality = 1e-10
	// minPivot is the smallest entry to divide by.
	minPivot = 1e-7
	// perturbation loosens the limits at random, so that pivots do not stall.
	perturbation = 1e-6
	// headLength is how many entries of a column are read without a loop.
	headLength = 4
)

// simplex is the revised primal simplex method with Devex pricing. It keeps its
// basis when columns are added, which the binding of CLP cannot, and that makes
// column generation several times quicker. It holds the inverse of the basis in
// full, so it suits programs of up to a thousand rows or two.
type simplex struct {
	rand *rand.Rand

	columns []column
	costs   []float64
	tails   []lp.Entry
	own     int // columns for slack and for the penalty, which come first

	basis     []int     // by row
	inverse   []float64 // column by column
	basic     []float64 // the values of the basis
	duals     []float64
	direction []float64 // the entering column, times the inverse
	pivotRow  []float64 // the leaving row of the inverse, over the pivot
	values    []float64
}

type column struct {
	reduced, weight float64
	rows            [headLength]uint16
	values          [headLength]float32 // counts, which it holds exactly
	from, to        int32               // the other entries, in tails
}

func zeros(s []float64, n int) []float64 {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}

func (s *simplex) start(limits []float64, covering int) {
	rows := len(limits)
	s.columns, s.costs, s.tails, s.basis = s.columns[:0], s.costs[:0], s.tails[:0], s.basis[:0]
	s.inverse, s.basic, s.duals = zeros(s.inverse, rows*rows), zeros(s.basic, rows), zeros(s.duals, rows)
	s.direction, s.pivotRow = zeros(s.direction, rows), zeros(s.pivotRow, rows)
	for row, limit := range limits {
		slack := perturbation * (1 + s.rand.Float64())
		if row < covering {
			s.add(0, []lp.Entry{{Row: row, Value: -1}})
			s.duals[row], slack = penalty, -slack
		}
		s.basis = append(s.basis, len(s.columns))
		s.add(s.duals[row], []lp.Entry{{Row: row, Value: 1}})
		s.inverse[row*rows+row], s.basic[row] = 1, limit+slack
	}
	s.own = len(s.columns)
}

func (s *simplex) add(cost float64, entries []lp.Entry) {
	c, head := column{from: int32(len(s.tails))}, min(headLength, len(entries))
	for n, entry := range entries[:head] {
		c.rows[n], c.values[n] = uint16(entry.Row), float32(entry.Value)
	}
	s.tails = append(s.tails, entries[head:]...)
	c.to = int32(len(s.tails))
	s.columns, s.costs = append(s.columns, c), append(s.costs, cost)
}

func (c *column) headTimes(row []float64) float64 {
	return float64(c.values[0])*row[c.rows[0]] + float64(c.values[1])*row[c.rows[1]] +
		(float64(c.values[2])*row[c.rows[2]] + float64(c.values[3])*row[c.rows[3]])
}

func (s *simplex) tailTimes(c *column, row []float64) float64 {
	sum := 0.0
	for _, entry := range s.tails[c.from:c.to] {
		sum += entry.Value * row[entry.Row]
	}
	return sum
}

func (s *simplex) solve(spend func(int) bool) (values, duals []float64) {
	for n := range s.columns {
		c := &s.columns[n]
		c.reduced, c.weight = s.costs[n]-c.headTimes(s.duals)-s.tailTimes(c, s.duals), 1
	}
	priceWork := 3*len(s.columns) + 2*len(s.tails)
	spend(2 * priceWork)
	entering := s.price(0, 0)
	for pivots := 0; entering >= 0 && pivots < 100+30*len(s.basis); pivots++ {
		before := s.columns[entering]
		work, ok := s.pivot(entering)
		if !spend(work+priceWork) || !ok {
			return nil, nil
		}
		entering = s.price(before.reduced, before.weight)
	}
	s.values = zeros(s.values, len(s.columns))
	for row, c := range s.basis {
		s.values[c] = s.basic[row]
	}
	return s.values[s.own:], s.duals
}

// price updates the columns after one with the given reduced cost and weight
// has entered the basis. It returns the next to enter, or -1.
func (s *simplex) price(reduced, weight float64) int {
	const maxWeight = 1e6 // beyond it the estimates of the edges' lengths are worthless
	weight = min(weight, maxWeight)
	entering, steepest := -1, 0.0
	for n := range s.columns {
		c := &s.columns[n]
		ratio := c.headTimes(s.pivotRow)
		if c.from < c.to {
			ratio += s.tailTimes(c, s.pivotRow)
		}
		c.reduced -= reduced * ratio
		// Positive floats compare as their bits do, and that needs no branch.
		c.weight = math.Float64frombits(max(math.Float64bits(c.weight), math.Float64bits(ratio*ratio*weight)))
		if gain := -c.reduced * math.Abs(c.reduced); gain > steepest*c.weight && c.reduced < -optimality {
			entering, steepest = n, gain/c.weight
		}
	}
	return entering
}

func (s *simplex) pivot(entering int) (work int, ok bool) {
	rows, c := len(s.basis), &s.columns[entering]
	clear(s.direction)
	for n, row := range c.rows {
		addScaled(s.direction, s.inverse[int(row)*rows:], float64(c.values[n]))
	}
	for _, entry := range s.tails[c.from:c.to] {
		addScaled(s.direction, s.inverse[entry.Row*rows:], entry.Value)
	}
	leaving := s.ratioTest()
	if leaving < 0 {
		return 0, false
	}
	s.columns[s.basis[leaving]].weight = 1
	s.basis[leaving] = entering
	scale := 1 / s.direction[leaving]
	step := max(0, s.basic[leaving]) * scale
	addScaled(s.basic, s.direction, -step)
	s.basic[leaving] = step
	work = 100 + 12*rows
	for row := range rows {
		column := s.inverse[row*rows:][:rows]
		factor := column[leaving] * scale
		if s.pivotRow[row] = factor; math.Abs(factor) > 1e-14 {
			addScaled(column, s.direction, -factor)
			column[leaving] = factor
			work += 5 + rows/3
		}
	}
	addScaled(s.duals, s.pivotRow, c.reduced)
	return work, true
}

// ratioTest is Harris's: of the rows that about limit the step, the one with
// the largest pivot leaves.
func (s *simplex) ratioTest() int {
	const infeasibility = 1e-10
	leaving, step := -1, 1e100
	for row, d := range s.direction {
		if room := math.Abs(s.basic[row]) + infeasibility; room < step*d && d > minPivot {
			step = room / d
		}
	}
	largest := minPivot
	for row, d := range s.direction {
		if s.basic[row] <= step*d && d > largest {
			leaving, largest = row, d
		}
	}
	return leaving
}

// addScaled adds factor times the start of from to dst.
func addScaled(dst, from []float64, factor float64) {
	floats.AddScaled(dst, factor, from[:len(dst)])
}
