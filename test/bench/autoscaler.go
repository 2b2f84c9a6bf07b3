package main

import (
	"cmp"
	"maps"
	"slices"
)

// A layout is where the pods of a cluster are while greedy works.
type layout struct {
	cluster *cluster
	at      []int
	// held includes what a node uses itself.
	held []amounts
	// replicas counts the pods of each service on each node.
	replicas map[[2]int]int
	moves    int
}

func (c *cluster) empty() *layout {
	l := &layout{cluster: c, at: slices.Repeat([]int{nowhere}, len(c.pods)), replicas: map[[2]int]int{}}
	for _, n := range c.nodes {
		l.held = append(l.held, n.used)
	}
	return l
}

func (l *layout) fits(p pod, i int) bool {
	room := l.cluster.limit(i).plus(-1, l.held[i]).plus(-1, p.requests)
	return slices.Min(room[:]) >= 0 && p.allows(i, l.cluster.nodes[i]) && (!p.apart || l.replicas[[2]int{p.service, i}] == 0)
}

// put moves pod j to node i, or to nowhere.
func (l *layout) put(j, i int) {
	p := l.cluster.pods[j]
	count := func(sign, i int) {
		if i == nowhere {
			return
		}
		l.held[i] = l.held[i].plus(sign, p.requests)
		l.replicas[[2]int{p.service, i}] += sign
		if p.current != nowhere && p.current != i {
			l.moves += sign
		}
	}
	count(-1, l.at[j])
	count(1, i)
	l.at[j] = i
}

func (l *layout) load(i int) int { return l.cluster.nodes[i].load(l.held[i]) }

func (l *layout) loadWith(sign, j, i int) int {
	return l.cluster.nodes[i].load(l.held[i].plus(sign, l.cluster.pods[j].requests))
}

// on returns the pods of a node, or those that are nowhere, the largest first.
func (l *layout) on(i int) []int {
	pods := slices.DeleteFunc(row(len(l.at), func(j int) int { return j }), func(j int) bool { return l.at[j] != i })
	size := func(j int) int { return instanceTypes[0].load(l.cluster.pods[j].requests) }
	slices.SortStableFunc(pods, func(a, b int) int { return cmp.Compare(size(b), size(a)) })
	return pods
}

// emptiestFirst returns the nodes by load.
func (l *layout) emptiestFirst() []int {
	nodes := row(len(l.held), func(i int) int { return i })
	slices.SortStableFunc(nodes, func(a, b int) int { return cmp.Compare(l.load(a), l.load(b)) })
	return nodes
}

// choose returns the other node with the least load times sign, among those that are open and fit.
func (l *layout) choose(j, sign int, open func(i int) bool) int {
	best := nowhere
	for i := range l.held {
		if i != l.at[j] && open(i) && l.fits(l.cluster.pods[j], i) && (best == nowhere || sign*l.loadWith(1, j, i) < sign*l.loadWith(1, j, best)) {
			best = i
		}
	}
	return best
}

func (l *layout) leastAllocated(j int) int { return l.choose(j, 1, func(int) bool { return true }) }

// greedy answers as the tools of a cluster do: its scheduler, a descheduler or an autoscaler.
func (c *cluster) greedy() map[int]int {
	l := c.empty()
	for j, p := range c.pods {
		l.put(j, p.current)
	}
	switch {
	case c.cheapest() && c.moves == 0:
		l.scaleUp()
		l.scaleDown()
	case c.cheapest():
		l.scaleDown()
	case c.moves == 0:
		for _, j := range l.on(nowhere) {
			l.put(j, l.leastAllocated(j))
		}
	default:
		for helped := true; helped && l.moves < c.maxMoves(); {
			helped = l.deschedule()
		}
	}
	return maps.Collect(slices.All(l.at))
}

// deschedule makes the best move off the fullest node that has one which helps, if any does.
func (l *layout) deschedule() bool {
	for _, i := range slices.Backward(l.emptiestFirst()) {
		best, to, peak := nowhere, nowhere, l.load(i)
		for _, j := range l.on(i) {
			if other := l.leastAllocated(j); other != nowhere {
				if after := max(l.loadWith(-1, j, i), l.loadWith(1, j, other)); after < peak {
					best, to, peak = j, other, after
				}
			}
		}
		if best != nowhere {
			l.put(best, to)
			return true
		}
	}
	return false
}

// scaleUp fills each unused node on trial with waiting pods, the largest first, and buys the one
// that takes the most for its price, until no pod waits.
func (l *layout) scaleUp() {
	for waiting := l.on(nowhere); len(waiting) > 0; waiting = l.on(nowhere) {
		// Those that need a zone go first, or others could use up its nodes.
		slices.SortStableFunc(waiting, func(a, b int) int { return cmp.Compare(l.cluster.pods[b].zone, l.cluster.pods[a].zone) })
		best, bestWorth := nowhere, 0.0
		var bestPods []int
		for i, n := range l.cluster.nodes {
			if l.held[i] != n.used {
				continue
			}
			var pods []int
			for _, j := range waiting {
				if l.fits(l.cluster.pods[j], i) {
					pods = append(pods, j)
					l.put(j, i)
				}
			}
			// In the catalogue a core costs about as much as 8Gi.
			taken := l.held[i].plus(-1, n.used)
			if worth := (float64(taken[0])/core + float64(taken[1])/(8*gibibyte)) / float64(n.price); worth > bestWorth {
				best, bestWorth, bestPods = i, worth, pods
			}
			for _, j := range pods {
				l.put(j, nowhere)
			}
		}
		if best == nowhere {
			return
		}
		for _, j := range bestPods {
			l.put(j, best)
		}
	}
}

// scaleDown tries each node once, the emptiest first. It goes if its pods fit on the fullest of the
// others, within the limit on moves.
func (l *layout) scaleDown() {
	inUse := func(i int) bool { return l.held[i] != l.cluster.nodes[i].used }
	for _, i := range l.emptiestFirst() {
		pods := l.on(i)
		for _, j := range pods {
			if to := l.choose(j, -1, inUse); to != nowhere {
				l.put(j, to)
			}
		}
		if inUse(i) || l.moves > l.cluster.maxMoves() {
			for _, j := range pods {
				l.put(j, i)
			}
		}
	}
}
