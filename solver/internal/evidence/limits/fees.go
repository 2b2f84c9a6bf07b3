package limits

import "github.com/normlb/normlb/solver/internal/problem/fleet"

// Fees returns one limit on moves for a bound to price: each job's fee, in usual moves, and the most
// that those of the moved jobs add up to. It is the tightest row that covers most jobs, or else the
// count that all rows imply. Without a limit all are 0.
func Fees(f *fleet.Fleet) (fees []float64, most float64) {
	fees, movable := make([]float64, f.Jobs), 0
	for j, home := range f.Home {
		if home >= 0 && !f.Pinned[j] && f.Limited() {
			fees[j], most, movable = 1, float64(f.MaxMoves), movable+1
		}
	}
	tightest := most / float64(movable)
	for _, row := range f.MoveRows {
		total := 0.0
		for _, j := range row.Jobs {
			total += float64(row.Cost(int(j)))
		}
		if part := float64(row.Max) / total; part < tightest && 2*len(row.Jobs) > movable {
			clear(fees)
			usual := total / float64(len(row.Jobs))
			for _, j := range row.Jobs {
				fees[j] = float64(row.Cost(int(j))) / usual
			}
			tightest, most = part, float64(row.Max)/usual
		}
	}
	return fees, most
}
