package place

import (
	"iter"
	"math/rand/v2"
)

// around yields the items from a random one on, and round to it again.
func around(items []int32, random *rand.Rand) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		at := random.IntN(max(1, len(items)))
		for range items {
			if !yield(items[at]) {
				return
			}
			if at++; at == len(items) {
				at = 0
			}
		}
	}
}

// set holds numbers below a limit, in no order.
type set struct {
	items []int32
	place []int32 // from 1
}

func newSet(limit int) set { return set{place: make([]int32, limit)} }

func (s *set) has(x int32) bool { return s.place[x] > 0 }

func (s *set) add(x int32) { s.put(x, true) }

func (s *set) put(x int32, in bool) {
	switch at := s.place[x]; {
	case in && at == 0:
		s.items = append(s.items, x)
		s.place[x] = int32(len(s.items))
	case !in && at > 0:
		last := s.items[len(s.items)-1]
		s.items[at-1], s.place[last] = last, at
		s.items, s.place[x] = s.items[:len(s.items)-1], 0
	}
}

func (s *set) clear() {
	for _, x := range s.items {
		s.place[x] = 0
	}
	s.items = s.items[:0]
}

func (s *set) pick(random *rand.Rand) int32 { return s.items[random.IntN(len(s.items))] }
