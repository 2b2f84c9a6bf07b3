package cover_test

import (
	"encoding/hex"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/evidence/wire"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/prove/cover"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// prove works on a book that has no plan, so none hides a false bound.
func prove(t *testing.T, book *ledger.Book) *cover.Prover {
	t.Helper()
	p := cover.New(book)
	t.Cleanup(p.Close)
	for p.Step() && !book.Stopped() {
		continue
	}
	return p
}

func TestBoundsAreTrueWheneverTheyStop(t *testing.T) {
	tried, tight := 0, 0
	trial.Seeds(t, 3000, func(t *testing.T, rng *rand.Rand) {
		p := trial.Pick(rng, trial.Limited, trial.WithPolicies)(rng)
		book := trial.Open(t, p, trial.Pick(rng, 200_000, 30_000_000, 30_000_000))
		if !book.Fleet.Cheapest {
			return
		}
		if rng.IntN(2) == 0 {
			book.Certify(limits.Relax(book.Fleet, math.Inf(1), book.Spend).Certificate)
		}
		prove(t, book)
		if best := trial.CheckBook(t, p, book); !math.IsInf(best.Value, 1) {
			if tried++; book.Proof().Value >= 0.98*best.Value {
				tight++
			}
		}
	})
	if 10*tight < 7*tried {
		t.Errorf("only %d of %d bounds are within 2%% of the optimum", tight, tried)
	}
}

// units returns so many jobs that take 1 each, on entries of ten machines with the given room.
func units(jobs int, target float64, rooms ...int64) *model.Problem {
	p := &model.Problem{Limits: &model.Limits{Resources: 1, Allocatable: rooms}, Capacity: &model.Capacity{Entry: model.AnyEntry, Target: target}}
	for _, room := range rooms {
		p.Machines, p.Prices = append(p.Machines, model.Entry{Count: 10}), append(p.Prices, float64(room))
	}
	for range jobs {
		p.Limits.Requests = append(p.Limits.Requests, 1)
	}
	return p
}

func TestKnownOptima(t *testing.T) {
	with := func(p *model.Problem, change func(p *model.Problem)) *model.Problem { change(p); return p }
	for name, c := range map[string]struct {
		problem         *model.Problem
		certified, want float64
	}{
		// Any two zones hold all 95, so they have 10 machines.
		"a zone is lost": {with(units(95, 1, 10, 10, 10), func(p *model.Problem) {
			p.Limits.Scopes, p.Limits.Survive = [][]int32{{0, 1, 2}}, &model.Survive{Scope: 0}
		}), 150, 150},
		// The small machines cannot hold 105 alone, so a large one is kept, and may be lost.
		"the largest machine is lost": {with(units(105, 1, 10, 40), func(p *model.Problem) {
			p.Limits.Survive = &model.Survive{Scope: model.PerMachine}
		}), 150, 150},
		// Eight machines at 0.5 have the ℓ2 norm √2.
		"an ℓ2 target": {with(units(40, 1.42, 10), func(p *model.Problem) { p.Norm = norm.Lp{P: 2} }), 80, 80},
		"a top target": {with(units(40, 1.5, 10), func(p *model.Problem) { p.Norm = norm.Top{Count: 3} }), 80, 80},
		// Each machine has one job, and only the three cheapest moves can be made.
		"costly moves": {with(units(10, 1, 10), func(p *model.Problem) {
			p.Current, p.Limits.MoveCosts = []int32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, []int64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}
			p.Limits.MoveLimits = []model.MoveLimit{{Max: 9}}
		}), 70, 70},
	} {
		book := trial.Open(t, c.problem, 0)
		p := prove(t, book)
		w := wire.NewWriter(1)
		book.Certificate.Write(w)
		stored := limits.ReadCertificate(wire.NewReader(w.Finish(), 1))
		if certified, bound := stored.Proof(book.Fleet).Value, book.Proof().Value; certified != c.certified || bound != c.want {
			t.Errorf("%s: the certificate proves %v and the branches %v, want %v and %v", name, certified, bound, c.certified, c.want)
		}
		if choice := p.Choose(0, math.Inf(1), 100); choice == nil || choice.Cost != c.want {
			t.Errorf("%s: the choice is %+v, want a cost of %v", name, choice, c.want)
		}
	}
}

// Each node has a little more used than the last, so that no two are alike.
func TestManyUnlikeMachinesAreChosenNearTheBound(t *testing.T) {
	for name, n := range map[string]norm.Norm{"makespan": norm.Makespan{}, "ℓ2": norm.Lp{P: 2}} {
		p := units(30_000, n.Value(slices.Repeat([]float64{0.5}, 1000)))
		for i := range int64(1000) {
			l := p.Limits
			p.Machines, l.Allocatable, l.Used = append(p.Machines, model.Entry{Count: 1}), append(l.Allocatable, 100_000), append(l.Used, i)
		}
		for j := range p.Limits.Requests {
			p.Limits.Requests[j] = 1000
		}
		p.Norm = n
		book := trial.Open(t, p, 500_000_000)
		prover := cover.New(book)
		choice, bound := prover.Choose(0, math.Inf(1), 20), book.Certified().Value
		if prover.Close(); choice == nil || math.Abs(choice.Cost/bound-1) > 0.01 || bound < 360 {
			t.Errorf("%s: the bound is %v and the choice %v, want both near each other and above 360", name, bound, choice)
		}
	}
}

// A certificate names rows by their index, so this fails if a kind of row is added before the last.
func TestAStoredCertificateProvesAsMuch(t *testing.T) {
	const stored, want = "01070400000000000000000004010000000000024005000000000000e03f06979999999999b93f63f84696", 283
	p := units(120, 3, 10, 20, 30, 10)
	p.Norm, p.Prices = norm.Lp{P: 2}, []float64{10, 19, 27, 50}
	l := p.Limits
	l.Scopes, l.Survive, l.Allowed = [][]int32{{0, 1, 2, 0}}, &model.Survive{Scope: 0}, [][]int32{{0, 1}}
	l.Keep = []model.Keep{{Machines: []int32{30, 31, 32, 33, 34, 35, 36, 37, 38, 39}, Min: 2}}
	for j := range int32(120) {
		p.Current, l.Class = append(p.Current, j%30), append(l.Class, max(model.Anywhere, -(j%30/15)))
	}
	p.MaxMoves = new(70)
	book := trial.Open(t, p, 0)
	data, err := hex.DecodeString(stored)
	if err != nil {
		t.Fatal(err)
	}
	if bound := limits.ReadCertificate(wire.NewReader(data, 1)).Proof(book.Fleet).Value; bound < want {
		t.Errorf("it proves %v, want %v", bound, want)
	}
}

func TestAPinnedJobThatIsLostWithItsMachineNeedsNoRoomElsewhere(t *testing.T) {
	for _, other := range []int64{10, 4} {
		p := &model.Problem{
			Machines: []model.Entry{{Count: 1}, {Count: 1}}, Current: []int32{1}, Capacity: &model.Capacity{Entry: model.AnyEntry, Target: 1},
			Limits: &model.Limits{
				Resources: 1, Allocatable: []int64{other, 10}, Requests: []int64{5}, Pinned: []bool{true},
				Allowed: [][]int32{{1}}, Class: []int32{0}, Survive: &model.Survive{Scope: model.PerMachine},
			},
		}
		book := trial.Open(t, p, 0)
		if prove(t, book); !trial.Near(book.Proof().Value, 1) {
			t.Errorf("the bound is %v, want 1", book.Proof().Value)
		}
	}
}

func TestARandomLoadAboveTheTargetMayStayWhereNoJobArrives(t *testing.T) {
	p := &model.Problem{
		Machines: []model.Entry{{Count: 2}}, Sizes: []float64{10}, Current: []int32{0}, Poisson: true,
		Capacity: &model.Capacity{Entry: model.AnyEntry, Target: 1}, Limits: &model.Limits{Receivers: true},
	}
	book := trial.Open(t, p, 0)
	book.Certify(book.Certificate)
	if prove(t, book); !trial.Near(book.Proof().Value, 1) {
		t.Errorf("the bound is %v, want 1", book.Proof().Value)
	}
}
