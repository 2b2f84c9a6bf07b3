package columns

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/normlb/normlb/solver/internal/find/place"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/lp"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
)

func TestADiveOutlastsTheThinningOfItsPatterns(t *testing.T) {
	rng, l := rand.New(rand.NewPCG(1, 1)), &model.Limits{Resources: 2, Allocatable: []int64{100, 100}}
	for range 2 * 30 {
		l.Requests = append(l.Requests, 10+rng.Int64N(40))
	}
	book := trial.Open(t, &model.Problem{Machines: []model.Entry{{Count: 30}}, Limits: l, Capacity: &model.Capacity{Entry: model.AnyEntry, Target: 1}}, 0)
	place.New(book).Start()
	c := NewCheapest(book, ledger.NewSubproblems(&book.Team, ledger.PatternTree), nil)
	defer c.Close()
	c.generate(new(newProgress()), 1e-3, math.MaxInt)
	for k := range int32(5000) {
		c.add(c.newPattern(0, []lot{{shape: k % 20, count: 1}, {shape: 20 + k%9, count: k % 2}}, true))
	}
	c.solution = c.model.Solve(lp.Primal, book.Spend)
	// This limit ends the dive after its first round, with the solution from before that.
	draft := c.dive(math.Inf(-1), 1e-3)
	if len(c.patterns) >= 5000 {
		t.Fatal("no pattern was dropped")
	}
	if err := book.Fleet.Check(draft.Plan); err != nil || len(draft.Machines) == 0 {
		t.Errorf("the draft %v keeps %d machines: %v", draft.Plan, len(draft.Machines), err)
	}
}
