package place

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/find/polish"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/model"
)

// Polish returns the best plan with needless moves undone. That may raise its value to
// tolerated, and nothing else raises it. If the book's meter has run out, the work is about
// linear in the problem's size.
func Polish(book *ledger.Book, tolerated float64) []int32 {
	f, best := book.Fleet, book.Best()
	if !slices.ContainsFunc(f.Home[:f.Given], func(home int32) bool { return home >= 0 }) {
		return best
	}
	if f.Survive == nil {
		best = undoNeedlessMoves(book, tolerated)
	}
	return tidy(book, best, min(200_000*f.Jobs, 200_000_000+2000*f.Jobs))
}

// undoNeedlessMoves takes about linear time.
func undoNeedlessMoves(book *ledger.Book, tolerated float64) []int32 {
	f, best, score := book.Fleet, book.Best(), book.Score()
	acceptable := func(plan []int32) bool {
		if f.Check(plan) != nil {
			return false
		}
		other, tied := f.Score(plan), score.Value*(1+f.Slack(score.Value, tol.Tie))
		return other.MoveCost <= score.MoveCost && (other.Compare(score) <= 0 || (other.Value <= max(tolerated, tied) && !math.IsInf(other.Value, 1)))
	}
	if today := f.StayPut(); today != nil && acceptable(today) {
		return today
	}
	s, plan := New(book), slices.Clone(best)
	s.exchange(plan)
	s.relabel(plan)
	s.exchange(plan)
	allowed := score.Objective
	switch {
	case math.IsInf(score.Value, 1):
	case f.Cheapest:
		allowed = f.Target
	default:
		allowed = max(allowed, tolerated)
	}
	s.load(plan)
	s.undoMoves(allowed)
	for _, candidate := range [][]int32{slices.Clone(s.at), plan} {
		if acceptable(candidate) {
			return candidate
		}
	}
	return best
}

// exchange deals the places of each kind of job so that as many as possible are at home.
func (s *Search) exchange(plan []int32) {
	places := make([]int, s.f.Machines)
	for _, jobs := range s.f.Kinds().Members {
		var open, waiting []int32
		for _, j := range jobs {
			if i := plan[j]; i >= 0 && i != s.f.Home[j] {
				open, places[i] = append(open, i), places[i]+1
			}
		}
		for _, j := range jobs {
			switch home := s.f.Home[j]; {
			case plan[j] < 0 || plan[j] == home:
			case home >= 0 && places[home] > 0:
				plan[j], places[home] = home, places[home]-1
			default:
				waiting = append(waiting, j)
			}
		}
		for _, i := range open {
			if places[i] > 0 {
				plan[waiting[0]], waiting, places[i] = i, waiting[1:], places[i]-1
			}
		}
	}
}

// relabel permutes the machines of each entry, but for those with pinned jobs.
func (s *Search) relabel(plan []int32) {
	f := s.f
	polish.Relabel(plan, f.Home, f.Machines, func(i int32) int {
		if f.Anchored[i] {
			return f.Entries + int(i)
		}
		return int(f.Entry[i])
	})
}

// undoMoves sends jobs home, alone or in exchange for a guest there, while the objective
// stays at most allowed. No machine opens for that.
func (s *Search) undoMoves(allowed float64) {
	f := s.f
	if s.setLevel(f.Ceiling(allowed) * (1 - tol.Tie)); len(s.overfull.items) > 0 {
		s.setLevel(f.Ceiling(allowed))
	}
	loads := f.Loads(s.at)
	until := s.clock() + 20_000_000 + 500*f.Jobs
	try := func(j, k int32) bool {
		from, home := s.at[j], f.Home[j]
		loadFrom, fitsFrom := s.after(from, j, k)
		loadHome, fitsHome := s.after(home, k, j)
		if !fitsFrom || !fitsHome || (k < 0 && s.tally.Blocker(int(j), from, home, -1) >= 0) || (k >= 0 && !s.mayTrade(j, k)) {
			return false
		}
		oldFrom, oldHome := loads[from], loads[home]
		loads[from], loads[home] = loadFrom, loadHome
		// If no Top norm rises, no objective does.
		if !f.Makespan() && (max(loadFrom, loadHome) > max(oldFrom, oldHome) || loadFrom+loadHome > oldFrom+oldHome) {
			if s.work += f.Objective.ValueWork(loads); f.Objective.Value(loads) > allowed {
				loads[from], loads[home] = oldFrom, oldHome
				return false
			}
		}
		if k < 0 {
			s.move(j, home)
		} else {
			s.swap(j, k)
		}
		return true
	}
	for changed := true; changed; {
		changed = false
		for _, j := range slices.Clone(s.away.items) {
			home := f.Home[j]
			if s.clock() > until {
				return
			}
			if s.work += 10; s.at[j] == home || s.at[j] == model.Unplaced || (f.Cheapest && s.empty(home)) {
				continue
			}
			guests := s.on[home][max(0, len(s.on[home])-mostOthers):]
			changed = try(j, -1) || slices.ContainsFunc(guests, func(k int32) bool { return f.Home[k] != home && try(j, k) }) || changed
		}
	}
}
