// Package auto decides which technique a shard spends its work on next.
package auto

import (
	"github.com/normlb/normlb/solver/internal/run"
	"github.com/normlb/normlb/solver/internal/search"
)

// Solve works on r until it stops.
func Solve(r *run.Run) {
	r.Offer(search.Greedy(r.Instance))
	if r.Jobs < 1000 {
		search.Exhaust(r)
	}
	for r.Spend(100) {
	}
}
