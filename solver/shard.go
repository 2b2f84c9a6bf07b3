package solver

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/model"
)

const progressPeriod = 200 * time.Millisecond

// RunShard solves one shard of Plan for the same problem and options, or one round
// of it. When ctx ends it returns the best so far. Unless onProgress is nil, it gets
// a report a few times a second, on the solving goroutine.
func RunShard(ctx context.Context, p *model.Problem, o Options, shard Shard, onProgress func(Report)) (Report, error) {
	start := time.Now()
	t, err := newTask(p, o)
	if err == nil {
		shard.Deal, err = t.admitDeal(shard.Deal)
	}
	if err != nil {
		return Report{}, err
	}
	if redeal := shard.Redeal; redeal != nil {
		shard.Redeal = func() (Deal, bool) {
			deal, ok := redeal()
			if !ok {
				return deal, false
			}
			deal, err := t.admitDeal(deal)
			return deal, err == nil
		}
	}
	return t.runShard(ctx, start, shard, nil, onProgress)
}

// shardRun is one shard at work.
type shardRun struct {
	task  *task
	shard Shard
	meter *ledger.Meter
	work  shardWork
	start time.Time
	// clock is what the run's clock read when the shard began.
	clock float64
	// heard is what the reports so far have told of the shards' counts, history and faults.
	heard Report
	// own holds this shard's counts of guesses from before it began.
	own Guesses

	// deal is the latest, without its reports. Those wait in inbox for the search to synchronize,
	// by their index: a shard's later report knows all that its earlier ones did.
	deal  Deal
	inbox map[int]Report
	// fresh means that the search has not taken deal yet.
	fresh bool

	dealer     *dealer
	onProgress func(Report)
	polling    bool
	sampleAt   float64
	exchangeAt time.Time
	reportedAt time.Time
}

// runShard exchanges what it finds with the dealer, unless that is nil.
func (t *task) runShard(ctx context.Context, start time.Time, shard Shard, dealer *dealer, onProgress func(Report)) (Report, error) {
	slabs, err := shard.slabs(t.Workers)
	if err != nil {
		return Report{}, err
	}
	work, before, last, err := t.allowance(shard.Deal.Round)
	if err != nil {
		return Report{}, err
	}
	var deadline time.Time
	if t.TimeLimit > 0 {
		deadline = start.Add(t.TimeLimit)
	}
	s := &shardRun{
		task: t, shard: shard, meter: ledger.NewMeter(ctx, deadline, work), start: start, clock: float64(before) / workPerEffort,
		inbox: map[int]Report{}, dealer: dealer, onProgress: onProgress,
	}
	seed := shard.Seed + uint64(max(0, shard.Deal.Round-1))*0x9e3779b97f4a7c15 //nolint:gosec // it is not negative
	s.work = t.subject.open(s.meter, ledger.Settings{Gap: t.stopGap(), Epsilon: t.Epsilon, Slabs: slabs, Shard: shard.Index, Seed: seed})
	s.hear(shard.Deal)
	s.take(shard.Deal.Start, s.work.adopt)
	if s.own = joinTallies(shard.Deal.Start, t.Workers)[shard.Index]; t.Effort == 0 {
		s.clock = s.heard.clock
	}
	s.meter.OnPoll, s.work.core.OnSynchronize = s.poll, s.synchronize
	s.work.run()
	s.meter.OnPoll = nil
	s.exchange()
	s.synchronize()

	final := last || s.meter.Cause() != ledger.OutOfEffort
	report, _ := s.report(final)
	if report.Round = s.deal.Round; final && report.StopReason == "" {
		report.StopReason = meterReason(s.meter)
	}
	return report.fit(), nil
}

// hear notes what a deal tells of the run as a whole. It leaves the search alone.
func (s *shardRun) hear(deal Deal) {
	s.deal = Deal{Round: deal.Round, Present: deal.Present}
	for _, r := range deal.Start {
		s.heard.clock, s.heard.disproved = max(s.heard.clock, r.clock), s.heard.disproved || r.disproved
	}
	all := append(slices.Clone(deal.Start), s.heard)
	s.heard.tallies, s.heard.history = joinTallies(all, s.task.Workers), joinHistories(all)
}

// receive keeps a deal that comes while a technique is at work. If the deal leaves nothing to do,
// the technique need not finish its turn.
func (s *shardRun) receive(deal Deal) {
	s.hear(deal)
	s.fresh = true
	for _, r := range deal.Start {
		s.inbox[r.Index] = r
		if core := s.work.core; s.task.question == nil && !s.heard.disproved && core.WouldFinish(r.score.Value, r.LowerBound) {
			core.Halt()
		}
	}
}

// synchronize gives the search the deals that have come since it last asked.
func (s *shardRun) synchronize() {
	if s.fresh {
		reports := byIndex(slices.Collect(maps.Values(s.inbox)))
		clear(s.inbox)
		s.fresh = false
		s.take(reports, s.work.learn)
	}
}

// take gives the search its place in the latest deal, and passes that deal's reports to learn.
func (s *shardRun) take(reports []Report, learn func(Report)) {
	team := &s.work.core.Team
	s.task.rank(team, s.shard.Index, s.deal)
	for _, r := range reports {
		learn(r)
	}
	if !s.heard.disproved {
		team.Dealt = joinShared(reports)
		team.Known = team.Known.Join(team.Dealt)
	}
}

// now reads the run's clock.
func (s *shardRun) now() float64 {
	if s.task.Effort > 0 {
		return s.clock + float64(s.meter.Spent())/workPerEffort
	}
	return s.clock + time.Since(s.start).Seconds()
}

// report reports once there is an assignment. Its Round is left at 0.
func (s *shardRun) report(final bool) (Report, bool) {
	r, ok := s.work.report(final)
	if r.Index = s.shard.Index; final {
		r.StopReason = s.task.provenReason(r.score.Value, r.LowerBound, s.task.settled(r.count, r.atLeast, r.Objective))
	}
	if s.work.guesses != nil {
		r.Guesses = Guesses(*s.work.guesses)
	}
	r.Guesses.Solved = min(r.Guesses.Solved+s.own.Solved, mostCounted)
	r.Guesses.Pruned = min(r.Guesses.Pruned+s.own.Pruned, mostCounted)
	r.Task, r.clock, r.shared, r.tallies = s.work.core.Team.Task, s.now(), s.work.core.Team.Known, s.heard.tallies
	if ok && s.task.question == nil && r.answers() {
		s.heard.history = tidyHistory(append(slices.Clone(s.heard.history), Sample{r.clock, r.Objective, r.LowerBound}))
	}
	if r.history = s.heard.history; ok && s.heard.disproved {
		r.withdraw()
	}
	return r, ok
}

// poll is the shard's only contact with the outside while it works. It runs within Spend, so it
// only reads the search. With Effort, nothing in it that depends on the clock may change the shard.
func (s *shardRun) poll() {
	const sampleGrowth = 1.25
	if s.polling {
		return
	}
	s.polling = true
	defer func() { s.polling = false }()
	if now := s.now(); now >= s.sampleAt {
		s.report(false)
		s.sampleAt = now * sampleGrowth
	}
	if s.dealer != nil && time.Now().After(s.exchangeAt) {
		s.exchange()
	}
	if s.shard.Redeal != nil && s.task.Effort == 0 {
		if deal, ok := s.shard.Redeal(); ok {
			s.receive(deal)
		}
	}
	if s.onProgress == nil || time.Since(s.reportedAt) < progressPeriod {
		return
	}
	history := s.heard.history
	if report, ok := s.report(false); ok {
		if s.reportedAt = time.Now(); s.task.Effort == 0 {
			report.Round = s.deal.Round
		}
		s.onProgress(report.fit())
	}
	s.heard.history = history
}

// exchange trades with the other shards of this process, for a small part of the time.
func (s *shardRun) exchange() {
	const share, shortest = 40, 300 * time.Microsecond
	if s.dealer == nil {
		return
	}
	began := time.Now()
	if report, ok := s.report(false); ok {
		s.receive(s.dealer.exchange(report))
		s.exchangeAt = time.Now().Add(max(shortest, share*time.Since(began)))
	}
}

func meterReason(meter *ledger.Meter) StopReason {
	switch meter.Cause() {
	case ledger.Cancelled:
		return Interrupted
	case ledger.OutOfTime:
		return TimeLimit
	case ledger.OutOfEffort:
		return EffortLimit
	default:
		return Exhausted
	}
}
