package solver

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
)

func TestADealWaitsUntilTheSearchSynchronizes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for name, p := range map[string]*model.Problem{"one size": trial.Fleet(rng, 200, 20), "limits": trial.Cluster(rng, 200)} {
		t.Run(name, func(t *testing.T) {
			task, err := newTask(p, Options{Workers: 1, Effort: 10})
			if err != nil {
				t.Fatal(err)
			}
			found, err := task.runShard(t.Context(), time.Now(), task.plan()[0], nil, nil)
			if err != nil {
				t.Fatal(err)
			}
			task.Effort = 0
			s := &shardRun{task: task, meter: ledger.NewMeter(t.Context(), time.Time{}, 0), inbox: map[int]Report{}}
			s.shard.Redeal = func() (Deal, bool) { return Deal{Round: 3, Start: []Report{found}}, true }
			s.work = task.subject.open(s.meter, ledger.Settings{})
			search := s.work.core
			s.meter.OnPoll, search.OnSynchronize = s.poll, s.synchronize

			if search.Spend(1_000_000); len(s.inbox) != 1 || search.Incumbent() != nil || search.Bound() != 0 || search.Team.Round != 0 {
				t.Fatalf("with %d reports waiting, the search has the bound %v in round %d", len(s.inbox), search.Bound(), search.Team.Round)
			}
			if search.Synchronize(); !slices.Equal(search.Incumbent(), found.plan) || search.Bound() != found.LowerBound || search.Team.Round != 3 {
				t.Errorf("the search has %v above %v in round %d, and the deal %v above %v",
					search.Score().Value, search.Bound(), search.Team.Round, found.Objective, found.LowerBound)
			}
		})
	}
}
