package solver

import (
	"github.com/normlb/normlb/solver/internal/auto"
	"github.com/normlb/normlb/solver/internal/reduction"
	"github.com/normlb/normlb/solver/internal/run"
	"github.com/normlb/normlb/solver/internal/unrelated"
)

// solve runs the algorithm until r stops it, or until it has nothing left to try.
func (a Algorithm) solve(r *run.Run) {
	if a == LPRounding {
		reduction.Algorithm{Solve: unrelated.Solve, Gap: unrelated.Gap}.Prove(r)
		return
	}
	auto.Solve(r)
}
