package pack

import (
	"math/rand/v2"
	"slices"

	"github.com/normlb/normlb/solver/internal/lp"
)

const (
	// optimality is the reduced cost, below 0, that makes a column worth a pivot.
	optimality = 1e-10
	// minPivot is the smallest entry to divide by.
	minPivot = 1e-7
	// perturbation loosens the limits at random, so that pivots do not stall.
	perturbation = 1e-6
)

// Warm returns a master that keeps its basis when columns are added, which the
// binding of CLP cannot. It holds the inverse of the basis in full, so it suits
// programs of up to about a thousand rows.
func Warm(rng *rand.Rand) Master { return &simplex{rand: rng} }

// simplex is the revised primal simplex method.
type simplex struct {
	rand *rand.Rand

	costs   []float64
	entries []lp.Entry
	starts  []int // where each column's entries start, and the last end
	own     int   // columns for slack and for the penalty, which come first

	basis     []int     // by row
	inverse   []float64 // column by column
	basic     []float64 // the values of the basis
	duals     []float64
	direction []float64
	values    []float64
	shortlist []int // columns that were worth a pivot at the last full look
}

func zeros(s []float64, n int) []float64 {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}

func (s *simplex) start(limits []float64, covering int) {
	rows := len(limits)
	s.costs, s.entries, s.starts, s.basis = s.costs[:0], s.entries[:0], append(s.starts[:0], 0), s.basis[:0]
	s.inverse, s.basic = zeros(s.inverse, rows*rows), zeros(s.basic, rows)
	s.duals, s.direction = zeros(s.duals, rows), zeros(s.direction, rows)
	for row, limit := range limits {
		slack := perturbation * (1 + s.rand.Float64())
		if row < covering {
			s.add(0, []lp.Entry{{Row: row, Value: -1}})
			s.duals[row], slack = penalty, -slack
		}
		s.basis = append(s.basis, len(s.costs))
		s.add(s.duals[row], []lp.Entry{{Row: row, Value: 1}})
		s.inverse[row*rows+row], s.basic[row] = 1, limit+slack
	}
	s.own = len(s.costs)
}

func (s *simplex) add(cost float64, entries []lp.Entry) {
	s.costs = append(s.costs, cost)
	s.entries = append(s.entries, entries...)
	s.starts = append(s.starts, len(s.entries))
}

func (s *simplex) column(c int) []lp.Entry { return s.entries[s.starts[c]:s.starts[c+1]] }

func (s *simplex) reduced(c int) float64 {
	cost := s.costs[c]
	for _, entry := range s.column(c) {
		cost -= entry.Value * s.duals[entry.Row]
	}
	return cost
}

func (s *simplex) solve(spend func(int) bool) (values, duals []float64) {
	s.shortlist = s.shortlist[:0]
	for range 100 + 30*len(s.basis) {
		entering, work := s.price()
		if entering < 0 {
			break
		}
		pivotWork, ok := s.pivot(entering)
		if !spend(work+pivotWork) || !ok {
			return nil, nil
		}
	}
	s.values = zeros(s.values, len(s.costs))
	for row, c := range s.basis {
		s.values[c] = s.basic[row]
	}
	return s.values[s.own:], s.duals
}

// price returns the column to bring into the basis, or -1.
func (s *simplex) price() (entering, work int) {
	entering, least := -1, -optimality
	for c := range s.costs {
		if cost := s.reduced(c); cost < least {
			entering, least = c, cost
		}
	}
	return entering, len(s.entries) + 2*len(s.costs)
}

func (s *simplex) pivot(entering int) (work int, ok bool) {
	rows := len(s.basis)
	clear(s.direction)
	for _, entry := range s.column(entering) {
		addScaled(s.direction, s.inverse[entry.Row*rows:], entry.Value)
	}
	leaving := s.ratioTest()
	if leaving < 0 {
		return 0, false
	}
	s.basis[leaving] = entering
	cost, scale := s.reduced(entering), 1/s.direction[leaving]
	step := max(0, s.basic[leaving]) * scale
	addScaled(s.basic, s.direction, -step)
	s.basic[leaving] = step
	work = 10 * rows
	for row := range rows {
		column := s.inverse[row*rows:][:rows]
		if factor := column[leaving] * scale; factor > 1e-14 || factor < -1e-14 {
			addScaled(column, s.direction, -factor)
			column[leaving] = factor
			s.duals[row] += cost * factor
			work += rows / 2
		}
	}
	return work, true
}

// ratioTest is Harris's: of the rows that about limit the step, the one with
// the largest pivot leaves.
func (s *simplex) ratioTest() int {
	const infeasibility = 1e-10
	leaving, step := -1, 1e300
	for row, d := range s.direction {
		if room := max(0, s.basic[row]) + infeasibility; d > minPivot && room < step*d {
			step = room / d
		}
	}
	largest := minPivot
	for row, d := range s.direction {
		if d > largest && s.basic[row] <= step*d {
			leaving, largest = row, d
		}
	}
	return leaving
}

// addScaled adds factor times the start of from to dst.
func addScaled(dst, from []float64, factor float64) {
	from = from[:len(dst)]
	for len(dst) >= 4 && len(from) >= 4 {
		dst[0] += factor * from[0]
		dst[1] += factor * from[1]
		dst[2] += factor * from[2]
		dst[3] += factor * from[3]
		dst, from = dst[4:], from[4:]
	}
	for n := range min(len(dst), len(from)) {
		dst[n] += factor * from[n]
	}
}
