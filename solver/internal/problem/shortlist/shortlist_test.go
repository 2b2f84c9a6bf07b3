package shortlist

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/trial"
)

func TestAShortlistHasTheCheapestOptionsAndAShortOne(t *testing.T) {
	const width = 4
	trial.Seeds(t, 100, func(t *testing.T, rng *rand.Rand) {
		in := trial.Start(t, trial.Structured(rng, 50, 12), ledger.Settings{}, 0).In
		prices := make([]float64, in.Machines)
		for i := range prices {
			prices[i] = math.Exp(3 * rng.NormFloat64())
		}
		var list List
		list.Fill(in, prices, width, 0)
		cheapest := EntryPrices(nil, in, prices)
		for j := range in.Jobs {
			var all []Option
			for e, size := range in.Row(j) {
				if !math.IsInf(size, 1) {
					all = append(all, Option{Size: size, Entry: int32(e)})
				}
			}
			byCost := func(a, b Option) int { return cmp.Compare(a.Size*cheapest[a.Entry], b.Size*cheapest[b.Entry]) }
			slices.SortFunc(all, byCost)
			got := list.Of(j)
			last := len(got) - 1
			if len(got) != min(width, len(all)) || !slices.Equal(got[:last], all[:last]) || !slices.Contains(all[last:], got[last]) ||
				!slices.ContainsFunc(got, func(o Option) bool { return o.Size <= 2*in.Smallest[j] }) {
				t.Fatalf("job %d has the options %v of %v", j, got, all)
			}
		}
	})
}
