package limits

import (
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/model"
)

// fewLooks is how many machines a job looks at once maxLooks are used up.
const fewLooks = 16

// Explain returns, for each job that a plan leaves out, what keeps it out.
func Explain(f *fleet.Fleet, plan []int32) []Obstacle {
	x := explainer{f: f, taken: f.NewOccupancy(), known: map[int32]Obstacle{}}
	for j, i := range plan[:f.Jobs] {
		x.taken.Add(j, i)
	}
	var obstacles []Obstacle
	for j, i := range plan[:f.Given] {
		if i < 0 {
			obstacles = append(obstacles, x.explain(j))
		}
	}
	return obstacles
}

// ExplainExposed returns, for each job that needs a fallback and has none, what keeps it off the
// machines outside its domain once that is lost.
func ExplainExposed(f *fleet.Fleet, plan []int32) []Obstacle {
	var obstacles []Obstacle
	x, domain := explainer{f: f.Survive.Failover}, f.Survive.Domain
	for jobs, rest := range f.Losses(plan) {
		x.taken, x.known = rest, map[int32]Obstacle{}
		x.lost = func(i int32) bool { return domain[i] == domain[plan[jobs[0]]] }
		for _, j := range jobs {
			rest.Add(int(j), f.Fallback(plan, int(j)))
		}
		for _, j := range jobs {
			if !f.Confined(int(j)) && f.Fallback(plan, int(j)) < 0 {
				obstacles = append(obstacles, x.explain(int(j)))
			}
		}
		for _, j := range jobs {
			rest.Remove(int(j), f.Fallback(plan, int(j)))
		}
	}
	slices.SortFunc(obstacles, func(a, b Obstacle) int { return a.Job - b.Job })
	return obstacles
}

type explainer struct {
	f     *fleet.Fleet
	taken *fleet.Occupancy
	// lost, unless nil, marks machines that do not count.
	lost func(i int32) bool
	// known holds the obstacle of each kind of job.
	known       map[int32]Obstacle
	hint, looks int
}

func (x *explainer) explain(j int) Obstacle {
	f := x.f
	kind := f.Kinds().Part[j]
	o, seen := x.known[kind]
	switch {
	case f.Pinned[j]:
		if o = pinObstacle(f, j, x.taken.Tally); o.Kind == "" {
			o = x.blocked(j, f.Home[j], f.Home[j]+1)
		}
	case seen:
	case x.looks > maxLooks:
		o = x.blocked(j, 0, min(int32(f.Machines), fewLooks))
	default:
		if o = alone(f, j, &x.hint, &x.looks); o.Kind == "" {
			o = x.blocked(j, 0, int32(f.Machines))
			x.looks += f.Machines
		}
		x.known[kind] = o
	}
	o.Job = j
	return o
}

// blocked tells what keeps job j off a range of machines, as they are filled.
func (x *explainer) blocked(j int, from, to int32) Obstacle {
	var lacking [fleet.MaxDims]int
	f, crowded := x.f, Obstacle{}
	for i := from; i < to; i++ {
		if !f.May(j, i) || (x.lost != nil && x.lost(i)) {
			continue
		}
		if x.taken.Lacks(j, i) >= 0 {
			held, room := f.Row(x.taken.Held, i), f.Row(f.Room, f.Entry[i])
			for r, amount := range f.Least(j)[:f.Resources] {
				if held[r]+amount > room[r] {
					lacking[r]++
				}
			}
		} else if rule := x.taken.Blocker(j, model.Unplaced, i, -1); rule >= 0 {
			crowded = Obstacle{Kind: Crowded, Spread: f.Rules[rule].Spread}
		} else if row := x.taken.Unaffordable(j); row != nil && !row.Counts() {
			return Obstacle{Kind: CostlyMoves, Have: row.Max}
		} else if f.Limited() {
			return Obstacle{Kind: FewMoves, Need: int64(f.MaxMoves) + 1, Have: int64(f.MaxMoves)}
		}
	}
	if crowded.Kind != "" {
		return crowded
	}
	if most := slices.Max(lacking[:]); most > 0 {
		return Obstacle{Kind: Full, Resource: slices.Index(lacking[:], most)}
	}
	return Obstacle{Kind: Full, Resource: -1}
}
