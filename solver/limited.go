package solver

import (
	"fmt"

	"github.com/normlb/normlb/solver/internal/direct/planner"
	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/find/parts"
	"github.com/normlb/normlb/solver/internal/find/place"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/model"
)

// limited is the subject of a problem with limits, or one that asks for the cheapest machines.
type limited struct {
	task  *task
	fleet *fleet.Fleet
}

func newLimited(t *task, p *model.Problem) (subject, error) {
	if t.Algorithm != Auto {
		return nil, fmt.Errorf("%s cannot keep to limits or choose among machines: use Auto", t.Algorithm)
	}
	f, err := fleet.New(p)
	return limited{t, f}, err
}

func (s limited) without(cut instance.Cut) (subject, error) {
	f, err := s.fleet.Without(cut)
	return limited{s.task, f}, err
}

func (s limited) machines() int                  { return s.fleet.Machines }
func (s limited) running() bool                  { return s.fleet.Running() }
func (s limited) identical() bool                { return false }
func (s limited) sampled() bool                  { return s.fleet.Objective.Sampled() }
func (s limited) whole(objective float64) bool   { return s.fleet.Whole(objective) }
func (s limited) loads(plan []int32) []float64   { return s.fleet.Loads(plan) }
func (s limited) rounds(workers int) (int, bool) { return planner.Rounds(s.fleet, workers) }
func (s limited) emptyCertificate() certificate  { return limits.Certificate{} }

func (s limited) slack(objective, tolerance float64) float64 {
	return s.fleet.Slack(objective, tolerance)
}

// leastMakespan is 0, as no technique for limits works on slabs of guesses.
func (s limited) leastMakespan() float64 { return 0 }

func (s limited) score(plan []int32) (ledger.Score, error) {
	if err := s.fleet.Check(plan); err != nil {
		return ledger.Score{}, err
	}
	return s.fleet.Score(plan), nil
}

func (s limited) moveCost(plan []int32) float64 { return float64(s.fleet.MoveCost(plan)) }

func (s limited) cross(plans [][]int32, values []float64) ([]int32, ledger.Score) {
	plan := parts.CombinePlans(s.fleet, plans, values)
	return plan, s.fleet.Score(plan)
}

func (s limited) suits(c certificate) bool {
	prices, ok := c.(limits.Certificate)
	return ok && prices.Suits(s.fleet)
}

func (s limited) prove(c certificate) ledger.Proof {
	prices, _ := c.(limits.Certificate)
	return prices.Proof(s.fleet)
}

func (s limited) disproves(score ledger.Score, proof ledger.Proof) bool {
	return proof.DisprovedBy(s.fleet, score)
}

func (s limited) open(meter *ledger.Meter, settings ledger.Settings) shardWork {
	book := ledger.NewBook(s.fleet.Clone(), meter, settings)
	wrap := func(book *ledger.Book) search { return limitedSearch{s.task, book} }
	if q := s.task.question; q != nil {
		return searchCounts(s.task, &book.Core, sizing.NewBooks(*q, book), wrap)
	}
	return s.task.workOn(wrap(book))
}

// limitedSearch implements search.
type limitedSearch struct {
	task *task
	book *ledger.Book
}

func (s limitedSearch) core() *ledger.Core       { return &s.book.Core }
func (s limitedSearch) subject() subject         { return limited{s.task, s.book.Fleet} }
func (s limitedSearch) certificate() certificate { return s.book.Certificate }
func (s limitedSearch) solve()                   { planner.Solve(s.book) }

func (s limitedSearch) certify(c certificate) {
	prices, _ := c.(limits.Certificate)
	s.book.Certify(prices)
}

func (s limitedSearch) polish(tolerated float64) ([]int32, ledger.Score) {
	plan := place.Polish(s.book, tolerated)
	return plan, s.book.Fleet.Score(plan)
}
