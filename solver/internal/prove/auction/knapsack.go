package auction

// maxNodes cuts a machine's search short. Its choice need not be the best, since no bound rests on it.
const maxNodes = 300

// knapsack chooses among a few lots by branch and bound, as Horowitz and Sahni do.
type knapsack struct {
	lots        []lot
	path, found []int
	best        float64
	nodes       int
}

// solve marks the lots that are wanted, and returns their value and the nodes visited. The lots are
// sorted by falling ratio. It keeps those that are held, as far as they fit, unless others are better.
func (k *knapsack) solve(lots []lot, room float64) (value float64, nodes int) {
	*k = knapsack{lots: lots, path: k.path[:0], found: k.found[:0]}
	left := room
	for n, l := range lots {
		if lots[n].wanted = false; l.held && l.size <= left {
			left, k.best, k.found = left-l.size, k.best+l.value, append(k.found, n)
		}
	}
	k.visit(0, room, 0)
	for _, n := range k.found {
		lots[n].wanted = true
	}
	return k.best, k.nodes
}

func (k *knapsack) visit(from int, room, value float64) {
	const gain = 1 + 1e-9 // less is only the order of a sum
	if value > k.best*gain {
		k.best, k.found = value, append(k.found[:0], k.path...)
	}
	for n := from; n < len(k.lots) && k.nodes < maxNodes; n++ {
		if l := &k.lots[n]; l.size <= room {
			if k.nodes++; value+fractional(k.lots[n:], room) <= k.best*gain {
				return
			}
			k.path = append(k.path, n)
			k.visit(n+1, room-l.size, value+l.value)
			k.path = k.path[:len(k.path)-1]
		}
	}
}

// fractional is Dantzig's bound: the value if a part of the last lot may be taken.
func fractional(lots []lot, room float64) (value float64) {
	left := room
	for n := range lots {
		switch l := &lots[n]; {
		case l.size > room:
		case l.size > left:
			return value + left*l.ratio
		default:
			left, value = left-l.size, value+l.value
		}
	}
	return value
}
