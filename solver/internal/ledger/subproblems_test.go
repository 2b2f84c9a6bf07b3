package ledger_test

import (
	"fmt"
	"testing"

	"github.com/normlb/normlb/solver/internal/evidence/branch"
	"github.com/normlb/normlb/solver/internal/ledger"
)

// halve cuts the range of numbers from 0 to 63.
func halve(l branch.Leaf) (branch.Cut, float64) {
	low, high := 0, 63
	for _, turn := range l.Path {
		if turn.Side == 0 {
			high = int(turn.At)
		} else {
			low = int(turn.At) + 1
		}
	}
	return branch.Cut{At: float64((low + high) / 2)}, float64(high - low)
}

func TestProversGetDifferentBoxesThatTogetherProveTheBound(t *testing.T) {
	for _, size := range []int{1, 2, 5, 16, 100} {
		var joined ledger.Shared
		taken := map[string]bool{}
		for rank := 0; rank < size; rank += 2 {
			team := &ledger.Team{Rank: rank, Size: size, Round: 1}
			subproblems := ledger.NewSubproblems(team, ledger.KnapsackTree)
			if !subproblems.Claim(0, 10, halve) {
				t.Fatalf("prover %d of %d shards has no box", rank, size)
			}
			box, _ := subproblems.Lowest(10)
			if taken[fmt.Sprint(box.Path)] {
				t.Fatalf("the box %v is dealt twice among %d shards", box.Path, size)
			}
			if taken[fmt.Sprint(box.Path)] = true; joined.Bound() != 0 {
				t.Fatalf("%v is proven before prover %d of %d shards has reported", joined.Bound(), rank, size)
			}
			box.Bound = 7
			subproblems.Record(box)
			joined = joined.Join(team.Known)
		}
		if joined.Bound() != 7 {
			t.Errorf("%d shards prove %v together", size, joined.Bound())
		}
	}
}
