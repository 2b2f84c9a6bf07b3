package auto

import (
	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/find/parts"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// leastPart is the fewest machines among which a job still has several good ones.
const leastPart = 100

// dealPart returns the shard's part, if its team improves the best assignment in parts. A limit
// on moves keeps changes few, and then it matters more where they are made.
func dealPart(in *instance.Instance, team *ledger.Team) (parts.Deal, bool) {
	deal, dealt := parts.DealFor(team, &in.Objective, in.Machines, leastPart)
	return deal, dealt && !in.Limited()
}

// improvePart solves the shard's part of the best assignment again, if it is dealt one. In the
// first of several rounds, the shards have no assignment in common.
func (s *shard) improvePart(work int) bool {
	r := s.run
	deal, dealt := dealPart(s.in, &r.Team)
	if !dealt || (r.Team.Brief && r.Team.Round == 1) {
		return false
	}
	whole, _ := r.Best()
	part := parts.Cut(s.in.Problem(), whole, deal)
	in, err := instance.New(part.Problem)
	if r.Spend(20*s.in.Jobs + 10*len(part.Problem.Sizes)); err != nil || in.Jobs == 0 {
		return false
	}
	r.Team.Task = part.String()
	sub := r.Sub(in, 0, r.Settings.Epsilon)
	sub.Offer(part.Plan)
	sub.Raise(bound.NewProfile(in).Value(in))
	sub.Within(work, func() { Solve(sub) })
	// Meanwhile other shards may have improved other parts.
	found, _ := sub.Best()
	pasted := part.Paste(whole, found)
	value := r.Offer(pasted)
	best, _ := r.Best()
	combined, _ := parts.Combine(s.in, [][]int32{best, pasted}, []float64{r.Objective(), value})
	r.Offer(combined)
	return true
}
