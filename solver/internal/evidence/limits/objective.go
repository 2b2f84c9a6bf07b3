package limits

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/problem/fleet"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/norm"
)

// leastObjective bounds each Top norm of the loads, and each term of the norm.
func leastObjective(f *fleet.Fleet, appraisals []appraisal) float64 {
	idle := make([]float64, f.Machines)
	for i, e := range f.Entry {
		idle[i] = f.Load(e, f.Row(f.Fixed, int32(i)))
	}
	profile := bound.Profile(instance.PrefixSums(form.Sort(nil, idle)))
	least := 0.0
	for _, r := range f.Loaded {
		// Numbers beyond an instance's range only lose this one bound.
		if in, err := f.Flatten(r); err == nil {
			flat := bound.NewProfile(in)
			least = max(least, flat.Value(in))
			for l, top := range flat {
				profile[l] = max(profile[l], top)
			}
		}
	}
	if f.Limited() {
		shedding := NewShedding(f, math.Inf(1))
		if profile[1] = max(profile[1], shedding.Makespan()); !f.Makespan() {
			shedding.Trace(f).Raise(profile)
		}
	}
	var weighings []Weighing
	for _, a := range appraisals {
		if y, value := a.weigh(); value > 0 && !math.IsInf(value, 1) && slices.Max(y) > 0 {
			weighings = append(weighings, Weighing{y, value})
			weighings[len(weighings)-1].raise(profile)
		}
	}
	for _, a := range appraisals {
		profile[1] = a.makespan(profile[1])
	}
	return max(least, leastWeighed(f, profile, weighings))
}

// Weighing says that Y·loads ≥ Least. Both are positive, and Least is finite.
type Weighing struct {
	Y     []float64
	Least float64
}

// raise lifts a profile by the dual of each Top norm.
func (w Weighing) raise(profile bound.Profile) {
	largest, sum := slices.Max(w.Y), norm.Lp{P: 1}.Value(w.Y)
	for l := 1; l < len(profile); l++ {
		profile[l] = max(profile[l], w.Least/max(largest, sum/float64(l)))
	}
}

// Bound returns an objective that no plan is below.
func (w Weighing) Bound(f *fleet.Fleet) float64 {
	profile := make(bound.Profile, f.Machines+1)
	w.raise(profile)
	return leastWeighed(f, profile, []Weighing{w})
}

func leastWeighed(f *fleet.Fleet, profile bound.Profile, weighings []Weighing) float64 {
	loads := profile.Loads(0)
	least := f.Objective.Floor(loads)
	if f.Objective.LoadCost == nil {
		least = max(least, byTerms(f.Objective.Form, loads, weighings))
	}
	for _, w := range weighings {
		cost, _ := f.Objective.LeastCost(w.Y, w.Least) // 0 without a load cost
		least = max(least, cost)
	}
	return bound.Safe(least)
}

// byTerms bounds each term of the norm by the weighing that suits it best, or else by its
// value at the most even loads. That holds for Poisson loads too, as E f(X) ≥ f(E X).
func byTerms(f form.Form, even []float64, weighings []Weighing) float64 {
	least := 0.0
	for _, part := range f {
		sum := (&form.Part{Opaque: part.Opaque}).Value(even)
		for _, term := range terms(part) {
			best := term.Value(even)
			for _, w := range weighings {
				best = max(best, w.Least/bound.Prices{Terms: [][]float64{w.Y}}.Dual(form.Form{term}))
			}
			sum += best
		}
		least = max(least, sum)
	}
	return least
}

// terms returns the ordered norm and the ℓp norms of a part, each alone.
func terms(part form.Part) []form.Part {
	var list []form.Part
	if part.Weights != nil && part.Weights[0] > 0 {
		list = append(list, form.Part{Weights: part.Weights})
	}
	for _, power := range part.Powers {
		list = append(list, form.Part{Powers: []form.Power{power}})
	}
	return list
}

// LeastObjectiveOn returns a simple bound on the objective of a plan that keeps the given
// machines and no others: by their loads without jobs, and by each dimension's total.
func LeastObjectiveOn(f *fleet.Fleet, kept []bool) float64 {
	var total fleet.Vector
	for j := range f.Jobs {
		fleet.Add(total[:], f.Least(j), 1)
	}
	var empty fleet.Vector
	var span, taken [fleet.MaxDims]float64
	idle := make([]float64, f.Machines)
	for i, e := range f.Entry {
		for _, r := range f.Loaded {
			if at := int(e)*f.Dims + r; kept[i] && f.Rate[at] > 0 {
				span[r], taken[r], idle[i] = span[r]+1/f.Rate[at], taken[r]+f.Idle[at]/f.Rate[at], f.Load(e, empty[:])
			}
		}
	}
	profile := bound.Profile(instance.PrefixSums(form.Sort(nil, idle)))
	for _, r := range f.Loaded {
		if span[r] > 0 {
			profile[1] = max(profile[1], (taken[r]+float64(total[r]))/span[r])
		}
	}
	return bound.Safe(f.Objective.Floor(profile.Loads(0)))
}
