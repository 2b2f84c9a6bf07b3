package unrelated

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/frontier"
	"github.com/normlb/normlb/solver/internal/paper/guess"
	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
)

// guessed returns the two sorted vectors that a box limits.
func guessed(r *ledger.Run, assignment []int32) (loads, costs []float64) {
	costs = make([]float64, max(r.In.Jobs, r.In.Machines))
	for j, i := range assignment {
		costs[j] = r.In.Size(j, int(i))
	}
	return form.Sort(nil, r.In.Loads(nil, assignment)), form.Sort(nil, costs)
}

func holds(r *ledger.Run, b box, assignment []int32) bool {
	loads, costs := guessed(r, assignment)
	for k, l := range b.loads.At {
		if loads[l-1] < b.loads.Low[k] || loads[l-1] > b.loads.High[k] || costs[l-1] < b.costs.Low[k] || costs[l-1] > b.costs.High[k] {
			return false
		}
	}
	return !slices.ContainsFunc(b.pins, func(p pin) bool { return (r.In.Entry[assignment[p.job]] == p.entry) != p.on })
}

// ownBox returns a box whose upper corner is the assignment's own guess.
func ownBox(r *ledger.Run, rng *rand.Rand, assignment []int32) box {
	positions := guess.NewPositions(r.In.Machines, trial.Pick(rng, 1, 0.25))
	loads, costs := guessed(r, assignment)
	b := box{loads: guess.NewRange(positions, 0, 0), costs: guess.NewRange(positions, 0, 0)}
	b.loads.High, b.costs.High = positions.Sample(loads), positions.Sample(costs)
	for j, i := range assignment {
		if r.In.Size(j, int(i)) > costs[rng.IntN(r.In.Machines)] {
			b.pins = append(b.pins, pin{pair{int32(j), r.In.Entry[i]}, true})
		}
	}
	return b
}

func randomAssignment(r *ledger.Run, rng *rand.Rand) (chosen []int32) {
	seen := 0
	trial.Each(r.In, func(assignment []int32, _ []float64) {
		if seen++; rng.IntN(seen) == 0 {
			chosen = slices.Clone(assignment)
		}
	})
	return chosen
}

func converge(t *testing.T, r *ledger.Run, c *corner) progress {
	t.Helper()
	const tolerance = 1e-3
	x, _ := newRelaxation(r, tolerance)
	if c == nil || !x.enter(c) {
		t.Fatal("the box is taken to be empty")
	}
	var at progress
	for !at.done {
		if !x.improve(c, &at, tolerance) {
			t.Fatal("CLP failed")
		}
	}
	return at
}

// The claim is about an optimum, but its proof holds for any assignment.
func TestClaim42(t *testing.T) {
	trial.Seeds(t, 400, func(t *testing.T, rng *rand.Rand) {
		r := trial.Start(t, trial.Problem(rng), ledger.Settings{}, 0)
		assignment, value := trial.Optimum(r.In)
		if rng.IntN(2) == 0 {
			assignment = randomAssignment(r, rng)
		}
		if value == 0 || r.In.Jobs == 0 {
			return
		}
		b := ownBox(r, rng, assignment)
		c := newCorner(r.In, b, bound.NewProfile(r.In))
		at := converge(t, r, c)
		value = r.In.Value(r.In.Loads(nil, assignment))
		if at.bound > value || at.last.value > value*1.002 || at.bound < at.last.value*0.99 {
			t.Fatalf("the LP has the value %v and the bound %v, and the assignment %v", at.last.value, at.bound, value)
		}
		limits := guess.Tops(c.t)
		for l, top := range guess.Tops(at.last.sorted) {
			if top > limits[l]*1.001 {
				t.Fatalf("Lemma 4.4: the loads %v exceed the guess %v", at.last.sorted, c.t)
			}
		}
		shares := spread(r.In, at.last.parts)
		for k, l := range b.costs.At {
			if count, _ := above(r, shares, b.costs.High[k]); count > float64(l-1)+1e-3 {
				t.Fatalf("(5): %v jobs cost more than ζ at %d", count, l)
			}
		}
		for _, p := range b.pins {
			if !slices.Contains(at.last.parts, part{p.pair, 1}) {
				t.Fatalf("(6): %v is not kept", p)
			}
		}
	})
}

// Four jobs take 1 on machine 0 and 3 on the others, so the LP's makespan is 2.
func TestEachFamilyOfConstraintsRaisesTheBound(t *testing.T) {
	p := &model.Problem{Machines: singles(4), Sizes: slices.Repeat([]float64{1, 3, 3, 3}, 4)}
	positions := guess.NewPositions(4, 0.25)
	all := guess.NewRange(positions, 0, 12)
	for name, c := range map[string]struct {
		box  box
		want float64
	}{
		"none":     {box{loads: all, costs: all}, 2},
		"(3), (4)": {box{loads: all.AtMost(0, 3.5).AtMost(1, 0.5), costs: all}, 3.5},
		"(5)":      {box{loads: all, costs: all.AtMost(1, 1)}, 3},
		"(6), on":  {box{loads: all, costs: all, pins: []pin{{pair{0, 1}, true}}}, 3},
		"(6), off": {box{loads: all, costs: all, pins: []pin{{pair{0, 0}, false}, {pair{0, 1}, false}, {pair{0, 2}, false}}}, 3},
	} {
		r := trial.Start(t, p, ledger.Settings{}, 0)
		r.In.Unit = 0 // or the bound rises to a whole number
		got := converge(t, r, newCorner(r.In, c.box, bound.NewProfile(r.In))).bound
		if math.Abs(got-c.want) > 0.01 {
			t.Errorf("with %s the bound is %v, want %v", name, got, c.want)
		}
	}
}

// recorder checks that no visit loses an assignment or overrates one.
type recorder struct {
	*space
	t     *testing.T
	kinds map[string]int
}

func (v recorder) Visit(node frontier.Node[box]) []frontier.Node[box] {
	children := v.space.Visit(node)
	trial.Each(v.in, func(assignment []int32, loads []float64) {
		value := v.in.Value(loads)
		kept := func(child frontier.Node[box]) bool {
			return child.Bound <= value && holds(v.run, child.Box, assignment)
		}
		if value < v.run.Objective()*(1-1e-9) && holds(v.run, node.Box, assignment) && !slices.ContainsFunc(children, kept) {
			v.t.Fatalf("%v, worth %v, is lost from %+v to %+v", assignment, value, node, children)
		}
	})
	switch {
	case len(children) == 1 && children[0].Box.loads.Delta < node.Box.loads.Delta:
		v.kinds["δ"]++
	case len(children) < 2 || len(children[0].Box.pins) > len(node.Box.pins):
	case !slices.Equal(children[1].Box.costs.Low, node.Box.costs.Low):
		v.kinds["ζ"]++
	default:
		v.kinds["t"]++
	}
	return children
}

func TestSplitsCoverTheirBox(t *testing.T) {
	kinds := map[string]int{}
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		p := trial.Shaped(rng, func() float64 { return 1 + rng.Float64() })
		p.Norm = trial.Pick(rng, trial.Norms()...)
		r := trial.Start(t, p, ledger.Settings{Slabs: trial.Slabs(rng, p)}, 2e7)
		if r.In.Jobs > 0 {
			s := &space{in: r.In, run: r, positions: guess.NewPositions(r.In.Machines, 1), profile: bound.NewProfile(r.In)}
			guess.Search(r, 0, recorder{s, t, kinds})
		}
	})
	if len(kinds) < 3 {
		t.Errorf("some kind of split never happened: %v", kinds)
	}
}

// In a box that is a single guess, only C is left to split. Three jobs are halved
// between two machines, and at most one may cost more than 5.
func TestCostlyPairsAreGuessedOnlyWhenNeeded(t *testing.T) {
	r := trial.Start(t, &model.Problem{Machines: singles(2), Sizes: []float64{1, 2, 6, 5, 4, 8}}, ledger.Settings{}, 0)
	var parts []part
	for k := range int32(6) {
		parts = append(parts, part{pair{k / 2, k % 2}, 0.5})
	}
	point := guess.Range{Positions: guess.NewPositions(2, firstDelta), Low: []float64{8, 5}, High: []float64{8, 5}}
	node := frontier.Node[box]{Box: box{loads: point, costs: point}}
	s := &space{in: r.In, run: r, profile: bound.NewProfile(r.In)}
	c := &corner{in: r.In, counts: []countRow{{position: 2, threshold: 5, costly: true}}}

	children := s.split(node, c, parts, []int32{0, 0, 1})
	costliest := pair{2, 1}
	if len(children) != 2 || children[0].Box.pins[0] != (pin{costliest, true}) || children[1].Box.pins[0] != (pin{costliest, false}) {
		t.Errorf("a broken row gives the boxes %+v", children)
	}
	children = s.split(node, c, parts, []int32{0, 1, 1})
	if len(children) != 1 || children[0].Box.pins != nil || children[0].Box.loads.Delta >= firstDelta {
		t.Errorf("a kept row gives the boxes %+v", children)
	}
}

func TestMinorantIsBelowTheNormAndMeetsIt(t *testing.T) {
	trial.Seeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		p := &model.Problem{Machines: []model.Entry{{Count: trial.Pick(rng, 1, 3, 20, 300)}}, Sizes: []float64{1}, Norm: hardNorm(rng)}
		m := minorant{in: trial.Start(t, p, ledger.Settings{}, 0).In, run: trial.Start(t, p, ledger.Settings{}, 0)}
		vector := func() []float64 {
			v, power, scale := make([]float64, m.in.Machines), trial.Pick(rng, 0.0, 1, 10), trial.Pick(rng, 1e-9, 1, 1e12)
			for i := range 1 + rng.IntN(len(v)) {
				v[i] = scale * math.Pow(rng.Float64(), power)
			}
			return form.Sort(nil, v)
		}
		for range 5 {
			v := vector()
			m.tighten(v, 0.01)
			if m.value(v) < 0.98*m.in.Form.Value(v) {
				t.Fatalf("the cut has %v where the norm has %v", m.value(v), m.in.Form.Value(v))
			}
		}
		for range 50 {
			if v := vector(); m.value(v) > m.in.Form.Value(v) {
				t.Fatalf("a cut has %v where the norm has %v", m.value(v), m.in.Form.Value(v))
			}
		}
	})
}
