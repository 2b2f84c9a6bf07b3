package ledger_test

import (
	"context"
	"math"
	"testing"
	"time"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
)

// start returns a run whose optimum is 6, and whose profile proves 5.
func start(t *testing.T, settings ledger.Settings, work int) *ledger.Run {
	p := &model.Problem{Machines: []model.Entry{{Count: 1}, {Count: 1}}, Sizes: []float64{2, 4, 3, 6, 4, 8}}
	return trial.Start(t, p, settings, work)
}

func TestTheBestOfferIsKept(t *testing.T) {
	r := start(t, ledger.Settings{}, 0)
	offer := []int32{0, 1, 0}
	if values := [3]float64{r.Offer([]int32{0, 0, 0}), r.Offer(offer), r.Offer([]int32{1, 1, 1})}; values != [3]float64{9, 6, 18} {
		t.Errorf("the offers are worth %v", values)
	}
	offer[0] = 1
	if best, loads := r.Best(); best[0] != 0 || loads[1] != 6 || r.Objective() != 6 || r.Finished() {
		t.Errorf("the best is %v with the loads %v", best, loads)
	}
}

func TestARunEndsWithItsGapOrItsTarget(t *testing.T) {
	for _, c := range []struct {
		settings ledger.Settings
		raise    float64
		want     bool
	}{
		{ledger.Settings{}, 6.9, false},
		{ledger.Settings{}, bound.Safe(7), true},
		{ledger.Settings{Gap: 0.2}, 5.8, false},
		{ledger.Settings{Gap: 0.2}, 5.9, true},
		{ledger.Settings{Target: new(7.0)}, 0, true},
		{ledger.Settings{Target: new(5.5)}, 5.5, false},
		{ledger.Settings{Target: new(5.5)}, 5.6, true},
	} {
		r := start(t, c.settings, 0)
		r.Offer([]int32{1, 0, 0})
		if r.Raise(c.raise); r.Finished() != c.want || r.Stopped() != c.want {
			t.Errorf("with %+v, 7 over %v is finished: %v", c.settings, c.raise, r.Finished())
		}
	}
}

func TestTheWorstSlabBoundsTheRun(t *testing.T) {
	r := start(t, ledger.Settings{Slabs: []ledger.Slab{{High: 6}, {Low: 6, High: math.Inf(1)}}}, 0)
	before := r.Bound()
	if r.RaiseSlab(0, 8); r.Bound() != before {
		t.Errorf("one slab of two raised the bound to %v", r.Bound())
	}
	if r.RaiseSlab(1, 5.5); r.Bound() != 5.5 {
		t.Errorf("the bound is %v, want 5.5", r.Bound())
	}
}

func TestADisprovedRunFallsBackOnItsCertificate(t *testing.T) {
	r := start(t, ledger.Settings{}, 0)
	r.Certify(bound.Prices{Terms: [][]float64{{1, 1}}})
	r.Raise(6.5)
	if r.Offer([]int32{1, 0, 0}); r.Disproved() || r.Bound() != 6.5 {
		t.Fatalf("7 leaves the bound %v", r.Bound())
	}
	if r.Offer([]int32{0, 1, 0}); !r.Disproved() || r.Finished() || r.Bound() != r.Certified() || r.Bound() > 5 {
		t.Errorf("6 leaves the bound %v, and the run finished: %v", r.Bound(), r.Finished())
	}
}

func TestWorkEndsBySliceEffortClockAndContext(t *testing.T) {
	r := start(t, ledger.Settings{}, 1000)
	r.Within(100, func() {
		if !r.Spend(99) || r.Left() != 1 || r.Spend(1) {
			t.Error("a slice of 100 does not end after 100")
		}
	})
	if r.Stopped() || !r.Spend(899) || r.Spend(1) || r.Meter.Cause() != ledger.OutOfEffort {
		t.Errorf("an effort of 1000 has the cause %v after %d", r.Meter.Cause(), r.Meter.Spent())
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for want, meter := range map[ledger.Cause]*ledger.Meter{
		ledger.Cancelled: ledger.NewMeter(cancelled, time.Time{}, 0),
		ledger.OutOfTime: ledger.NewMeter(t.Context(), time.Unix(1, 0), 0),
	} {
		if meter.Spend(1) || meter.Cause() != want {
			t.Errorf("the cause is %v, want %v", meter.Cause(), want)
		}
	}
}

func TestARunLearnsOnlyWhatIsBetter(t *testing.T) {
	finder, prover := start(t, ledger.Settings{}, 0), start(t, ledger.Settings{}, 0)
	best, worse := []int32{0, 1, 0}, []int32{0, 0, 0}
	objective := finder.Offer(best)
	gains := finder.Gains()
	prover.Raise(6)
	prover.Learn(best, ledger.ScoreOf(objective), ledger.Proof{})
	finder.Learn(worse, ledger.ScoreOf(finder.In.Value(finder.In.Loads(nil, worse))), prover.Proof())
	if !finder.Finished() || !prover.Finished() || finder.Gains() != gains {
		t.Errorf("the finder has %v and the bound %v after %d gains, and the prover %v", finder.Objective(), finder.Bound(), finder.Gains(), prover.Objective())
	}
}
