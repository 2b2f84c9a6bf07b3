package turns

import (
	"math"

	"github.com/normlb/normlb/solver/internal/find/parts"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/model"
)

// Divisible is a problem whose incumbent can be improved in parts.
type Divisible interface {
	// Problem returns the whole.
	Problem() *model.Problem
	// SolvePart returns a plan for a part after about the given work, or nil.
	SolvePart(part *parts.Part, work int) []int32
	// Offer offers the search a plan for the whole, and returns its value.
	Offer(plan []int32) float64
	// Cross returns the best of some plans, with all that the others do better on some machines.
	Cross(plans [][]int32, values []float64) []int32
}

// ImprovePart is a step of large neighbourhood search: it solves the jobs of some machines again,
// while other shards do the same on other machines. It reports whether it could.
func ImprovePart(search *ledger.Core, whole Divisible, share parts.Share, work int) bool {
	start := search.Incumbent()
	part := parts.Cut(whole.Problem(), start, share)
	search.Team.Task = part.String()
	found := whole.SolvePart(part, work)
	if found == nil {
		return false
	}
	search.Synchronize()
	pasted := part.Paste(start, found)
	if value := whole.Offer(pasted); !math.IsInf(value, 1) {
		// The incumbent may have gained elsewhere in the meantime.
		whole.Offer(whole.Cross([][]int32{search.Incumbent(), pasted}, []float64{search.Score().Value, value}))
	}
	return true
}
