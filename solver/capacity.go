package solver

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/model"
)

func newQuestion(p *model.Problem) (*sizing.Question, error) {
	c := p.Capacity
	if c.Entry < 0 || c.Entry >= len(p.Machines) {
		return nil, fmt.Errorf("capacity asks about entry %d, but there are %d", c.Entry, len(p.Machines))
	}
	if !(c.Target >= 0) || math.IsInf(c.Target, 1) {
		return nil, errors.New("the target of capacity must be finite and not negative")
	}
	q := &sizing.Question{Target: c.Target}
	for _, entry := range p.Machines[:c.Entry+1] {
		q.All = instance.Cut{From: q.All.To, To: q.All.To + int32(entry.Count)}
	}
	return q, nil
}

// cut returns the machines that a count leaves out. Without a capacity, the only
// count is 0 and nothing is left out.
func (t *task) cut(count int) instance.Cut {
	if t.question == nil {
		return instance.Cut{}
	}
	return t.question.Cut(count)
}

// at returns the problem with a count of machines.
func (t *task) at(count int) (subject, error) {
	if count < 0 || (count > 0 && (t.question == nil || count > t.question.Most())) {
		return nil, fmt.Errorf("the problem does not allow a count of %d machines", count)
	}
	return t.subject.without(t.cut(count))
}

// widen gives the machines that a count leaves out a load of 0.
func (t *task) widen(loads []float64, count int) []float64 {
	c := t.cut(count)
	return slices.Concat(loads[:c.From], make([]float64, c.To-c.From), loads[c.From:])
}

// settled reports whether count is proven the fewest, or the target out of reach.
func (t *task) settled(count, atLeast int, objective float64) bool {
	return t.question == nil || atLeast > t.question.Most() || (atLeast >= count && sizing.Meets(objective, t.question.Target))
}

// chooseCount returns the best count of any report, and the reports for it.
func (t *task) chooseCount(reports []Report) (int, []Report) {
	best := reports[0]
	for _, r := range reports {
		if t.question != nil && sizing.Better(r.count, r.score.Value, best.count, best.score.Value, t.question.Target) {
			best = r
		}
	}
	return best.count, slices.DeleteFunc(slices.Clone(reports), func(r Report) bool { return r.count != best.count })
}

// joinPoints returns the best that any report knows of each count.
func joinPoints(reports []Report) map[int]Point {
	points := map[int]Point{}
	for _, r := range reports {
		for _, p := range r.points {
			if known, ok := points[p.Count]; ok {
				p.Objective, p.LowerBound = min(p.Objective, known.Objective), max(p.LowerBound, known.LowerBound)
			}
			points[p.Count] = p
		}
	}
	return points
}

func byCount(points map[int]Point) []Point {
	return slices.SortedFunc(maps.Values(points), func(a, b Point) int { return cmp.Compare(a.Count, b.Count) })
}

// addCapacity completes a result for count machines, and gives them back the
// numbers that they have in the problem.
func (t *task) addCapacity(result *Result, count int, reports []Report) {
	q := t.question
	met, atLeast := result.meets(q.Target), 0
	for _, report := range reports {
		if met && report.atLeast > count {
			result.Warnings = []string{disprovedWarning}
		}
	}
	trusted := result.Warnings == nil
	for _, report := range reports {
		if trusted {
			atLeast = max(atLeast, min(report.atLeast, q.Most()+1))
		}
	}
	points := joinPoints(reports)
	maps.DeleteFunc(points, func(_ int, p Point) bool { return p.Count > q.Most() || math.IsInf(p.Objective, 1) })
	for count, p := range points {
		if p.LowerBound = min(p.LowerBound, p.Objective); !trusted {
			p.LowerBound = 0
		}
		points[count] = p
	}
	if result.NoPlan == nil {
		points[count] = Point{count, result.Objective, result.LowerBound}
	}
	for !sizing.Meets(points[atLeast].LowerBound, q.Target) {
		atLeast++
	}
	result.Capacity = &Capacity{Count: count, AtLeast: atLeast, Points: byCount(points)}
	result.Target = verdict(met, atLeast > q.Most())
	result.Assignment = instance.Renumber(result.Assignment, q.Cut(count).Widen)
	result.Loads = t.widen(result.Loads, count)
}
