package auction

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/find/search"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

func start(t *testing.T, p *model.Problem) (*ledger.Run, *Auction) {
	t.Helper()
	r := trial.Start(t, p, ledger.Settings{}, 0)
	r.Offer(search.Greedy(r.In))
	return r, New(r, slices.Repeat([]float64{1}, r.In.Machines))
}

func TestAuctionsProveNothingFalse(t *testing.T) {
	raised, lowered := 0, 0
	trial.Seeds(t, 1000, func(t *testing.T, rng *rand.Rand) {
		p := trial.Problem(rng)
		if p.Norm = trial.Pick[norm.Norm](rng, norm.Makespan{}, norm.Ordered{Weights: []float64{2.5}}); rng.IntN(4) == 0 {
			trial.Place(rng, p)
		}
		r, a := start(t, p)
		if !Applies(r.In) {
			return
		}
		bound, objective := r.Bound(), r.Objective()
		for range 3 {
			a.Bound()
			a.Pack(100_000)
		}
		if trial.CheckBounds(t, r); r.Bound() > bound {
			raised++
		}
		if r.Objective() < objective {
			lowered++
		}
	})
	if raised < 100 || lowered < 20 {
		t.Errorf("only %d bounds rose and %d makespans fell", raised, lowered)
	}
}

// The test of a makespan must hold for any rewards, so it is compared with all subsets of the jobs.
func TestNoSetOfJobsEarnsMoreThanItsMachineIsSaidTo(t *testing.T) {
	trial.Seeds(t, 500, func(t *testing.T, rng *rand.Rand) {
		const jobs = 11
		p := &model.Problem{Machines: []model.Entry{{Count: 1, Load: trial.Pick(rng, 0, 3.0)}, {Count: 1}}}
		rewards, whole := make([]float64, jobs), rng.IntN(2) == 0
		for j := range rewards {
			size := trial.Pick(rng, 0, 3.0, 10, 10, 30) * rng.Float64()
			if whole {
				size = math.Round(size)
			}
			p.Sizes, rewards[j] = append(p.Sizes, size, 50), trial.Pick(rng, size, size*rng.Float64(), 5*rng.Float64())
		}
		r, _ := start(t, p)
		x := newMarket(r, []float64{1, 1}, 20).newRefutation(rewards, 10, 25.5)
		x.add(0)
		for k, limit := range x.limits {
			most, within := 0.0, 0.0
			for set := range 1 << jobs {
				load, earned := p.Machines[0].Load, 0.0
				for j, reward := range rewards {
					load, earned = load+float64(set>>j&1)*p.Sizes[2*j], earned+float64(set>>j&1)*reward
				}
				if load <= limit {
					most = max(most, earned)
				}
				if load <= limit+jobs*x.cell {
					within = max(within, earned)
				}
			}
			if x.earned[k] < most*(1-1e-12) || (k == levels-1 && !whole && x.earned[k] > 1.001*within) {
				t.Fatalf("within %v the jobs earn %v, but are said to earn %v", limit, most, x.earned[k])
			}
		}
	})
}

// Each job is eight times quicker on two machines, and elsewhere takes most of a load.
func TestLongJobsOnPopularMachinesAreProvenClose(t *testing.T) {
	trial.Seeds(t, 2, func(t *testing.T, rng *rand.Rand) {
		const jobs, machines = 400, 60
		p := &model.Problem{Machines: slices.Repeat([]model.Entry{{Count: 1}}, machines)}
		for range jobs {
			size := 50 + 50*rng.Float64()
			row := slices.Repeat([]float64{8 * size}, machines)
			for range 2 {
				row[int(machines*math.Pow(rng.Float64(), 2))] = size
			}
			p.Sizes = append(p.Sizes, row...)
		}
		r, a := start(t, p)
		for r.Objective() > 1.03*r.Bound() && r.Meter.Spent() < 1_000_000_000 {
			a.Bound()
			a.Pack(200 * RoundWork(r.In))
		}
		if r.Objective() > 1.03*r.Bound() || r.Disproved() {
			t.Errorf("%v over %v", r.Objective(), r.Claimed())
		}
	})
}
