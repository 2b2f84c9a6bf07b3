package solver

import (
	"fmt"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/wire"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/model"
)

const boxesVersion = 1

// Shard is one worker's part of a run.
type Shard struct {
	Index int
	Seed  uint64
	// Boxes is the packed deal: it cuts the guess vectors into one box for each
	// shard, by the largest load. A shard starts on the box at its Index.
	Boxes []byte
	// Rounds is the number of rounds in which Solve spends the effort, or 1. See Deal.
	Rounds int
	// Deal may be left empty by a caller that runs each shard once.
	Deal Deal `json:"-"`
	// Redeal, unless nil, returns any newer deal. RunShard calls it often, on the solving
	// goroutine, so it must not block. With Effort it is not called.
	Redeal func() (Deal, bool) `json:"-"`
}

// Plan checks a problem and deals its guess vectors to o.Workers shards, in
// time linear in its size. Its errors are faults of the problem or the options.
func Plan(p *model.Problem, o Options) ([]Shard, error) {
	t, err := newTask(p, o)
	if err != nil {
		return nil, err
	}
	return t.plan(), nil
}

// plan cuts geometrically from the least that the largest load can be up to a
// few times that, where optima usually lie. The last box takes all the rest.
func (t *task) plan() []Shard {
	const span = 3.0
	least := t.subject.leastMakespan()
	cuts := make([]float64, t.Workers-1)
	for k := range cuts {
		cuts[k] = least * math.Pow(span, float64(k+1)/float64(t.Workers))
	}
	w := wire.NewWriter(boxesVersion)
	w.Floats(cuts)
	boxes := w.Finish()
	shards, rounds := make([]Shard, t.Workers), len(t.rounds())
	for k := range shards {
		shards[k] = Shard{Index: k, Seed: uint64(t.Seed), Boxes: boxes, Rounds: rounds} //nolint:gosec // any bits make a seed
	}
	return shards
}

// slabs unpacks the boxes of s.
func (s Shard) slabs(workers int) ([]ledger.Slab, error) {
	r := wire.NewReader(s.Boxes, boxesVersion)
	cuts := r.Floats()
	if err := r.Close(); err != nil {
		return nil, fmt.Errorf("cannot read the boxes of shard %d: %w", s.Index, err)
	}
	if len(cuts)+1 != workers || s.Index < 0 || s.Index >= workers || !slices.IsSorted(cuts) {
		return nil, fmt.Errorf("shard %d was not planned for %d workers", s.Index, workers)
	}
	slabs, low := make([]ledger.Slab, workers), 0.0
	for k, high := range append(cuts, math.Inf(1)) {
		slabs[k], low = ledger.Slab{Low: low, High: high}, high
	}
	return slabs, nil
}
