package solver

import (
	"slices"
	"sync"
	"time"
)

// dealer does for the goroutines of a timed run what the operator does for its pods.
type dealer struct {
	task  *task
	start time.Time
	mu    sync.Mutex
	deal  Deal
}

func newDealer(t *task, start time.Time, shards int) *dealer {
	d := &dealer{task: t, start: start}
	for k := range shards {
		d.deal.Present = append(d.deal.Present, k)
	}
	return d
}

// exchange adds a report to what is known, and returns the deal.
func (d *dealer) exchange(r Report) Deal {
	// A round lasts long enough for a shard to improve its part of the plan.
	const shortestRound, roundPerJob = 20 * time.Millisecond, time.Microsecond
	d.mu.Lock()
	defer d.mu.Unlock()
	if combined, err := d.task.combine(append(slices.Clone(d.deal.Start), r)); err == nil {
		d.deal.Start = []Report{combined}
	}
	d.deal.Round = 1 + int(time.Since(d.start)/(shortestRound+roundPerJob*time.Duration(len(r.plan))))
	return d.deal
}
