package ledger

import (
	"math"
	"sync"
)

// Board lets runs on one problem, in one process, learn from each other.
type Board struct {
	mu    sync.Mutex
	state *Run
	book  *Book
}

// Exchange gives r the best assignment and bounds of all runs so far, and adds
// its own. It is safe to call from the meter's OnPoll.
func (b *Board) Exchange(r *Run) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.state == nil {
		b.state = &Run{Settings: r.Settings, objective: math.Inf(1), slabBounds: make([]float64, len(r.slabBounds))}
	}
	b.state.learn(r)
	r.learn(b.state)
	r.review()
}

func (r *Run) learn(from *Run) {
	if from.best != nil && (r.best == nil || &from.bestLoads[0] != &r.bestLoads[0]) && r.beaten(from.objective, from.bestLoads) {
		r.best, r.bestLoads, r.objective = from.best, from.bestLoads, from.objective
	}
	r.bound = max(r.bound, from.bound)
	for k, value := range from.slabBounds {
		r.slabBounds[k] = max(r.slabBounds[k], value)
	}
}
