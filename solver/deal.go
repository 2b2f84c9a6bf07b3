package solver

import (
	"fmt"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
)

// Deal tells a shard what the others have found. The open boxes and the parts of the best plan
// are divided by a rule that every shard follows, so one Deal serves them all.
//
// With Options.Effort, a run that is to give what Solve gives has Shard.Rounds rounds. In each,
// every shard runs once from the [Combine] of all reports of the round before. The run is over
// after the first round in which any report has a StopReason, and [Merge] takes that round's.
//
// Without Effort a shard runs once, and takes newer deals from Shard.Redeal as they come.
type Deal struct {
	// Round counts the deals from 1. With 0 a shard takes all its effort, and all work is its own.
	Round int
	// Start holds reports of the run, whose best plan and proofs the shard goes on from.
	Start []Report
	// Present lists the shards that are at work, or is nil for all. With Effort it is ignored.
	Present []int
}

const (
	// Each round costs every shard a report, so many shards get few rounds.
	mostRounds, mostReports = 16, 1024
	// Techniques that start anew in each round get this many, each as long as all before it.
	doublingRounds = 4
)

func (t *task) admitDeal(deal Deal) (admitted Deal, err error) {
	if deal.Round < 0 || deal.Round > math.MaxInt32 {
		return deal, fmt.Errorf("there is no round %d: rounds count from 1", deal.Round)
	}
	deal.Start, err = t.admitAll(deal.Start)
	return deal, err
}

// rounds returns the work of each shard in each round.
func (t *task) rounds() []int {
	total := int(t.Effort) * workPerEffort
	if t.Effort == 0 || t.Workers == 1 || t.Algorithm != Auto {
		return []int{total}
	}
	least, lasting := t.subject.rounds(t.Workers)
	if t.question != nil { // it solves several counts in a round
		least, lasting = doublingRounds*least, false
	}
	works := []int{total}
	if count := min(mostRounds-1, mostReports/t.Workers-1, total/least); lasting && count > 1 {
		// The first round starts from nothing, so where rounds are few it is twice as long.
		parts := count + 1
		if count > doublingRounds {
			count = min(parts, mostRounds-1, mostReports/t.Workers-1)
		}
		works = slices.Repeat([]int{total / parts}, count)
		works[0] = total - (count-1)*works[1]
		// The gains of a round add up only in the next deal, so one more round just polishes that.
		works = append(works, 1)
	}
	for !lasting && len(works) < doublingRounds && works[0]/2 >= least {
		works = append([]int{works[0] / 2, works[0] - works[0]/2}, works[1:]...)
	}
	return works
}

// allowance returns the work of a round, or of all with round 0, and that of the rounds before it.
func (t *task) allowance(round int) (work, before int, last bool, err error) {
	works := t.rounds()
	switch {
	case round == 0 || t.Effort == 0:
		return int(t.Effort) * workPerEffort, 0, true, nil
	case round > len(works):
		return 0, 0, false, fmt.Errorf("there is no round %d: this run has %d", round, len(works))
	}
	for _, work := range works[:round-1] {
		before += work
	}
	return works[round-1], before, round == len(works), nil
}

// rank gives a shard its place in the team of a deal.
func (t *task) rank(team *ledger.Team, index int, deal Deal) {
	team.Round, team.Rank, team.Size = deal.Round, index, t.Workers
	if t.Effort > 0 {
		if team.Brief = deal.Round > 0 && len(t.rounds()) > 1; !team.Brief {
			team.Round = 0
		}
		return
	}
	if deal.Present != nil {
		present := slices.Compact(slices.Sorted(slices.Values(append(slices.Clone(deal.Present), index))))
		team.Rank, team.Size = slices.Index(present, index), len(present)
	}
}
