package solver

import (
	"fmt"
	"math"

	"github.com/normlb/normlb/solver/internal/direct/planner"
	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/evidence/wire"
	"github.com/normlb/normlb/solver/internal/find/place"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/model"
)

// limited is the subject of a problem with limits, or one that asks for the cheapest machines.
type limited struct {
	task  *task
	fleet *fleet.Fleet
}

func newLimited(t *task, p *model.Problem) (*limited, error) {
	if t.Algorithm != Auto {
		return nil, fmt.Errorf("%s cannot keep to limits or choose among machines: use Auto", t.Algorithm)
	}
	f, err := fleet.New(p)
	return &limited{task: t, fleet: f}, err
}

// limitedFacts is the part of a report that only a problem with limits has.
type limitedFacts struct {
	score       fleet.Score
	proof       limits.Proof
	certificate limits.Certificate
}

func (l *limitedFacts) write(w *wire.Writer) {
	w.Int(l.score.Unplaced)
	w.Bool(l.proof.NoPlan)
	for _, x := range l.floats() {
		w.Float(*x)
	}
	l.certificate.Write(w)
}

func (l *limitedFacts) floats() []*float64 {
	return []*float64{&l.score.Objective, &l.score.Value, &l.score.Cost, &l.proof.Value}
}

func readLimitedFacts(from *wire.Reader) *limitedFacts {
	l := &limitedFacts{}
	l.score.Unplaced, l.proof.NoPlan = from.Int(math.MaxInt32), from.Bool()
	for _, x := range l.floats() {
		*x = from.Float()
	}
	l.certificate = limits.ReadCertificate(from)
	return l
}

// leastMakespan is 0, as no technique for limits works on boxes of guesses.
func (s *limited) leastMakespan() float64 { return 0 }

func (s *limited) rounds(workers int) (int, bool) { return planner.Rounds(s.fleet, workers) }

func (s *limited) stopReason(value, lower float64, settled bool) StopReason {
	if math.IsInf(value, 1) {
		return ""
	}
	return s.task.provenReason(gapOf(value, lower), tol.Exact, s.task.TargetGap, settled)
}

// tolerated returns the highest value that fewer moves can justify.
func (s *limited) tolerated(lower float64) float64 {
	if s.fleet.Cheapest {
		return lower * (1 + s.task.TargetGap) * (1 - tol.Noise)
	}
	return s.task.tolerated(lower)
}

func (s *limited) begin(meter *ledger.Meter, settings ledger.Settings) shardWork {
	book := ledger.NewBook(s.fleet.Clone(), meter, settings)
	work := shardWork{team: &book.Team, run: func() { planner.Solve(book) }}
	work.adopt, work.hear = func(r Report) { r.seedBook(book) }, func(r Report) { r.tellBook(book) }
	work.report = func(final bool) (Report, bool) { return s.reportOf(book, final) }
	if q := s.task.question; q != nil {
		searchCounts(&work, sizing.NewBooks(*q, book), Report.seedBook, s.reportOf)
	}
	return work
}

func (s *limited) reportOf(b *ledger.Book, final bool) (Report, bool) {
	if b.Best() == nil {
		return Report{}, false
	}
	facts := &limitedFacts{score: b.Score(), proof: b.Proof(), certificate: b.Certificate}
	report := Report{
		machines: b.Fleet.Machines, assignment: b.Best(), slabBounds: make([]float64, s.task.Workers),
		certified: b.Certified().Value, limited: facts,
	}
	if final {
		report.assignment = place.Polish(b, s.tolerated(b.Bound()))
		facts.score = b.Fleet.Score(report.assignment)
	}
	report.Unplaced, report.Objective = facts.score.Unplaced, shownValue(facts.score)
	if !math.IsInf(facts.score.Value, 1) {
		report.LowerBound = min(b.Bound(), report.Objective)
	}
	if facts.proof.DisprovedBy(b.Fleet, facts.score) {
		report.withdraw()
	}
	return report, true
}

// shownValue returns the finite number that stands for a score in a report.
func shownValue(score fleet.Score) float64 {
	if math.IsInf(score.Value, 1) {
		return score.Objective
	}
	return score.Value
}

func (s *limited) check(r Report) error {
	if r.limited == nil {
		return fmt.Errorf("report %d is for a problem without limits", r.Index)
	}
	f, err := s.fleet.Without(s.task.cut(r.count))
	if err == nil {
		err = f.Check(r.assignment)
	}
	if err != nil {
		return fmt.Errorf("report %d: %w", r.Index, err)
	}
	if r.machines != f.Machines || !r.limited.certificate.Suits(f) {
		return fmt.Errorf("report %d is for other machines", r.Index)
	}
	score, claimed := f.Score(r.assignment), r.limited.score
	if score.Unplaced != claimed.Unplaced || math.IsInf(score.Value, 1) != math.IsInf(claimed.Value, 1) ||
		!near(score.Objective, claimed.Objective) || !near(shownValue(score), shownValue(claimed)) || !near(shownValue(score), r.Objective) {
		return fmt.Errorf("report %d claims the objective %v with %d jobs unplaced, but its assignment has %v with %d",
			r.Index, r.Objective, claimed.Unplaced, shownValue(score), score.Unplaced)
	}
	return nil
}
