package place

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/trial"
)

// With no move allowed, none is ever free, so the fee rises at every step of a cycle.
func TestTheFeeForAMoveStaysFinite(t *testing.T) {
	p := trial.Cluster(rand.New(rand.NewPCG(1, 1)), 30)
	p.MaxMoves = new(0)
	a := &annealing{Search: New(trial.Open(t, p, 0)), temperature: 0.01, dearest: 3}
	for range 10_000 {
		a.steerFee(0.5)
	}
	if a.fee != a.dearest || math.IsNaN(0*a.fee) {
		t.Errorf("the fee is %v, want %v", a.fee, a.dearest)
	}
}
