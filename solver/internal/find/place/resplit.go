package place

import (
	"math/bits"

	"github.com/normlb/normlb/solver/internal/problem/fleet"
)

// resplitJobs is the most jobs whose sides one resplit chooses. It tries 2 to that power of ways.
const resplitJobs = 10

// resplit tries all ways to divide some jobs between machine a, which is over its limit, and one other.
// It makes the best if that lowers the penalty, and reports whether it did. Nearly full machines often
// need such a trade of several jobs, where no shift or swap helps.
func (s *Search) resplit(a int32) bool {
	b := s.resplitPartner(a)
	if b < 0 {
		return false
	}
	var (
		f, dims      = s.f, s.dims
		jobs         []int32
		fees         [resplitJobs]float64
		toA, toB     [resplitJobs]fleet.Vector // what each machine gains if the job changes sides
		overA, overB fleet.Vector
		buffer       fleet.Vector
	)
	take := func(from, to int32, most int) {
		for j := range around(s.on[from], s.rand) {
			if s.work += 10; len(jobs) >= most {
				return
			}
			if !f.Allows(int(j), f.Entry[to]) {
				continue
			}
			n, sign := len(jobs), int64(1)
			if from == a {
				sign = -1
			}
			fleet.Add(toA[n][:], f.Demand(int(j), f.Entry[a], &buffer), sign)
			fleet.Add(toB[n][:], f.Demand(int(j), f.Entry[b], &buffer), -sign)
			jobs, fees[n] = append(jobs, j), s.fee(j, s.extraMoves(j, from, to), -1, 0)
		}
	}
	// With all jobs of both in play, the two could just trade places, and so shake off their weights.
	if len(s.on[a])+len(s.on[b]) <= resplitJobs*3/4 {
		return false
	}
	take(a, b, max(resplitJobs/2, resplitJobs-len(s.on[b])))
	take(b, a, resplitJobs)
	for r := range dims {
		overA[r], overB[r] = s.held[int(a)*dims+r]-s.limit[int(a)*dims+r], s.held[int(b)*dims+r]-s.limit[int(b)*dims+r]
	}
	weightA, weightB := s.weight[int(a)*dims:][:dims], s.weight[int(b)*dims:][:dims]
	// In the order of a Gray code, each way differs from the last in one job.
	var way, best uint
	fee, least := 0.0, (s.penalty[a]+s.penalty[b])*realGain
	for count := uint(1); count < 1<<len(jobs); count++ {
		n := bits.TrailingZeros(count)
		way ^= 1 << n
		sign := int64(way>>n&1)*2 - 1 //nolint:gosec // it is one bit
		fee += float64(sign) * fees[n]
		penalty := fee
		for r := range dims {
			overA[r], overB[r] = overA[r]+sign*toA[n][r], overB[r]+sign*toB[n][r]
			penalty += weightA[r]*float64(max(0, overA[r])) + weightB[r]*float64(max(0, overB[r]))
		}
		if penalty < least {
			best, least = way, penalty
		}
	}
	s.work += 500 + (4+3*dims)<<len(jobs)
	var changing, targets []int32
	for n, j := range jobs {
		if best>>n&1 == 1 {
			changing, targets = append(changing, j), append(targets, a+b-s.at[j])
		}
	}
	return len(changing) > 0 && s.moveAll(changing, targets)
}

// resplitPartner draws a machine that allows some job of a, and prefers one with room where a lacks it.
func (s *Search) resplitPartner(a int32) (best int32) {
	const draws = 4
	best = -1
	most, seen := 0.0, 0
	for b := range s.partners(s.on[a][s.rand.IntN(len(s.on[a]))]) {
		room := 0.0
		for r, weight := range s.repairing.base {
			if cell := int(b)*s.dims + r; s.held[int(a)*s.dims+r] > s.limit[int(a)*s.dims+r] {
				room += weight * float64(s.limit[cell]-s.held[cell])
			}
		}
		if b != a && (best < 0 || room > most) {
			best, most = b, room
		}
		if seen++; seen >= draws && best >= 0 {
			break
		}
	}
	return best
}
