package limits

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Shedding bounds what a move limit allows, by counting whole jobs. It supposes that each
// move takes a machine's largest job in every dimension at once, and that the job vanishes.
type Shedding struct {
	// Optional holds, for each machine, the jobs that may leave beyond those that must.
	Optional []int
	// Spare is the moves that remain after those that must be made. It may be negative.
	Spare int
	// stages holds each machine's least load after 0, 1, 2, ... optional moves.
	stages [][]float64
}

// NewShedding counts the moves that bring each machine within level.
func NewShedding(f *fleet.Fleet, level float64) *Shedding {
	s := &Shedding{Optional: make([]int, f.Machines), Spare: f.MaxMoves, stages: make([][]float64, f.Machines)}
	if f.Receivers { // a machine that takes no job need shed none
		level = math.Inf(1)
	}
	var (
		buffer, empty fleet.Vector
		amounts       [fleet.MaxDims][]int64
	)
	limit, held := make([]int64, f.Dims), make([]int64, f.Dims)
	for i, jobs := range f.Residents() {
		e := f.Entry[i]
		for r := range f.Dims {
			amounts[r] = amounts[r][:0]
			for _, j := range jobs {
				amounts[r] = append(amounts[r], f.Demand(int(j), e, &buffer)[r])
			}
			slices.Sort(amounts[r])
		}
		// Put the jobs back, the smallest first, for as long as they fit.
		f.Limit(limit, e, level)
		copy(held, f.Row(f.Fixed, int32(i)))
		stages := append(make([]float64, 0, len(jobs)+1), f.Load(e, held))
		for k := range jobs {
			for r := range held {
				held[r] += amounts[r][k]
			}
			if !fleet.Within(empty[:], held, limit) {
				break
			}
			stages = append(stages, f.Load(e, held))
		}
		slices.Reverse(stages)
		s.stages[i], s.Optional[i] = stages, len(stages)-1
		s.Spare -= len(jobs) - s.Optional[i]
	}
	return s
}

// Makespan returns a load that some machine keeps. To get below any stage takes a move.
func (s *Shedding) Makespan() float64 {
	all := slices.Concat(s.stages...)
	slices.Sort(all)
	return all[max(0, len(all)-1-max(0, s.Spare))]
}

// Excess returns a lower bound on the sum of what the loads exceed a threshold by, and
// the work done. The spare moves go where they gain most.
func (s *Shedding) Excess(threshold float64) (excess float64, work int) {
	excess, gains := s.gains(threshold)
	excess *= 1 - tol.Margin
	for _, gain := range gains[len(gains)-min(len(gains), max(0, s.Spare)):] {
		excess -= gain
	}
	return max(0, excess), 10*len(s.stages) + 80*len(gains)
}

// Fee returns what the last spare move takes off the excess over a threshold.
func (s *Shedding) Fee(threshold float64) float64 {
	if _, gains := s.gains(threshold); len(gains) > max(0, s.Spare) {
		return gains[len(gains)-1-max(0, s.Spare)]
	}
	return 0
}

// gains returns the excess before any optional move, and what each takes off it, in rising order.
func (s *Shedding) gains(threshold float64) (excess float64, gains []float64) {
	for _, stages := range s.stages {
		excess += max(0, stages[0]-threshold)
		for k := 1; k < len(stages) && k <= s.Spare && stages[k-1] > threshold; k++ {
			gains = append(gains, stages[k-1]-math.Max(threshold, stages[k]))
		}
	}
	slices.Sort(gains)
	return excess, gains
}
