package solver

import (
	"fmt"
	"slices"

	"github.com/normlb/normlb/solver/internal/direct/auto"
	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/find/parts"
	"github.com/normlb/normlb/solver/internal/find/polish"
	greedy "github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// oneSize is the subject of a problem without limits. Its plans are assignments.
type oneSize struct {
	task *task
	in   *instance.Instance
}

func newOneSize(t *task, p *model.Problem) (subject, error) {
	in, err := instance.New(p)
	if err != nil {
		return nil, err
	}
	if (t.Algorithm == PTAS || t.Algorithm == ListScheduling) && !in.Identical() {
		return nil, fmt.Errorf("%s needs identical machines, with equal sizes and equal existing loads: use Auto or LPRounding", t.Algorithm)
	}
	if t.Algorithm != Auto && p.MaxMoves != nil {
		return nil, fmt.Errorf("%s cannot keep to a move limit: use Auto", t.Algorithm)
	}
	if (t.Algorithm == LPRounding || t.Algorithm == ListScheduling) && in.LoadCost != nil {
		return nil, fmt.Errorf("%s cannot prove its factor with a load cost: use Auto, or PTAS on identical machines", t.Algorithm)
	}
	return oneSize{t, in}, nil
}

func (s oneSize) without(cut instance.Cut) (subject, error) {
	in, err := s.in.Without(cut)
	return oneSize{s.task, in}, err
}

func (s oneSize) machines() int                  { return s.in.Machines }
func (s oneSize) running() bool                  { return s.in.Home != nil }
func (s oneSize) identical() bool                { return s.in.Identical() }
func (s oneSize) sampled() bool                  { return s.in.Sampled() }
func (s oneSize) whole(objective float64) bool   { return s.in.Whole(objective) }
func (s oneSize) loads(plan []int32) []float64   { return s.in.Loads(nil, plan) }
func (s oneSize) rounds(workers int) (int, bool) { return auto.Rounds(s.in, workers) }
func (s oneSize) emptyCertificate() certificate  { return bound.Certificate(nil) }

func (s oneSize) slack(objective, tolerance float64) float64 { return s.in.Slack(objective, tolerance) }

func (s oneSize) leastMakespan() float64 {
	sum, largest := norm.Lp{P: 1}, norm.Makespan{}
	mean := (sum.Value(s.in.Smallest) + sum.Value(s.in.Base)) / float64(s.in.Machines)
	return max(mean, largest.Value(s.in.Smallest), largest.Value(s.in.Base))
}

func (s oneSize) score(plan []int32) (ledger.Score, error) {
	if err := s.in.Check(plan); err != nil {
		return ledger.Score{}, err
	}
	return ledger.ScoreOf(s.in.Value(s.loads(plan))), nil
}

func (s oneSize) moveCost(plan []int32) float64 {
	moves, _ := s.in.Moves(plan)
	return float64(moves)
}

func (s oneSize) cross(plans [][]int32, values []float64) ([]int32, ledger.Score) {
	plan, objective := parts.Combine(s.in, plans, values)
	return plan, ledger.ScoreOf(objective)
}

// suits need not look at the size: a certificate is read for a number of machines.
func (s oneSize) suits(c certificate) bool { return codecOf(c) == oneSizeCodec }

func (s oneSize) prove(c certificate) ledger.Proof {
	prices, _ := c.(bound.Certificate)
	return ledger.Proof{Value: prices.Value(s.in)}
}

func (s oneSize) disproves(score ledger.Score, proof ledger.Proof) bool {
	return ledger.Disproves(s.in, score.Value, proof.Value)
}

func (s oneSize) open(meter *ledger.Meter, settings ledger.Settings) shardWork {
	r := ledger.New(s.in.Clone(), meter, settings)
	wrap := func(r *ledger.Run) search { return oneSizeSearch{s.task, r} }
	work := s.task.workOn(wrap(r))
	if q := s.task.question; q != nil {
		work = searchCounts(s.task, &r.Core, sizing.NewRuns(*q, r, func(trial *ledger.Run) { wrap(trial).solve() }), wrap)
	}
	work.guesses = &r.Guesses
	return work
}

// oneSizeSearch implements search.
type oneSizeSearch struct {
	task *task
	run  *ledger.Run
}

func (s oneSizeSearch) core() *ledger.Core       { return &s.run.Core }
func (s oneSizeSearch) subject() subject         { return oneSize{s.task, s.run.In} }
func (s oneSizeSearch) certificate() certificate { return s.run.Certificate.Fit() }

func (s oneSizeSearch) certify(c certificate) {
	list, _ := c.(bound.Certificate)
	for _, prices := range list {
		s.run.Certify(prices)
	}
}

func (s oneSizeSearch) solve() {
	r := s.run
	r.Raise(bound.NewProfile(r.In).Value(r.In))
	s.task.Algorithm.solve(r)
	if r.Incumbent() == nil {
		r.Offer(greedy.Greedy(r.In))
	}
}

// polish leaves alone what one of the paper's algorithms has found, unless it moves jobs.
func (s oneSizeSearch) polish(tolerated float64) ([]int32, ledger.Score) {
	in, best := s.run.In, s.run.Incumbent()
	if s.task.Algorithm != Auto && in.Home == nil {
		return best, s.run.Score()
	}
	value := func(plan []int32) float64 { return in.Value(in.Loads(nil, plan)) }
	if in.Home != nil {
		if stay := greedy.Greedy(in); value(stay) <= max(tolerated, value(best)) {
			best = stay
		}
	}
	best = polish.Polish(in, best, tolerated)
	return best, ledger.ScoreOf(value(best))
}

func (s oneSize) result(plan []int32, proof ledger.Proof) *Result {
	in := s.in
	r := &Result{Assignment: slices.Clone(plan), Loads: s.loads(plan)}
	r.Objective, r.ObjectiveError = in.Estimate(r.Loads)
	r.Moves, r.ForcedMoves = in.Moves(plan)
	r.MoveCost = int64(r.Moves)
	if in.Transparent() {
		proof.Value = bound.Lift(in, proof.Value) // takes back the margin for rounding: 7, not 6.9999999993
	}
	r.setBound(s, proof.Value)
	return r
}

func (s oneSize) currentObjective() (*float64, float64) {
	if !s.running() || slices.ContainsFunc(s.in.Home, func(i int32) bool { return i < 0 }) {
		return nil, 0
	}
	current, halfWidth := s.in.Estimate(s.loads(s.in.Home))
	return &current, halfWidth
}

func (s oneSize) verify(r *Result) (ledger.Score, error) {
	if err := s.in.Check(r.Assignment); err != nil {
		return ledger.Score{}, err
	}
	loads := s.loads(r.Assignment)
	value, halfWidth := s.in.Estimate(loads)
	return ledger.ScoreOf(r.Objective), firstError(
		verifyLoads(r, loads), verifyObjective(s, r, value, halfWidth), verifyGap(r.Objective, r.LowerBound, r.Gap))
}
