package worker

import (
	"context"
	"slices"
	"time"

	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/solver"
)

// A shard's part of a round depends on the deal alone, so any pod can do it, and two
// that both do it report the same.

// workInRounds does the pod's duties of each round, until its own shard is final.
func (w *worker) workInRounds(ctx context.Context, own int, deals *deals) error {
	// seen holds the last round in which each shard was seen to be done.
	seen := map[int]int{}
	for ctx.Err() == nil {
		deal, replaced := deals.latest()
		open := slices.DeleteFunc(duties(own, deal.Present, w.in.Options.Workers), func(index int) bool { return seen[index] == deal.Round })
		if len(open) == 0 {
			select {
			case <-replaced:
			case <-time.After(heartbeat):
				clear(seen) // A shard may have been deleted, and its report with it.
			case <-ctx.Done():
			}
			continue
		}
		final, err := w.doPart(ctx, open[0], deal, deals)
		if err != nil || final && open[0] == own {
			return err
		}
		seen[open[0]] = deal.Round
	}
	return ErrInterrupted
}

// duties returns a pod's share of the shards that are not present, and then its own. That
// comes last since the pod ends with it, and the run once no worker is left.
func duties(own int, present []int, shards int) []int {
	if present == nil {
		return []int{own}
	}
	place, listed := slices.BinarySearch(present, own)
	if !listed {
		present = slices.Insert(slices.Clone(present), place, own)
	}
	var share []int
	absent := 0
	for index := range shards {
		if _, found := slices.BinarySearch(present, index); !found {
			if absent%len(present) == place {
				share = append(share, index)
			}
			absent++
		}
	}
	return append(share, own)
}

// doPart does one shard's part of a round unless that is done, and tells whether the shard is final.
func (w *worker) doPart(ctx context.Context, index int, deal solver.Deal, deals *deals) (final bool, err error) {
	object, err := readShard(ctx, w.client, w.shardKey(index))
	if err != nil {
		return false, err
	}
	if shard.Done(&object.Status, deal.Round) {
		return shard.Final(object), nil
	}
	part, err := w.newPart(object)
	if err != nil {
		return false, err
	}
	part.task.Deal, part.store.round = deal, deal.Round
	part.deduct(object)

	wanted, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		deals.awaitAfter(wanted, deal.Round)
		cancel()
	}()
	err = w.solve(ctx, wanted, part)
	return part.store.final, err
}
