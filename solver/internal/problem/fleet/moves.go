package fleet

import (
	"fmt"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/model"
)

// MoveRow is a limit on moves: those of Jobs that leave their homes cost at most Max together.
type MoveRow struct {
	// Jobs holds only jobs that may stay, may leave, and cost something to move.
	Jobs []int32
	Max  int64

	costs  []int64 // by job, or nil for 1 each
	usual  float64 // the mean cost of Jobs
	counts bool
}

// Cost returns what the move of job j, which is one of the row's, counts for.
func (r *MoveRow) Cost(j int) int64 {
	if r.costs == nil {
		return 1
	}
	return r.costs[j]
}

// Counts reports whether the row is the limit on the number of all moves.
func (r *MoveRow) Counts() bool { return r.counts }

// affordable returns how many of the row's jobs can move at most.
func (r *MoveRow) affordable() int {
	costs := make([]int64, len(r.Jobs))
	for k, j := range r.Jobs {
		costs[k] = r.Cost(int(j))
	}
	slices.Sort(costs)
	left := r.Max
	for k, cost := range costs {
		if left -= cost; left < 0 {
			return k
		}
	}
	return len(costs)
}

func (r *MoveRow) violation(f *Fleet, plan []int32) error {
	if r.counts {
		return fmt.Errorf("the assignment moves %d jobs, but the limit is %d", r.spent(f, plan), r.Max)
	}
	return fmt.Errorf("the moves under a limit of %d cost %d", r.Max, r.spent(f, plan))
}

func (r *MoveRow) spent(f *Fleet, plan []int32) (cost int64) {
	for _, j := range r.Jobs {
		if plan[j] != model.Unplaced && f.Moved(int(j), plan[j]) {
			cost += r.Cost(int(j))
		}
	}
	return cost
}

// setMoveRows compiles the limits on moves that can bind.
func (f *Fleet) setMoveRows() {
	var movable []int32
	for j, home := range f.Home {
		if home >= 0 && !f.Pinned[j] {
			movable = append(movable, int32(j))
		}
	}
	newRow := func(jobs []int32, costs []int64, most int64) MoveRow {
		row := MoveRow{Max: most, costs: costs}
		for _, j := range jobs {
			if cost := row.Cost(int(j)); f.Home[j] >= 0 && !f.Pinned[j] && cost > 0 {
				row.Jobs, row.usual = append(row.Jobs, j), row.usual+float64(cost)
			}
		}
		row.usual = max(1, row.usual/float64(max(1, len(row.Jobs))))
		return row
	}
	f.MaxMoves = math.MaxInt
	add := func(row MoveRow) {
		if staying := len(row.Jobs) - row.affordable(); staying > 0 {
			if len(movable)-staying < f.MaxMoves {
				f.tightestMoveRow, f.MaxMoves = len(f.MoveRows), len(movable)-staying
			}
			f.MoveRows = append(f.MoveRows, row)
		}
	}
	if limit := f.source.MaxMoves; limit != nil {
		row := newRow(movable, nil, int64(*limit))
		row.counts = true
		add(row)
	}
	for _, limit := range f.limits.MoveLimits {
		if limit.Jobs == nil {
			limit.Jobs = movable
		}
		add(newRow(limit.Jobs, f.limits.MoveCosts, limit.Max))
	}
	f.spendingRows = append(slices.Clip(f.MoveRows), newRow(movable, f.limits.MoveCosts, math.MaxInt64))
	f.spendingOf = newIndex(f.Jobs, len(f.spendingRows), func(k int) []int32 { return f.spendingRows[k].Jobs })
}

// Limited reports whether a limit on moves rules out any plan.
func (f *Fleet) Limited() bool { return len(f.MoveRows) > 0 }

// Running reports whether the problem says where the jobs run today.
func (f *Fleet) Running() bool { return f.given.Current != nil }

// Moved reports whether job j counts as moved by choice if it is on machine i.
func (f *Fleet) Moved(j int, i int32) bool { return f.Home[j] >= 0 && i != f.Home[j] }

// Moves counts the jobs that a plan moves by choice and by need.
func (f *Fleet) Moves(plan []int32) (chosen, forced int) {
	for j, home := range f.Home {
		switch {
		case plan[j] == model.Unplaced:
		case home == model.Gone:
			forced++
		case f.Moved(j, plan[j]):
			chosen++
		}
	}
	return chosen, forced
}

// MoveCost returns the cost of the moves that a plan makes by choice.
func (f *Fleet) MoveCost(plan []int32) int64 { return f.allMoves().spent(f, plan) }

// allMoves returns the row that adds up the cost of all moves, and has no limit.
func (f *Fleet) allMoves() *MoveRow { return &f.spendingRows[len(f.MoveRows)] }

// UsualMoveCost returns the mean cost of the moves that cost something.
func (f *Fleet) UsualMoveCost() float64 { return f.allMoves().usual }

// Effort returns the cost of moving job j, in usual moves.
func (f *Fleet) Effort(j int) float64 { return float64(f.allMoves().Cost(j)) / f.allMoves().usual }

// Spending tracks what the moved jobs use of each limit on moves. Amounts that span rows are
// in usual moves: a row's amount divided by the mean cost of its jobs.
type Spending struct {
	fleet *Fleet
	// left holds what each row still allows, which is negative if it is overspent.
	left   []int64
	cost   int64
	excess int
}

// NewSpending starts with no job moved.
func (f *Fleet) NewSpending() Spending {
	s := Spending{fleet: f, left: make([]int64, len(f.spendingRows))}
	for k := range s.left {
		s.left[k] = f.spendingRows[k].Max
	}
	return s
}

// Charge counts job j as moved for a sign of 1, and takes that back for -1.
func (s *Spending) Charge(j, sign int) {
	if sign == 0 {
		return
	}
	for _, k := range s.fleet.spendingOf.of(j) {
		cost := int64(sign) * s.fleet.spendingRows[k].Cost(j)
		if s.setLeft(int(k), s.left[k]-cost); int(k) == len(s.fleet.MoveRows) {
			s.cost += cost
		}
	}
}

func (s *Spending) setLeft(k int, left int64) {
	if min(left, s.left[k]) < 0 {
		over := func(left int64) int { return int(math.Ceil(float64(max(0, -left)) / s.fleet.spendingRows[k].usual)) }
		s.excess += over(left) - over(s.left[k])
	}
	s.left[k] = left
}

// Cost returns that of all moved jobs.
func (s *Spending) Cost() int64 { return s.cost }

// Cap adds a limit on Cost, in place of any that was added before.
func (s *Spending) Cap(most int64) { s.setLeft(len(s.fleet.MoveRows), most-s.cost) }

// Excess returns by how much the rows are overspent, rounded up. It is 0 only if none is.
func (s *Spending) Excess() int { return s.excess }

// Rise returns how the excess, not rounded, would change by Charge(j, sign).
func (s *Spending) Rise(j, sign int) (rise float64) {
	if sign == 0 {
		return 0
	}
	for _, k := range s.fleet.spendingOf.of(j) {
		row := &s.fleet.spendingRows[k]
		if change := max(0, int64(sign)*row.Cost(j)-s.left[k]) - max(0, -s.left[k]); change != 0 {
			rise += float64(change) / row.usual
		}
	}
	return rise
}

// RiseOfPair is Rise for two charges together.
func (s *Spending) RiseOfPair(j, sign, other, otherSign int) float64 {
	if sign == 0 || otherSign == 0 {
		return s.Rise(j, sign) + s.Rise(other, otherSign)
	}
	rise := s.Rise(j, sign)
	s.Charge(j, sign)
	rise += s.Rise(other, otherSign)
	s.Charge(j, -sign)
	return rise
}

// Allows reports whether no row is overspent after two charges.
func (s *Spending) Allows(j, sign, other, otherSign int) bool {
	s.Charge(j, sign)
	s.Charge(other, otherSign)
	allowed := s.excess == 0
	s.Charge(j, -sign)
	s.Charge(other, -otherSign)
	return allowed
}

// Overspent returns the first row that is, or nil.
func (s *Spending) Overspent() *MoveRow {
	if k := slices.IndexFunc(s.left, func(left int64) bool { return left < 0 }); k >= 0 {
		return &s.fleet.spendingRows[k]
	}
	return nil
}

// Unaffordable returns a row that does not allow the move of job j, or nil.
func (s *Spending) Unaffordable(j int) *MoveRow {
	for _, k := range s.fleet.spendingOf.of(j) {
		if row := &s.fleet.spendingRows[k]; row.Cost(j) > s.left[k] {
			return row
		}
	}
	return nil
}

// Free returns how much the tightest row still allows, and how much it allows in all. The fleet
// must be Limited.
func (s *Spending) Free() (left, all float64) {
	k := s.fleet.tightestMoveRow
	row := &s.fleet.MoveRows[k]
	return float64(s.left[k]) / row.usual, float64(row.Max) / row.usual
}
