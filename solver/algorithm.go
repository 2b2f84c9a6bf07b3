package solver

import (
	"github.com/normlb/normlb/solver/internal/auto"
	"github.com/normlb/normlb/solver/internal/identical"
	"github.com/normlb/normlb/solver/internal/reduction"
	"github.com/normlb/normlb/solver/internal/run"
	"github.com/normlb/normlb/solver/internal/unrelated"
)

// solve runs the algorithm until r stops it, or until it has nothing left to try.
func (a Algorithm) solve(r *run.Run) {
	switch a {
	case Auto:
		auto.Solve(r)
	case LPRounding:
		reduction.Algorithm{Solve: unrelated.Solve, Gap: unrelated.Gap}.Prove(r)
	case PTAS:
		reduction.Algorithm{Solve: identical.PTAS, Gap: identical.Gap}.Prove(r)
	case ListScheduling:
		reduction.Algorithm{Solve: identical.List, Gap: func(float64) float64 { return 1 }}.Prove(r)
	}
}
