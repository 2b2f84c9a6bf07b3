package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// stageSection is the page's account of the cost after each step.
type stageSection struct {
	// Early names the place to stop whose share of the saving is furthest ahead of its share of the steps.
	Early string
}

type stageData struct {
	Step int     `json:"step"`
	Cost float64 `json:"cost"`
	Tip  string  `json:"tip"`
}

// addStages adds the section if any step changes the cost.
func (p *page) addStages(c *Cheapest) {
	const notable, namesWidth = 0.1, 120
	if len(c.Stages) == 0 || c.Stages[len(c.Stages)-1].Step == 0 || max(*c.Before, c.Cost) == 0 {
		return
	}
	before, last := *c.Before, c.Stages[len(c.Stages)-1]
	p.Stages = new(stageSection)
	// With machines still to add, an early stage is cheap only because some jobs have no place yet.
	if before > c.Cost && c.total().Added == 0 {
		saved := func(s Stage) float64 { return (before - s.Cost) / (before - c.Cost) }
		lead := func(s Stage) float64 { return saved(s) - float64(s.Step)/float64(last.Step) }
		if s := slices.MaxFunc(c.Stages, func(a, b Stage) int { return cmp.Compare(lead(a), lead(b)) }); lead(s) >= notable {
			p.Stages.Early = fmt.Sprintf("%s of the saving is there after %s.", share(saved(s)), counted(s.Step, "step"))
		}
	}
	l := list{Columns: []column{{"After step", aFigure}, {"Cost", aFigure}, {"Can go", aName}, {"Needed", aName}}}
	p.data.Stages = []stageData{{0, before, "Today\ncost " + number(before)}}
	for _, s := range c.Stages {
		tip := fmt.Sprintf("After step %s\ncost %s", count(s.Step), number(s.Cost))
		if len(s.Gone) > 0 {
			tip += "\ncan go: " + names(len(s.Gone), func(n int) string { return s.Gone[n] }, namesWidth)
		}
		if len(s.Added) > 0 {
			tip += "\nneeded: " + names(len(s.Added), func(n int) string { return s.Added[n] }, namesWidth)
		}
		p.data.Stages = append(p.data.Stages, stageData{s.Step, s.Cost, tip})
		l.add(count(s.Step), number(s.Cost), strings.Join(s.Gone, ", "), strings.Join(s.Added, ", "))
	}
	l = l.compact()
	p.data.Lists = append(p.data.Lists, listData{"stages", "place", l.Columns, l.Rows})
}
