package solver

import (
	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// task is a checked problem with complete options.
type task struct {
	Options
	// question is nil unless the problem asks for the fewest machines of one entry.
	question *sizing.Question
	// target is nil unless the problem has an objective to reach.
	target  *float64
	subject subject
}

// subject is what differs between a problem with one size, for which every assignment is a
// plan, and one with limits.
type subject interface {
	// leastMakespan is where the boxes of guesses start.
	leastMakespan() float64
	// rounds returns the least work that makes a round worth its start, and whether the work
	// of a round lasts into the next.
	rounds(workers int) (least int, lasting bool)
	begin(meter *ledger.Meter, settings ledger.Settings) shardWork
	// check checks what task.check leaves.
	check(r Report) error
	// mergeAt merges the reports for one count of machines, in whose numbers it gives the
	// result. Once any bound is disproved no search is trusted, since all shards run the same code.
	mergeAt(count int, reports []Report, disproved bool) (*Result, error)
	// combine gives into the best plan that it can make of the reports for its count, and their proof.
	combine(into *Report, reports []Report) error
	// stopReason returns what a bound proves of the value that the question asks to minimize, if
	// anything. That is +Inf without an answer.
	stopReason(value, lower float64, settled bool) StopReason
	// verifyAt rechecks a result for count machines, whose assignment is given in their numbers.
	verifyAt(count int, r *Result, assignment []int32) (certified float64, err error)
}

// shardWork is one shard's work on a subject.
type shardWork struct {
	team *ledger.Team
	// adopt takes a report before the work begins. hear takes one at any time, and so counts no
	// work and uses no scratch space.
	adopt, hear func(Report)
	run         func()
	// report reports once there is an assignment. A final report is polished.
	report func(final bool) (Report, bool)
}

func newTask(p *model.Problem, o Options) (*task, error) {
	o, err := o.complete()
	if err != nil {
		return nil, err
	}
	t := &task{Options: o}
	if fleet.Concerns(p) {
		t.subject, err = newLimited(t, p)
	} else {
		t.subject, err = newOneSize(t, p)
	}
	if err != nil {
		return nil, err
	}
	if _, budgets := p.Norm.(norm.Budgets); budgets {
		t.target = new(1.0)
	}
	if c := p.Capacity; c != nil {
		if t.target = &c.Target; c.Entry != model.AnyEntry {
			t.question, err = newQuestion(p)
		}
	}
	return t, err
}
