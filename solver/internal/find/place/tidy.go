package place

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// Tidy seeks a plan that is as good as the best, with a lower cost of moves, until the budget of the
// book is interrupted or it has long found nothing. It returns the tidiest plan, which may be the best.
//
// It caps the cost of moves just below the present one, and repairs. For the cheapest machines it
// may also exchange machines, so that those which go are the ones with the fewest jobs.
func Tidy(book *ledger.Book, work int) []int32 { return tidy(book, book.Best(), work) }

func tidy(book *ledger.Book, plan []int32, work int) []int32 {
	const firstPatience, mostFailures, exchangeSlack = 100_000, 150, 5
	f, best, score := book.Fleet, plan, book.Fleet.Score(plan)
	if book.Interrupted() || score.MoveCost == 0 || score.Unplaced > 0 || score.Missed || (!f.Cheapest && !f.Makespan()) {
		return best
	}
	// The book's own run may be finished, and then allows no more work.
	sub := book.SubBook(f, 0)
	sub.Offer(best)
	s := New(sub)
	k := &s.shrinking
	k.tidying = true
	sub.Within(work, func() {
		s.settle()
		if !f.Cheapest {
			s.setLevel(f.Ceiling(score.Objective) / (1 + tol.Tie))
			s.openAll()
		}
		least, step := score.MoveCost, 1.0 // the step is in usual moves
		for failures := 0; failures < mostFailures && least > 0 && s.goOn(); {
			most := s.tally.Cost() - max(1, int64(step*f.UsualMoveCost()))
			exchanging := f.Cheapest && (most < k.forcedMoves.Cost() || s.rand.IntN(2) == 0)
			if exchanging {
				// An exchange may cost a few moves at first, which later steps can win back.
				most = least + int64(s.rand.Float64()*exchangeSlack*f.UsualMoveCost()) - 1
			}
			s.tally.Cap(max(0, most))
			k.forcedMoves.Cap(max(0, most))
			if k.attempt = new(change); exchanging {
				if k.attempt = s.proposeExchange(); k.attempt == nil {
					failures, step = failures+1, 1
					continue
				}
			}
			s.begin(k.attempt)
			patience := max(firstPatience, work/500) * (1 + failures/16)
			success := s.repair(patience) == repaired && (!f.Cheapest || (s.meetsTarget(patience) && s.survives(patience)))
			if s.conclude(success); !f.Cheapest {
				s.openAll()
			}
			if failures++; success && s.tally.Cost() < least {
				best, least, failures = s.settled(), s.tally.Cost(), failures/2
			}
			if !exchanging && success {
				step *= 2
			} else if !exchanging {
				step = max(1, step/4)
			}
		}
	})
	if f.Check(best) != nil || !asGood(f, f.Score(best), score) {
		return plan
	}
	return best
}

// asGood reports whether only its moves could make a score worse than another.
func asGood(f *fleet.Fleet, score, other fleet.Score) bool {
	if score.MoveCost = other.MoveCost; f.Cheapest {
		score.Objective = other.Objective
	}
	return score.Compare(other) <= 0
}

// proposeExchange draws ways to open machines that jobs have left, and to close others of at least that price
// in their place. It returns the one that forces the fewest moves, or nil.
func (s *Search) proposeExchange() *change {
	const draws = 400
	var open, closed []int32
	for i := range int32(s.f.Machines) {
		switch {
		case s.open.has(i) && !s.f.Anchored[i]:
			open = append(open, i)
		case !s.open.has(i) && s.usable[i] && len(s.shrinking.residents[i]) > 0:
			closed = append(closed, i)
		}
	}
	var best *change
	most := math.Inf(-1)
	for draw := 0; draw < draws && len(open) > 0 && len(closed) > 0; draw++ {
		c := &change{}
		// A machine that opens gets back its jobs, and one that closes loses those that are still there.
		promise := 3 * s.rand.Float64()
		for range 1 + draw%2*s.rand.IntN(2) {
			if i := closed[s.rand.IntN(len(closed))]; !slices.Contains(c.opens, i) {
				c.opens, c.key, promise = append(c.opens, i), c.key-scramble(i), promise+s.effortAtHome(i, false)
			}
		}
		for range 1 + draw%2*s.rand.IntN(2) {
			if i := open[s.rand.IntN(len(open))]; !slices.Contains(c.closes, i) {
				c.closes, c.key, promise = append(c.closes, i), c.key+scramble(i), promise-s.effortAtHome(i, true)
			}
		}
		// Machines of one type take the same jobs, so their exchange is far likelier to work.
		if types := s.f.Types().Part; types[s.f.Entry[c.opens[0]]] == types[s.f.Entry[c.closes[0]]] && draw%2 == 0 {
			promise += 4
		}
		if promise -= 3 * float64(s.shrinking.failures[c.key]); promise > most && s.saving(c) >= -tol.Unit*s.shrinking.cost && s.roomy(c) && s.possible(c) {
			best, most = c, promise
		}
	}
	s.work += 200*draws + 5*s.f.Machines
	return best
}

// effortAtHome returns the cost, in usual moves, of moving the jobs whose home is machine i: all of
// them, or those that are there.
func (s *Search) effortAtHome(i int32, there bool) (effort float64) {
	for _, j := range s.shrinking.residents[i] {
		if !there || s.at[j] == i {
			effort += s.f.Effort(int(j))
		}
	}
	s.work += 3 * len(s.shrinking.residents[i])
	return effort
}
