package solver

import (
	"github.com/normlb/normlb/solver/internal/auto"
	"github.com/normlb/normlb/solver/internal/run"
)

// solve runs the algorithm until r stops it, or until it has nothing left to try.
func (a Algorithm) solve(r *run.Run) {
	auto.Solve(r)
}
