package auto

import (
	"github.com/normlb/normlb/solver/internal/direct/turns"
	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/find/parts"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/model"
)

// leastPart is the fewest machines among which a job still has several good ones.
const leastPart = 100

// dealPart returns the shard's part, if its team improves the best assignment in parts. A limit
// on moves keeps changes few, and then it matters more where they are made.
func dealPart(in *instance.Instance, team *ledger.Team) (parts.Share, bool) {
	share, dealt := parts.ShareOf(team, 0, in.Machines, leastPart)
	return share, dealt && parts.Separable(&in.Objective) && !in.Limited()
}

// improvePart solves the shard's part of the incumbent again, if it is dealt one. In the
// first brief round, the shards have no assignment in common.
func (s *shard) improvePart(work int) bool {
	team := &s.run.Team
	share, dealt := dealPart(s.in, team)
	return dealt && (!team.Brief || team.Round > 1) && turns.ImprovePart(&s.run.Core, divisible{s.run}, share, work)
}

// divisible implements turns.Divisible.
type divisible struct{ *ledger.Run }

func (r divisible) Problem() *model.Problem { return r.In.Problem() }

func (r divisible) SolvePart(part *parts.Part, work int) []int32 {
	_, loads := r.Best()
	part.Weigh(&r.In.Objective, loads)
	in, err := instance.New(part.Problem)
	if r.Spend(20*r.In.Jobs + 10*len(part.Problem.Sizes)); err != nil || in.Jobs == 0 {
		return nil
	}
	sub := r.Sub(in, 0, r.Settings.Epsilon)
	sub.Offer(part.Plan)
	sub.Raise(bound.NewProfile(in).Value(in))
	sub.Within(work, func() { Solve(sub) })
	return sub.Incumbent()
}

func (r divisible) Cross(plans [][]int32, values []float64) []int32 {
	plan, _ := parts.Combine(r.In, plans, values)
	return plan
}
