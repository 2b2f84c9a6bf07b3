package solver

import (
	"github.com/normlb/normlb/solver/internal/direct/auto"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/identical"
	"github.com/normlb/normlb/solver/internal/paper/reduction"
	"github.com/normlb/normlb/solver/internal/paper/unrelated"
)

// solve runs the algorithm until r stops it, or until it has nothing left to try.
func (a Algorithm) solve(r *ledger.Run) {
	switch a {
	case Auto:
		auto.Solve(r)
	case LPRounding:
		reduction.Algorithm{Solve: unrelated.Solve, Gap: unrelated.Gap}.Prove(r)
	case PTAS:
		identical.List(r) // which the PTAS, stopping at 1+ε, could otherwise lose to
		reduction.Algorithm{Solve: identical.PTAS, Gap: identical.Gap}.Prove(r)
	case ListScheduling:
		reduction.Algorithm{Solve: identical.List, Gap: func(float64) float64 { return 1 }}.Prove(r)
	}
}
