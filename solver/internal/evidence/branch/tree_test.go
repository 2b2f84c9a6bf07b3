package branch

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver/internal/evidence/wire"
)

// A landscape gives each of some points a value. A box holds the points that its cuts allow.
type landscape []float64

func (l landscape) least(path []Turn) float64 {
	least := math.Inf(1)
	for point, value := range l {
		if !slices.ContainsFunc(path, func(turn Turn) bool { return (float64(point) > turn.At) != (turn.Side == 1) }) {
			least = min(least, value)
		}
	}
	return least
}

// work bounds or splits one of the lowest boxes, as a shard would.
func (l landscape) work(rng *rand.Rand, t *Tree) *Tree {
	leaves := t.Lowest(3, math.Inf(1), nil)
	leaf := leaves[rng.IntN(len(leaves))]
	if rng.IntN(3) == 0 {
		return t.Split(leaf, Cut{At: float64(rng.IntN(len(l)))})
	}
	leaf.Bound = max(leaf.Bound, l.least(leaf.Path)-rng.Float64())
	leaf.Steps, leaf.Duals = leaf.Steps+1, []float32{rng.Float32(), -1}
	return t.With(leaf)
}

func (l landscape) check(t *testing.T, tree *Tree) {
	t.Helper()
	covered, lowest, last := 0, math.Inf(1), 0.0
	for leaf := range tree.Open(math.Inf(1), nil) {
		if leaf.Bound > l.least(leaf.Path) || leaf.Bound < last {
			t.Fatalf("the box %v has the bound %v after %v, and holds %v", leaf.Path, leaf.Bound, last, l.least(leaf.Path))
		}
		for point := range l {
			only := slices.Repeat(landscape{math.Inf(1)}, len(l))
			if only[point] = 0; only.least(leaf.Path) == 0 {
				covered++
			}
		}
		lowest, last = min(lowest, leaf.Bound), leaf.Bound
	}
	if covered != len(l) || lowest != tree.Bound() {
		t.Fatalf("the boxes cover %d of %d points, and prove %v where the tree says %v", covered, len(l), lowest, tree.Bound())
	}
}

func eachTeam(t *testing.T, test func(l landscape, trees []*Tree, rng *rand.Rand)) {
	t.Helper()
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 1))
		l := make(landscape, 2+rng.IntN(12))
		for k := range l {
			l[k] = 1 + 10*rng.Float64()
		}
		trees := make([]*Tree, 3)
		for range 60 {
			k := rng.IntN(len(trees))
			if rng.IntN(6) == 0 {
				trees[k] = Join(trees[k], trees[rng.IntN(len(trees))])
			}
			trees[k] = l.work(rng, trees[k])
		}
		test(l, trees, rng)
	}
}

func TestJoinedTreesAreWholeProofs(t *testing.T) {
	gained := 0
	eachTeam(t, func(l landscape, trees []*Tree, _ *rand.Rand) {
		joined, best := Join(Join(trees[0], trees[1]), trees[2]), 0.0
		for _, tree := range trees {
			l.check(t, tree)
			best = max(best, tree.Bound())
		}
		if l.check(t, joined); joined.Bound() < best || Join(trees[0], trees[1]).Bound() != Join(trees[1], trees[0]).Bound() {
			t.Fatalf("trees that prove up to %v prove %v together, or their order matters", best, joined.Bound())
		}
		if joined.Bound() > best {
			gained++
		}
	})
	if gained == 0 {
		t.Error("trees never prove more together than alone")
	}
}

func TestWorkOnABoxThatWasCutOtherwiseIsDropped(t *testing.T) {
	ours, theirs := (*Tree)(nil).Split(Leaf{}, Cut{At: 1}), (*Tree)(nil).Split(Leaf{}, Cut{At: 2})
	for leaf := range ours.Open(9, nil) {
		leaf.Bound = 5
		theirs = theirs.With(leaf)
	}
	if theirs.Bound() != 0 {
		t.Errorf("bounds on other boxes prove %v", theirs.Bound())
	}
}

func TestAFittedTreeProvesAsMuchAndPacksWhole(t *testing.T) {
	eachTeam(t, func(l landscape, trees []*Tree, rng *rand.Rand) {
		fitted := trees[0].Fit(12 * rng.Float64())
		l.check(t, fitted)
		w := wire.NewWriter(1)
		fitted.Write(w)
		r := wire.NewReader(w.Finish(), 1)
		if read := Read(r); r.Close() != nil || !reflect.DeepEqual(read, fitted) || fitted.Bound() != trees[0].Bound() {
			t.Fatalf("%+v became %+v and then %+v", trees[0], fitted, read)
		}
	})
}

func TestALargeTreeIsCutDownToItsLowestBoxes(t *testing.T) {
	var tree *Tree
	for k := 0; tree.Nodes() < 2*maxNodes; k++ {
		leaf := tree.Lowest(1, math.Inf(1), nil)[0]
		leaf.Bound, leaf.Duals = float64(k), make([]float32, 100)
		tree = tree.With(leaf).Split(leaf, Cut{Index: k})
	}
	fitted, duals := tree.Fit(math.Inf(1)), 0
	for leaf := range fitted.Open(math.Inf(1), nil) {
		duals += len(leaf.Duals)
	}
	if lowest := fitted.Lowest(1, math.Inf(1), nil)[0]; fitted.Nodes() > maxNodes || duals > maxDuals || fitted.Bound() != tree.Bound() || lowest.Duals == nil {
		t.Errorf("%d nodes with %d duals prove %v of %v", fitted.Nodes(), duals, fitted.Bound(), tree.Bound())
	}
}
