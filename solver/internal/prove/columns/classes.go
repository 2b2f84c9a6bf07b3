package columns

import (
	"cmp"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
)

// lot is some jobs of one shape.
type lot struct{ shape, count int32 }

// lots counts shapes, in rising order.
func lots(shapes []int32) []lot {
	slices.Sort(shapes)
	var list []lot
	for _, shape := range shapes {
		if len(list) == 0 || list[len(list)-1].shape != shape {
			list = append(list, lot{shape: shape})
		}
		list[len(list)-1].count++
	}
	return list
}

func countOf(list []lot, shape int32) int32 {
	if at, found := slices.BinarySearchFunc(list, shape, func(l lot, s int32) int { return cmp.Compare(l.shape, s) }); found {
		return list[at].count
	}
	return 0
}

// class is a set of machines that can hold the same patterns at the same cost.
type class struct {
	machines []int32
	entry    int32
	anchored bool
	// own is what each of them holds today, under a move limit or if it is exempt. fees holds what
	// moving one job of each lot counts for, and owned is that of all.
	own   []lot
	fees  []float64
	owned float64
	// exempt means that it is above the target today, and may stay so unless it takes a job.
	exempt bool
	tier   int // of its price

	row     int
	columns []int
	mix     []float64 // for its knapsack's surrogate
	// totalSize is that of all jobs, or 0 until it is needed.
	totalSize int64

	// left counts the machines that a dive has not fixed.
	left int
}

// newClass returns the class of machine i alone. A lot has the least fee of its jobs.
func (p *master) newClass(i int32, residents []int32, fees []float64) *class {
	f := p.f
	c := &class{entry: f.Entry[i], anchored: f.Anchored[i]}
	if c.exempt = f.Receivers && f.Load(c.entry, f.Row(f.Today, i)) > f.TargetLevel(); !c.exempt && !f.Limited() {
		return c
	}
	shape := f.Shapes().Part
	slices.SortFunc(residents, func(a, b int32) int { return cmp.Or(cmp.Compare(shape[a], shape[b]), cmp.Compare(fees[a], fees[b])) })
	for k, j := range residents {
		if k == 0 || shape[j] != shape[residents[k-1]] {
			c.own, c.fees = append(c.own, lot{shape: shape[j]}), append(c.fees, fees[j])
		}
		c.own[len(c.own)-1].count++
		c.owned += c.fees[len(c.own)-1]
	}
	return c
}

func (p *master) findClasses() {
	f, alone := p.f, make([]*class, p.f.Machines)
	fees, most := limits.Fees(f)
	p.moves = most
	for i, jobs := range f.Residents() {
		alone[i] = p.newClass(int32(i), jobs, fees)
	}
	p.partition = fleet.NewPartition(f.Machines, func(i int, key *fleet.Key) {
		e := f.Entry[i]
		key.Add(int64(f.Types().Part[e]))
		key.Add(f.Row(f.Room, e)...)
		key.Add(f.Row(f.Fixed, int32(i))...)
		key.AddFloats(f.Idle[int(e)*f.Dims : int(e+1)*f.Dims]...)
		if f.Anchored[i] {
			key.Add(-1)
		}
		if alone[i].exempt {
			key.Add(-2)
		}
		for k, l := range alone[i].own {
			key.Add(int64(l.shape), int64(l.count))
			key.AddFloats(alone[i].fees[k])
		}
	})
	for _, machines := range p.partition.Members {
		c := alone[machines[0]]
		c.machines, c.left, c.mix = machines, len(machines), slices.Repeat([]float64{1 / float64(f.Dims)}, f.Dims)
		p.classes = append(p.classes, c)
	}
}

// findCaps finds how many jobs of each shape the spread rules allow on one machine.
func (p *master) findCaps() {
	f := p.f
	p.caps = make([]int32, len(p.shapes))
	for _, jobs := range f.Kinds().Members {
		most := len(jobs)
		for _, rule := range f.RulesOf(int(jobs[0])) {
			most = min(most, f.Rules[rule].Max)
		}
		p.caps[f.Shapes().Part[jobs[0]]] += int32(most)
	}
}

// tier is the machines that have one price. Their counts settle a plan's cost.
type tier struct {
	price   float64
	classes []int
	row     int
	// fixed counts the machines that a dive has kept.
	fixed int
}

// span limits how many machines of a tier are kept.
type span struct{ least, most int }

func (p *master) findTiers() {
	byPrice := fleet.NewPartition(len(p.classes), func(c int, key *fleet.Key) {
		key.AddFloats(p.price(p.classes[c]))
	})
	for t, members := range byPrice.Members {
		p.tiers, p.spans = append(p.tiers, &tier{price: p.price(p.classes[members[0]])}), append(p.spans, span{})
		for _, c := range members {
			p.classes[c].tier = t
			p.tiers[t].classes = append(p.tiers[t].classes, int(c))
			p.spans[t].most += len(p.classes[c].machines)
		}
	}
}

// price returns what keeping a machine of the class costs in the program.
func (p *master) price(c *class) float64 {
	if p.costs {
		return p.f.Price[c.entry]
	}
	return 0
}
