package parts

import (
	"slices"

	"github.com/normlb/normlb/solver/model"
)

func limitsMoves(p *model.Problem) bool {
	return p.MaxMoves != nil || (p.Limits != nil && len(p.Limits.MoveLimits) > 0)
}

// cutMoves gives the part, of each limit on moves, what it uses and its share of what is unused. A
// job that cannot go home within the part has moved for good, and is new to it.
func (p *Part) cutMoves(plan, number []int32, share Share) {
	if p.whole.Current == nil {
		return
	}
	p.Problem.Current = slices.Repeat([]int32{model.New}, len(p.jobs))
	for k, j := range p.jobs {
		if home := p.whole.Current[j]; home >= 0 && number[home] >= 0 && p.allows(k, number[home]) {
			p.Problem.Current[k] = number[home]
		}
	}
	if most := p.whole.MaxMoves; most != nil {
		p.Problem.MaxMoves = new(int(p.cutMoveLimit(model.MoveLimit{Max: int64(*most)}, nil, plan, share).Max))
	}
	if p.whole.Limits == nil {
		return
	}
	for _, limit := range p.whole.Limits.MoveLimits {
		if part := p.cutMoveLimit(limit, p.whole.Limits.MoveCosts, plan, share); limit.Jobs == nil || part.Jobs != nil {
			p.Problem.Limits.MoveLimits = append(p.Problem.Limits.MoveLimits, part)
		}
	}
}

// cutMoveLimit takes nil costs for 1 each.
func (p *Part) cutMoveLimit(limit model.MoveLimit, costs []int64, plan []int32, share Share) (part model.MoveLimit) {
	unused := limit.Max
	count := func(j int32) {
		k, inside := slices.BinarySearch(p.jobs, j)
		if inside && limit.Jobs != nil {
			part.Jobs = append(part.Jobs, int32(k))
		}
		if home := p.whole.Current[j]; home < 0 || home == plan[j] {
			return
		}
		cost := int64(1)
		if costs != nil {
			cost = costs[j]
		}
		if unused -= cost; inside && p.Problem.Current[k] >= 0 {
			part.Max += cost
		}
	}
	for _, j := range limit.Jobs {
		count(j)
	}
	for j := 0; limit.Jobs == nil && j < len(p.whole.Current); j++ {
		count(int32(j))
	}
	part.Max += share.of(max(0, unused))
	return part
}

// allows reports whether the class of the part's job k holds the part's machine i.
func (p *Part) allows(k int, i int32) bool {
	l := p.Problem.Limits
	return l == nil || l.Class[k] == model.Anywhere || p.Plan[k] == i || slices.Contains(l.Allowed[l.Class[k]], p.entry[i])
}
