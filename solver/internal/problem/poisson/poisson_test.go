package poisson

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/problem/form"
	"github.com/normlb/normlb/solver/norm"
)

// opaque hides the type of a norm.
type opaque struct{ norm.Norm }

var exactNorms = []norm.Norm{
	norm.Makespan{}, norm.Top{Count: 2}, norm.Top{Count: 7}, norm.Ordered{Weights: []float64{5, 2, 0.5}},
	norm.Lp{P: 1}, norm.Lp{P: 1 + 1e-9}, norm.Lp{P: 1.01}, norm.Lp{P: 1.5}, norm.Lp{P: 2}, norm.Lp{P: 7},
	norm.Lp{P: 80}, norm.Lp{P: 1e4}, norm.Lp{P: 1e9}, norm.Lp{P: 1e300},
	norm.Sum{{Norm: norm.Makespan{}, Weight: 1}, {Norm: norm.Lp{P: 2}, Weight: 0.5}},
}

func expectation(tb testing.TB, n norm.Norm, machines int) *Expectation {
	tb.Helper()
	f, err := form.Of(n, machines)
	if err != nil {
		tb.Fatal(err)
	}
	return New(f, machines)
}

func randomRates(rng *rand.Rand, machines int, scale float64) []float64 {
	rates := make([]float64, machines)
	for i := range rates {
		switch rng.IntN(6) {
		case 0:
		case 1:
			rates[i] = scale
		case 2:
			rates[i] = scale * rng.Float64()
		default:
			rates[i] = scale + min(scale, math.Sqrt(scale))*rng.Float64()
		}
	}
	return form.Sort(nil, rates)
}

// naiveMasses returns the probabilities of the counts from first on.
func naiveMasses(rate float64) (first int, masses []float64) {
	reach := 9*math.Sqrt(rate) + 14
	first, mode := int(max(0, rate-reach)), int(rate)
	masses = make([]float64, int(rate+reach)-first)
	masses[mode-first] = 1
	for k := mode + 1; k < first+len(masses); k++ {
		masses[k-first] = masses[k-first-1] * rate / float64(k)
	}
	for k := mode - 1; k >= first; k-- {
		masses[k-first] = masses[k-first+1] * float64(k+1) / rate
	}
	total := norm.Lp{P: 1}.Value(masses)
	for k := range masses {
		masses[k] /= total
	}
	return first, masses
}

// naive sums the norm over the joint distribution.
func naive(n norm.Norm, rates []float64) float64 {
	counts := make([]float64, len(rates))
	firsts, masses := make([]int, len(rates)), make([][]float64, len(rates))
	for i, rate := range rates {
		firsts[i], masses[i] = naiveMasses(rate)
	}
	var from func(i int) float64
	from = func(i int) float64 {
		if i == len(rates) {
			return n.Value(counts)
		}
		total := 0.0
		for k, p := range masses[i] {
			if counts[i] = float64(firsts[i] + k); p > 0 {
				total += p * from(i+1)
			}
		}
		return total
	}
	return from(0)
}

// naiveOrdered sums over every level and every number of machines that reach it.
func naiveOrdered(weights, rates []float64) float64 {
	firsts, tails := make([]int, len(rates)), make([][]float64, len(rates))
	for i, rate := range rates {
		firsts[i], tails[i] = naiveMasses(rate)
		for k := len(tails[i]) - 2; k >= 0; k-- {
			tails[i][k] += tails[i][k+1]
		}
	}
	total, lost := 0.0, 0.0
	reach := make([]float64, len(rates)+1)
	for level := firsts[0] + len(tails[0]); level >= 1; level-- {
		clear(reach)
		reach[0] = 1
		for i := range rates {
			q := 0.0
			if k := level - firsts[i]; k <= 0 {
				q = 1
			} else if k < len(tails[i]) {
				q = tails[i][k]
			}
			for n := i + 1; n > 0; n-- {
				reach[n] = reach[n]*(1-q) + reach[n-1]*q
			}
			reach[0] *= 1 - q
		}
		gain, term := 0.0, -lost
		for n, w := range weights {
			gain += w
			term += gain * reach[n+1]
		}
		lost = (total + term - total) - term
		total += term
	}
	return total
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*want }

func TestValueMatchesTheJointDistribution(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range exactNorms {
		for _, scale := range []float64{1e-140, 1e-6, 0.01, 0.7, 4, 35, 150, 900} {
			machines := 2
			if scale < 5 {
				machines = 1 + rng.IntN(3)
			}
			rates := randomRates(rng, machines, scale)
			got, want := expectation(t, n, machines).Value(rates), naive(n, rates)
			if !near(got, want, 1e-11) {
				t.Errorf("%#v at %v: got %v, want %v", n, rates, got, want)
			}
		}
	}
}

func TestOrderedMatchesEveryLevel(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, c := range []struct {
		machines int
		scales   []float64
	}{
		{2, []float64{500, 700, 3e3, 1e6}}, {3, []float64{600, 1e4}}, {9, []float64{1e-6, 3, 550, 800, 2e3, 1e5}},
		{40, []float64{1e-3, 20, 1500, 6e3}}, {400, []float64{1e-6, 0.8, 60}},
	} {
		for _, scale := range c.scales {
			for _, ranks := range []int{1, c.machines/2 + 1, c.machines - 1, -c.machines} {
				weights := make([]float64, c.machines)
				for i := range max(ranks, -ranks) {
					if weights[i] = 1; ranks < 0 {
						weights[i] = rng.Float64()
					}
				}
				weights = form.Sort(nil, weights)
				rates := randomRates(rng, c.machines, scale)
				got := expectation(t, norm.Ordered{Weights: weights}, c.machines).Value(rates)
				if want := naiveOrdered(weights, rates); !near(got, want, 1e-11) {
					t.Errorf("%d ranks of %d at the scale %v: got %v, want %v", ranks, c.machines, scale, got, want)
				}
			}
		}
	}
}

// The integral's step is chosen beforehand, so check it where it is hardest:
// with many equal rates.
func TestTheStepIsFineEnough(t *testing.T) {
	for _, machines := range []int{2, 5, 30, 300, 10_000} {
		for _, count := range []int{1, 2, 5, machines / 2, machines - 1} {
			weights := make([]float64, machines)
			for i := range min(count, machines) {
				weights[i] = 1
			}
			o := newOrdered(weights)
			root := o.blendFrom + 2*blendWidth
			rate := root * root
			groups := appendGroups(nil, slices.Repeat([]float64{rate}, machines), 0)
			got := o.expect(groups, nil)
			o.blendFrom = math.Inf(1)
			if want := o.expect(groups, nil); !near(got, want, 1e-11) {
				t.Errorf("top %d of %d: got %v, want %v", count, machines, got, want)
			}
		}
	}
}

func TestHugeRatesFollowTheNormalLimit(t *testing.T) {
	for _, rate := range []float64{1e7, 1e10, 4e14} {
		rates := []float64{rate, rate}
		for n, want := range map[norm.Norm]float64{
			norm.Makespan{}:   rate + math.Sqrt(rate/math.Pi)*(1-1/(16*rate)),
			norm.Lp{P: 1e200}: rate + math.Sqrt(rate/math.Pi)*(1-1/(16*rate)),
			norm.Lp{P: 2}:     math.Sqrt2 * (rate + 0.25),
			norm.Lp{P: 5}:     math.Pow(2, 0.2) * (rate + 1),
		} {
			if got := expectation(t, n, 2).Value(rates); !near(got, want, 1e-11) {
				t.Errorf("%#v at %v: got %v, want %v", n, rate, got, want)
			}
		}
	}
}

func TestSteepNormsAreScaledFromASmallerP(t *testing.T) {
	for _, machines := range []int{2, 20} {
		for _, rate := range []float64{2e4, 3e5} {
			for _, p := range []float64{1e4, 3e4, 1e5, 1e7} {
				rates := slices.Repeat([]float64{rate}, machines)
				got := expectation(t, norm.Lp{P: p}, machines).Value(rates)
				want := (&power{p: p, weight: 1}).expect(appendGroups(nil, rates, 0), nil)
				if !near(got, want, 1e-7) {
					t.Errorf("p = %v on %d machines at %v: got %v, want %v", p, machines, rate, got, want)
				}
			}
		}
	}
}

func TestSlopesMatchDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for _, n := range append(slices.Clip(exactNorms), norm.Top{Count: 150}) {
		for _, scale := range []float64{1e-4, 0.6, 40, 700, 1e6} {
			machines := 2 + rng.IntN(8)
			if n, ok := n.(norm.Top); ok && n.Count > 100 {
				machines = 400
			}
			e, rates := expectation(t, n, machines), randomRates(rng, machines, scale)
			slopes := make([]float64, machines)
			e.Slopes(slopes, rates)
			for range 3 {
				i, raised := rng.IntN(machines), slices.Clone(rates)
				step := 1e-3 * min(scale, math.Sqrt(scale))
				raised[i] += step
				want := (e.Value(form.Sort(nil, raised)) - e.Value(rates)) / step
				if !(math.Abs(slopes[i]-want) <= 0.005*slopes[0]) {
					t.Errorf("%#v, rate %d of %d at the scale %v: got %v, want %v", n, i, machines, scale, slopes[i], want)
				}
			}
		}
	}
}

// forRandomRates checks a property of g for every exact norm.
func forRandomRates(t *testing.T, check func(rng *rand.Rand, n norm.Norm, g func([]float64) float64, rates []float64) error) {
	t.Helper()
	rng := rand.New(rand.NewPCG(4, 4))
	for _, n := range exactNorms {
		for range 20 {
			machines := 2 + rng.IntN(12)
			e, rates := expectation(t, n, machines), randomRates(rng, machines, math.Pow(10, 13*rng.Float64()-6))
			g := func(rates []float64) float64 { return e.Value(form.Sort(nil, rates)) }
			if err := check(rng, n, g, rates); err != nil {
				t.Errorf("%#v at %v: %v", n, rates, err)
			}
		}
	}
}

func ascending(values ...float64) error {
	for k := 1; k < len(values); k++ {
		if !(values[k-1] <= values[k]*(1+1e-10)) {
			return fmt.Errorf("%v should not fall", values)
		}
	}
	return nil
}

func TestTheorem33SmallerTopNormsGiveASmallerExpectation(t *testing.T) {
	forRandomRates(t, func(rng *rand.Rand, _ norm.Norm, g func([]float64) float64, rates []float64) error {
		evener := slices.Clone(rates)
		a, b := rng.IntN(len(rates)), rng.IntN(len(rates))
		shift := (evener[a] - evener[b]) * rng.Float64()
		evener[a] -= shift
		evener[b] += shift
		lighter := slices.Clone(evener)
		lighter[a] *= rng.Float64()
		return ascending(g(lighter), g(evener), g(rates))
	})
}

func TestLemma34BracketsTheExpectation(t *testing.T) {
	forRandomRates(t, func(_ *rand.Rand, n norm.Norm, g func([]float64) float64, rates []float64) error {
		single, total := n.Value([]float64{1}), norm.Lp{P: 1}.Value(rates)
		return ascending(max(n.Value(rates), -single*math.Expm1(-total)), g(rates), single*total)
	})
}

func TestLemma35Subhomogeneity(t *testing.T) {
	forRandomRates(t, func(rng *rand.Rand, _ norm.Norm, g func([]float64) float64, rates []float64) error {
		factor, scaled := 1+rng.ExpFloat64(), slices.Clone(rates)
		for i := range scaled {
			scaled[i] *= factor
		}
		return ascending(g(scaled), factor*g(rates))
	})
}

func TestQuantileInvertsTheDistribution(t *testing.T) {
	const rate = maxTableRate
	first, masses := naiveMasses(rate)
	below := 0.0
	for k, p := range masses {
		if p > 1e-7 {
			low, high := quantile(rate, below+1e-3*p), quantile(rate, below+(1-1e-3)*p)
			if want := float64(first + k); low != want || high != want {
				t.Errorf("got %v and %v, want %v", low, high, want)
			}
		}
		below += p
	}
}

func TestSampledIntervalsCoverTheTruth(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	budgets := norm.Budgets{{Norm: norm.Makespan{}, Limit: 1}, {Norm: norm.Lp{P: 1}, Limit: 1.7}, {Norm: norm.Lp{P: 2}, Limit: 1.25}}
	cases, missed := 0, 0
	for _, n := range []norm.Norm{budgets, opaque{budgets}, opaque{norm.Lp{P: 3}}, opaque{norm.Top{Count: 2}}} {
		for _, scale := range []float64{1e-100, 1e-6, 0.02, 0.3, 1, 6, 300, 1e7} {
			machines, truth := 2+rng.IntN(2), func(rates []float64) float64 { return naive(n, rates) }
			if inner, ok := n.(opaque); ok && !expectation(t, inner.Norm, 2).Sampled() {
				machines = 2 + rng.IntN(30)
				truth = expectation(t, inner.Norm, machines).Value
			} else if scale > 6 {
				machines, scale = 2, min(scale, 1100)
			}
			e, rates := expectation(t, n, machines), randomRates(rng, machines, scale)
			want := truth(rates)
			got, halfWidth := e.Estimate(rates)
			if cases++; math.Abs(got-want) > halfWidth+1e-11*want {
				missed++
			}
			lower := e.Lower(rates)
			if halfWidth > 0.005*want || !near(got, want, 0.005) || !near(e.Value(rates), want, 0.03) ||
				lower > want*(1+1e-11) || lower < 0.95*want {
				t.Errorf("%#v at %v: got %v ± %v, to compare %v, at least %v, want %v", n, rates, got, halfWidth, e.Value(rates), lower, want)
			}
		}
	}
	if missed > 1 {
		t.Errorf("%d of %d intervals miss the truth", missed, cases)
	}
}

// With many machines there are few samples, and at low rates they vary much.
func TestSampledBoundsAreCloseOnManyMachines(t *testing.T) {
	for _, n := range []norm.Norm{norm.Top{Count: 3}, norm.Sum{{Norm: norm.Makespan{}, Weight: 1}, {Norm: norm.Lp{P: 1}, Weight: 0.5}}, norm.Lp{P: 2}} {
		for _, rate := range []float64{0.002, 0.1, 30} {
			rates := slices.Repeat([]float64{rate}, 1000)
			want, got := expectation(t, n, len(rates)).Value(rates), expectation(t, opaque{n}, len(rates)).Lower(rates)
			if got > want || got < 0.9*want {
				t.Errorf("%#v at the rate %v: the bound is %v, and the truth %v", n, rate, got, want)
			}
		}
	}
}

// The risk is large here so that failures can be counted. Skewed samples are
// those on which a normal interval fails too often.
func TestTheMeanIsOverratedWithAtMostTheRisk(t *testing.T) {
	const risk, trials, samples = 0.05, 500, 1000
	for name, draw := range map[string]func(*rand.Rand) float64{ // each with mean 1
		"even":        func(rng *rand.Rand) float64 { return 2 * rng.Float64() },
		"exponential": (*rand.Rand).ExpFloat64,
		"mostly 0":    func(rng *rand.Rand) float64 { return 10 * float64(rng.IntN(10)/9) },
		"seldom 0":    func(rng *rand.Rand) float64 { return float64(min(1, rng.IntN(1001))) * 1.001 },
	} {
		rng := rand.New(rand.NewPCG(8, 8))
		over, sum := 0, 0.0
		for range trials {
			var m moments
			for range samples {
				m.add(draw(rng))
			}
			if sum += m.atLeast(risk); m.atLeast(risk) > 1 {
				over++
			}
		}
		if over > risk*trials || sum < 0.6*trials {
			t.Errorf("%s: %d bounds are above 1, and their mean is %v", name, over, sum/trials)
		}
	}
}

func TestValuesDoNotDependOnEarlierCalls(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for _, n := range append(slices.Clip(exactNorms), opaque{norm.Lp{P: 2}}) {
		used := expectation(t, n, 5)
		for range 6 {
			rates := randomRates(rng, 5, math.Pow(10, 9*rng.Float64()-2))
			used.Slopes(make([]float64, 5), rates)
			fresh := expectation(t, n, 5)
			if used.Work(rates) != fresh.Work(rates) || used.Value(rates) != fresh.Value(rates) {
				t.Errorf("%#v at %v: got %v, then %v", n, rates, used.Value(rates), fresh.Value(rates))
			}
		}
	}
}

func BenchmarkValue(b *testing.B) {
	for _, machines := range []int{3, 30, 10_000} {
		falling := make([]float64, machines)
		for i := range falling {
			falling[i] = 1 / float64(i+1)
		}
		for _, c := range []struct {
			name string
			norm norm.Norm
		}{
			{"makespan", norm.Makespan{}}, {"top", norm.Top{Count: machines/5 + 1}}, {"ordered", norm.Ordered{Weights: falling}},
			{"l2", norm.Lp{P: 2}}, {"l1000", norm.Lp{P: 1000}}, {"l1e9", norm.Lp{P: 1e9}}, {"opaque", opaque{norm.Lp{P: 2}}},
			{"budgets", norm.Budgets{{Norm: norm.Makespan{}, Limit: 1}, {Norm: norm.Top{Count: 2}, Limit: 1.9}}},
		} {
			for _, scale := range []float64{1e-6, 3, 300, 1e4, 1e7} {
				b.Run(fmt.Sprintf("%s/machines=%d/rate=%g", c.name, machines, scale), func(b *testing.B) {
					e, rates := expectation(b, c.norm, machines), randomRates(rand.New(rand.NewPCG(7, 7)), machines, scale)
					for b.Loop() {
						e.Value(rates)
					}
					b.ReportMetric(float64(e.Work(rates)), "work/op")
				})
			}
		}
	}
}
