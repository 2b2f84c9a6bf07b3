package solver

import (
	"fmt"
	"slices"

	"github.com/normlb/normlb/solver/internal/direct/auto"
	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/find/polish"
	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// oneSize is the subject of a problem without limits.
type oneSize struct {
	task *task
	in   *instance.Instance
}

func newOneSize(t *task, p *model.Problem) (*oneSize, error) {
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
	return &oneSize{task: t, in: in}, nil
}

func (s *oneSize) leastMakespan() float64 {
	sum, largest := norm.Lp{P: 1}, norm.Makespan{}
	mean := (sum.Value(s.in.Smallest) + sum.Value(s.in.Base)) / float64(s.in.Machines)
	return max(mean, largest.Value(s.in.Smallest), largest.Value(s.in.Base))
}

func (s *oneSize) rounds(workers int) (int, bool) { return auto.Rounds(s.in, workers) }

// stopGap returns the gap at which a run ends.
func (s *oneSize) stopGap() float64 {
	if s.task.Algorithm == Auto {
		return s.task.TargetGap
	}
	return s.task.guarantee(s.in.Identical())
}

func (s *oneSize) stopReason(value, lower float64, settled bool) StopReason {
	return s.task.provenReason(gapOf(value, lower), s.in.Slack(value, tol.Exact), s.stopGap(), settled)
}

func (s *oneSize) begin(meter *ledger.Meter, settings ledger.Settings) shardWork {
	t := s.task
	settings.Gap = s.stopGap()
	r := ledger.New(s.in.Clone(), meter, settings)
	work := shardWork{team: &r.Team, run: func() { s.solveOne(r) }}
	work.adopt, work.hear = func(from Report) { from.seedRun(r) }, func(from Report) { from.tellRun(r) }
	work.report = func(final bool) (Report, bool) { return s.reportOf(r, final) }
	if t.question != nil {
		searchCounts(&work, sizing.NewRuns(*t.question, r, s.solveOne), Report.seedRun, func(trial *ledger.Run, final bool) (Report, bool) {
			report, ok := s.reportOf(trial, final)
			report.Guesses, report.slabBounds = Guesses(r.Guesses), make([]float64, t.Workers)
			return report, ok
		})
	}
	return work
}

// solveOne leaves r with an assignment, however early it is stopped.
func (s *oneSize) solveOne(r *ledger.Run) {
	r.Raise(bound.NewProfile(r.In).Value(r.In))
	s.task.Algorithm.solve(r)
	if best, _ := r.Best(); best == nil {
		r.Offer(search.Greedy(r.In))
	}
}

func (s *oneSize) reportOf(r *ledger.Run, final bool) (Report, bool) {
	best, _ := r.Best()
	report := Report{
		Objective: r.Objective(), LowerBound: r.Bound(), Guesses: Guesses(r.Guesses),
		machines: r.In.Machines, assignment: best, slabBounds: slices.Clone(r.SlabBounds()),
		certificate: r.Certificate, certified: r.Certified(),
	}
	if final && (s.task.Algorithm == Auto || r.In.Home != nil) {
		report.assignment = tidy(r.In, best, s.task.tolerated(report.LowerBound))
		report.Objective = r.In.Value(r.In.Loads(nil, report.assignment))
	}
	if ledger.Disproves(r.In, report.Objective, r.Claimed()) {
		report.LowerBound = min(report.LowerBound, report.certified)
		report.withdraw()
	}
	report.LowerBound = min(report.LowerBound, report.Objective)
	return report, best != nil
}

// tidy keeps the jobs that can stay in place if that is tolerated, and polishes.
func tidy(in *instance.Instance, best []int32, tolerated float64) []int32 {
	if in.Home != nil {
		if stay := search.Greedy(in); in.Value(in.Loads(nil, stay)) <= max(tolerated, in.Value(in.Loads(nil, best))) {
			best = stay
		}
	}
	return polish.Polish(in, best, tolerated)
}

func (s *oneSize) check(r Report) error {
	if r.limited != nil {
		return fmt.Errorf("report %d is for a problem with limits", r.Index)
	}
	in, err := s.in.Without(s.task.cut(r.count))
	if err == nil {
		err = in.Check(r.assignment)
	}
	if err != nil {
		return fmt.Errorf("report %d: %w", r.Index, err)
	}
	if r.machines != in.Machines {
		return fmt.Errorf("report %d is for %d machines, not %d", r.Index, r.machines, in.Machines)
	}
	if value := in.Value(in.Loads(nil, r.assignment)); !sameObjective(in, value, r.Objective) {
		return fmt.Errorf("report %d claims the objective %v, but its assignment has %v", r.Index, r.Objective, value)
	}
	return nil
}
