package unrelated

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/paper/guess"
	"github.com/normlb/normlb/solver/internal/trial"
	"github.com/normlb/normlb/solver/model"
)

// fractions returns a run and a random fractional assignment, which is no vertex.
func fractions(t *testing.T, rng *rand.Rand) (*ledger.Run, []portion) {
	machines, decades := 1+rng.IntN(40), trial.Pick(rng, 0.3, 2, 21)
	p := &model.Problem{Machines: singles(machines)}
	for i := range p.Machines {
		p.Machines[i].Load = trial.Pick(rng, 0, rng.Float64())
	}
	var shares []portion
	for j := range int32(1 + rng.IntN(60)) {
		for range machines {
			p.Sizes = append(p.Sizes, 1e-9*math.Pow(10, decades*rng.Float64())*float64(min(1, rng.IntN(20))))
		}
		left := 1.0
		for _, i := range rng.Perm(machines)[:rng.IntN(min(machines, 5))+1] {
			amount := left * (0.1 + 0.8*rng.Float64())
			shares, left = append(shares, portion{j, int32(i), amount}), left-amount
		}
		shares[len(shares)-1].amount += left
	}
	return trial.Start(t, p, ledger.Settings{}, 0), shares
}

func above(r *ledger.Run, shares []portion, threshold float64) (count float64, whole bool) {
	whole = true
	for _, share := range shares {
		if r.In.Size(int(share.job), int(share.machine)) > threshold {
			count, whole = count+share.amount, whole && share.amount == 1
		}
	}
	return count, whole
}

// tightCounts returns the count rows for the least ζ that shares keep to.
func tightCounts(r *ledger.Run, shares []portion, delta float64) (counts []countRow) {
	sizes := append(slices.Sorted(slices.Values(r.In.Sizes)), 0)
	positions := guess.NewPositions(r.In.Machines, delta)
	for _, l := range positions.At {
		k, _ := slices.BinarySearchFunc(sizes[:len(sizes)-1], l, func(size float64, l int) int {
			if count, _ := above(r, shares, size); count <= float64(l-1) {
				return 1
			}
			return -1
		})
		counts = append(counts, countRow{position: l, threshold: sizes[k], costly: l <= positions.Costly()})
	}
	return counts
}

// checkLoads checks parts (a) to (c) of Lemma 4.3.
func checkLoads(t *testing.T, r *ledger.Run, shares []portion, assignment []int32, slack float64) {
	t.Helper()
	for j, i := range assignment {
		if !slices.ContainsFunc(shares, func(s portion) bool { return int(s.job) == j && s.machine == i }) {
			t.Fatalf("job %d is on machine %d, where it has no share", j, i)
		}
	}
	limits, costliest := slices.Clone(r.In.Base), make([]float64, r.In.Machines)
	for _, share := range shares {
		const tolerance = 1e-6 // CLP's, relative to the sizes in a row
		limits[share.machine] += (share.amount + tolerance) * r.In.Size(int(share.job), int(share.machine))
	}
	for j, i := range assignment {
		costliest[i] = max(costliest[i], r.In.Size(j, int(i)))
	}
	for i, load := range r.In.Loads(nil, assignment) {
		if load > (limits[i]+slack*costliest[i])*(1+1e-12) {
			t.Fatalf("machine %d goes from %v to %v, and its costliest job is %v", i, limits[i], load, costliest[i])
		}
	}
}

func TestLemma43(t *testing.T) {
	covered := map[string]int{}
	trial.Seeds(t, 300, func(t *testing.T, rng *rand.Rand) {
		r, shares := fractions(t, rng)
		delta := trial.Pick(rng, 1, 0.8, 0.5)
		counts := tightCounts(r, shares, delta)
		assignment := round(r, shares, counts, delta)
		checkLoads(t, r, shares, assignment, 1+delta)
		var rounded []portion
		for j, i := range assignment {
			rounded = append(rounded, portion{int32(j), i, 1})
		}
		for _, row := range counts {
			before, whole := above(r, shares, row.threshold)
			after, _ := above(r, rounded, row.threshold)
			part, limit := "e", (1+delta)*float64(row.position)-1
			if row.costly {
				part, limit = "d", float64(row.position-1)
			}
			if row.costly && !whole {
				continue
			}
			if before > 0 {
				covered[part]++
			}
			if after > limit {
				t.Fatalf("(%s): %v jobs cost more than ζ at %d", part, after, row.position)
			}
		}
	})
	if covered["d"] < 20 || covered["e"] < 20 {
		t.Errorf("too few rows were put to the test: %v", covered)
	}
}

// Every job is equally split between a machine where it is costly and one where
// the objective likes it less, so only the count row holds the costly ones back.
func TestCountRowsBindTheRounding(t *testing.T) {
	const jobs, delta = 30, 0.5
	p := &model.Problem{Machines: singles(2 * jobs)}
	var shares []portion
	for j := range int32(jobs) {
		p.Sizes = append(p.Sizes, append(slices.Repeat([]float64{1.1}, jobs), slices.Repeat([]float64{1}, jobs)...)...)
		shares = append(shares, portion{j, j, 0.56}, portion{j, jobs + j, 0.44})
	}
	r := trial.Start(t, p, ledger.Settings{}, 0)
	costly := func(counts []countRow) int {
		return len(slices.DeleteFunc(round(r, shares, counts, delta), func(i int32) bool { return i >= jobs }))
	}
	if free, held := costly(nil), costly([]countRow{{position: 18, threshold: 1}}); free != jobs || held > 26 {
		t.Errorf("%d jobs are costly without the row, and %d with it", free, held)
	}
}

func TestRoundAddsAtMostOneJob(t *testing.T) {
	trial.Seeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		r, shares := fractions(t, rng)
		rng.Shuffle(len(shares), func(a, b int) { shares[a], shares[b] = shares[b], shares[a] })
		checkLoads(t, r, shares, round(r, shares, nil, 0), 1)
		r.Within(0, func() { checkLoads(t, r, shares, round(r, shares, nil, 0), float64(r.In.Jobs)) })
	})
}

func TestSpreadKeepsMachinesWithinTheMeanPlusOneJob(t *testing.T) {
	trial.Seeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		r := trial.Start(t, correlated(rng, 1+rng.IntN(80), 1+rng.IntN(4), trial.Pick(rng, 3, 30)), ledger.Settings{}, 0)
		var parts []part
		for j := range r.In.Jobs {
			left := 1.0
			for e, size := range r.In.Row(j) {
				if !math.IsInf(size, 1) && left > 0 {
					amount := left * trial.Pick(rng, 1, 0.3)
					parts, left = append(parts, part{pair{int32(j), int32(e)}, amount}), left-amount
				}
			}
			parts[len(parts)-1].amount += left
		}
		assignment, limits := round(r, spread(r.In, parts), nil, 0), meanLoads(r.In, parts)
		means := slices.Clone(limits)
		for j, i := range assignment {
			limits[i] = max(limits[i], means[i]+r.In.Size(j, int(i)))
		}
		for i, load := range r.In.Loads(nil, assignment) {
			if !(load <= limits[i]*(1+1e-5)) || math.IsInf(load, 1) {
				t.Fatalf("machine %d has %v, above %v", i, load, limits[i])
			}
		}
	})
}

func TestNearImprovesOnItsPairs(t *testing.T) {
	trial.Seeds(t, 200, func(t *testing.T, rng *rand.Rand) {
		p, large := trial.Problem(rng), rng.IntN(10) == 0
		if large { // many small jobs, which start on one machine
			p = &model.Problem{Machines: singles(5), Norm: trial.Pick(rng, trial.ExactNorms()[:2]...)}
			for range 5 * 200 {
				p.Sizes = append(p.Sizes, 1+rng.Float64())
			}
		}
		r := trial.Start(t, p, ledger.Settings{}, 0)
		var pairs []Pair
		start := make([]int32, r.In.Jobs)
		for j := range r.In.Jobs {
			for i := r.In.Machines - 1; i >= 0; i-- {
				if !math.IsInf(r.In.Size(j, i), 1) {
					pairs, start[j] = append(pairs, Pair{int32(j), int32(i)}), int32(i)
				}
			}
		}
		slices.Reverse(pairs)
		loads := r.In.Loads(nil, start)
		if large {
			loads = slices.Repeat([]float64{50}, r.In.Machines)
		}
		assignment := Near(r, loads, pairs)
		if err := r.In.Check(assignment); err != nil {
			t.Fatal(err)
		}
		if largest := slices.Max(r.In.Loads(nil, assignment)); large && largest > 52 {
			t.Fatalf("the largest load is %v, more than a job above the guess", largest)
		}
	})
}
