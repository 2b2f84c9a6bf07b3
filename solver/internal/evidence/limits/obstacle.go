package limits

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/model"
)

// Obstacle is a limit that stands in the way. Package solver documents the fields.
type Obstacle struct {
	Kind                  string
	Job, Resource, Spread int
	Need, Have            int64
}

// The kinds of obstacle.
const (
	NotAllowed  = "NotAllowed"
	TooLarge    = "TooLarge"
	Overpinned  = "Overpinned"
	Shortage    = "Shortage"
	FewDomains  = "FewDomains"
	FewMoves    = "FewMoves"
	CostlyMoves = "CostlyMoves"
	Full        = "Full"
	Crowded     = "Crowded"
)

// maxLooks caps the pairs of a job and a machine that one question looks at, so that its
// time does not grow with their product.
const maxLooks = 20_000_000

// Cause returns a plain reason why no plan exists. Its kind is empty if there is none.
func Cause(f *fleet.Fleet) Obstacle {
	for _, find := range []func(*fleet.Fleet) Obstacle{overpinned, misfit, shortage, fewDomains, fewMoves} {
		if o := find(f); o.Kind != "" {
			return o
		}
	}
	return Obstacle{}
}

func overpinned(f *fleet.Fleet) Obstacle {
	tally := f.NewTally()
	for j, i := range f.Home {
		if !f.Pinned[j] {
			continue
		}
		if o := pinObstacle(f, j, tally); o.Kind != "" {
			return o
		}
		tally.Add(j, i)
	}
	return Obstacle{}
}

// pinObstacle tells what keeps a pinned job from its machine, given the jobs in tally.
func pinObstacle(f *fleet.Fleet, j int, tally *fleet.Tally) Obstacle {
	i := f.Home[j]
	if i < 0 {
		return Obstacle{Kind: NotAllowed, Job: j}
	}
	fixed, room := f.Row(f.Fixed, i), f.Row(f.Room, f.Entry[i])
	for r, amount := range f.Least(j)[:f.Resources] {
		if amount > 0 && fixed[r] > room[r] {
			return Obstacle{Kind: Overpinned, Job: j, Resource: r, Need: fixed[r], Have: room[r]}
		}
	}
	if rule := tally.Blocker(j, model.Unplaced, i, -1); rule >= 0 {
		return Obstacle{Kind: Crowded, Job: j, Spread: f.Rules[rule].Spread}
	}
	return Obstacle{}
}

func misfit(f *fleet.Fleet) Obstacle {
	looks, hint := 0, 0
	for _, jobs := range f.Shapes().Members {
		if looks > maxLooks {
			break
		}
		if o := alone(f, int(jobs[0]), &hint, &looks); o.Kind != "" {
			return o
		}
	}
	return Obstacle{}
}

// alone tells what keeps job j off every machine even if it is the only job. The search
// starts at the entry hint, and leaves it at one that fits.
func alone(f *fleet.Fleet, j int, hint, looks *int) Obstacle {
	var empty, most fleet.Vector
	demand, allowed := f.Least(j)[:f.Resources], false
	for k := range f.Entries {
		e := (*hint + k) % f.Entries
		if *looks++; f.Count(e) == 0 || !f.Allows(j, int32(e)) {
			continue
		}
		room := f.Row(f.Room, int32(e))
		if fleet.Within(empty[:], demand, room) {
			*hint = e
			return Obstacle{}
		}
		allowed = true
		for r := range demand {
			most[r] = max(most[r], room[r])
		}
	}
	if !allowed {
		return Obstacle{Kind: NotAllowed, Job: j}
	}
	for r, amount := range demand {
		if amount > most[r] {
			return Obstacle{Kind: TooLarge, Job: j, Resource: r, Need: amount, Have: most[r]}
		}
	}
	return Obstacle{Kind: TooLarge, Job: j, Resource: -1}
}

func shortage(f *fleet.Fleet) Obstacle {
	var need fleet.Vector
	for j := range f.Jobs {
		fleet.Add(need[:], f.Least(j), 1)
	}
	for r := range f.Resources {
		var have int64
		for _, e := range f.Entry {
			have += min(f.Row(f.Room, e)[r], need[r]-have) // stops short of overflow
		}
		if have < need[r] {
			return Obstacle{Kind: Shortage, Resource: r, Need: need[r], Have: have}
		}
	}
	return Obstacle{}
}

func fewDomains(f *fleet.Fleet) Obstacle {
	looks := 0
	for _, rule := range f.Rules {
		if f.Placeholder(int(rule.Jobs[0])) {
			continue
		}
		// Count the domains that allow some job of the rule, until they are enough.
		reached := map[int32]bool{}
		enough := func() bool { return len(reached)*rule.Max >= len(rule.Jobs) }
		for i := int32(0); int(i) < f.Machines && !enough() && looks <= maxLooks; i++ {
			if looks++; !reached[rule.Domain[i]] && slices.ContainsFunc(rule.Jobs, func(j int32) bool { looks++; return f.May(int(j), i) }) {
				reached[rule.Domain[i]] = true
			}
		}
		domains := len(reached)
		if looks > maxLooks {
			domains = rule.Domains
		}
		if domains*rule.Max < len(rule.Jobs) {
			return Obstacle{Kind: FewDomains, Spread: rule.Spread, Need: int64(len(rule.Jobs)), Have: int64(domains)}
		}
	}
	return Obstacle{}
}

func fewMoves(f *fleet.Fleet) Obstacle {
	if !f.Limited() {
		return Obstacle{}
	}
	// Rules that share no job need different moves.
	crowding, counted := 0, make([]bool, f.Jobs)
	for _, rule := range f.Rules {
		excess, residents := 0, map[int32]int{}
		for _, j := range rule.Jobs {
			if i := f.Home[j]; i >= 0 && !counted[j] {
				if residents[rule.Domain[i]]++; residents[rule.Domain[i]] > rule.Max {
					excess++
				}
			}
		}
		for _, j := range rule.Jobs {
			counted[j] = counted[j] || excess > 0
		}
		crowding += excess
	}
	if need := max(crowding, f.MaxMoves-NewShedding(f, math.Inf(1)).Spare); need > f.MaxMoves {
		return Obstacle{Kind: FewMoves, Need: int64(need), Have: int64(f.MaxMoves)}
	}
	return Obstacle{}
}
