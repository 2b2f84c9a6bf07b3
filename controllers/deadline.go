package controllers

import (
	"cmp"
	"fmt"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
)

// looksPerDeadline is how often a silent run is looked at before its deadline.
// An outage that no pass notices counts for one such interval at most.
const looksPerDeadline = 4

// A clock adds up the time for which a run's workers could have reported, and
// have not. It runs only from one healthy pass until the next is due, so time in
// which the manager could not act, or was not there, does not count.
type clock struct {
	silence time.Duration
	// from is zero while the clock stands still.
	from, until time.Time
}

// peek returns the silence so far.
func (c *clock) peek(now time.Time) time.Duration {
	if c.from.IsZero() {
		return c.silence
	}
	return c.silence + min(now.Sub(c.from), c.until.Sub(c.from))
}

// read stops the clock, and returns the silence so far.
func (c *clock) read(now time.Time) time.Duration {
	c.silence = c.peek(now)
	c.skip()
	return c.silence
}

// skip stops the clock without counting the time since the last pass.
func (c *clock) skip() { c.from = time.Time{} }

// checkDeadline returns why a run is past its progress deadline, or nil if it
// is not.
func (p *pass) checkDeadline(run *view) *trouble {
	clock, now, patience := &p.memo.run.clock, p.now(), shard.ProgressDeadline(p.problem)
	left := patience - clock.read(now)
	workers := run.workers
	// While a queue or Kubernetes holds back pods and none is out, no report can come.
	// Nodes that refuse every pod are another matter, since that need never end.
	if workers.active == 0 && (workers.queue != "" || workers.replacing > workers.rejected) {
		return nil
	}
	if left > 0 {
		clock.from, clock.until = now, now.Add(min(left, max(patience/looksPerDeadline, time.Second)))
		p.wakeAt(clock.until)
		return nil
	}
	cause := cmp.Or(run.obstacle, &trouble{
		v1alpha1.ReasonProgressDeadlineExceeded,
		cmp.Or(workers.setback, workers.failure, "see the events of the Job "+p.problem.Status.Run.Job+" and its pods"),
	})
	return &trouble{cause.reason, fmt.Sprintf("no worker reported for %v: %s", patience, cause.message)}
}

// inputOverdue tells whether a problem has waited for a ConfigMap past its
// progress deadline. The condition's own time serves here: it starts anew after
// a failed request, and the ConfigMap's arrival ends the stall by itself.
func (p *pass) inputOverdue() bool {
	deadline := p.now().Add(shard.ProgressDeadline(p.problem))
	if since := meta.FindStatusCondition(p.stored.Conditions, string(phaseOf(p.stored))); since != nil && since.Reason == v1alpha1.ReasonInputNotFound {
		deadline = since.LastTransitionTime.Add(shard.ProgressDeadline(p.problem))
		if !p.now().Before(deadline) || (phaseOf(p.stored) == stuck && p.sameRequest()) {
			return true
		}
	}
	p.wakeAt(deadline)
	return false
}
