package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// A question is what someone asks about a cluster.
type question struct {
	name string
	// norm applies to the nodes' loads. Without one, the answer is the cheapest nodes that stay
	// within the target.
	norm func(nodes int) objective
	// moves is the share of the pods that may move. At 0 the pods have no node yet.
	moves float64
	// unlike gives each node its own share of each resource that is taken already, up to half.
	unlike bool
}

var questions = []question{
	{name: "relieve", norm: makespan, moves: 0.04},
	{name: "even-out", norm: topFifth, moves: 0.15},
	{name: "place", norm: makespan},
	{name: "drain", moves: 0.2},
	{name: "buy"},
	{name: "repack", moves: 1},
	{name: "smooth", norm: l2, moves: 0.04},
	{name: "drain-unlike", moves: 0.2, unlike: true},
}

// amounts are whole numbers of 10m of cpu, of 16Mi of memory, and of pods.
type amounts [3]int

const (
	core, gibibyte = 100, 64
	// balanced is how many of the amounts make a load. The last one only limits.
	balanced = 2
	// full is a load of 1. Every node's cpu and memory divide it, so loads are whole numbers, and a
	// solver that knows no others gets the exact problem.
	full = 409_600
	// target is the highest load that a cheapest set of nodes may have.
	target = full / 8 * 7

	zones = 3
	// anywhere is the zone of a pod that needs none, and nowhere the node of a pod that has none.
	anywhere, nowhere = -1, -1
)

func (a amounts) plus(times int, b amounts) amounts {
	for r := range a {
		a[r] += times * b[r]
	}
	return a
}

type node struct {
	allocatable, used amounts
	zone, price       int
}

// instanceTypes have their prices in cents.
var instanceTypes = []node{
	{allocatable: amounts{8 * core, 32 * gibibyte, 29}, price: 38},
	{allocatable: amounts{16 * core, 32 * gibibyte, 58}, price: 67},
	{allocatable: amounts{16 * core, 64 * gibibyte, 58}, price: 77},
	{allocatable: amounts{8 * core, 64 * gibibyte, 29}, price: 51},
	{allocatable: amounts{32 * core, 128 * gibibyte, 110}, price: 149},
}

// load is the highest share of a node that holds these amounts.
func (n node) load(held amounts) (load int) {
	for r := range balanced {
		load = max(load, held[r]*(full/n.allocatable[r]))
	}
	return load
}

// A pod never shares a node with another of its service, if the service is apart.
type pod struct {
	requests               amounts
	service, zone, current int
	apart, pinned          bool
}

// A cluster is a problem with resources and limits.
type cluster struct {
	question
	size int
	seed rand.PCG

	nodes []node
	pods  []pod
}

func (c *cluster) String() string { return fmt.Sprintf("%s %d pods", c.name, c.size) }

func (c *cluster) cheapest() bool { return c.norm == nil }

func (c *cluster) maxMoves() int { return int(math.Ceil(c.moves * float64(c.size))) }

// limit is the most that a node may hold.
func (c *cluster) limit(i int) amounts {
	limit := c.nodes[i].allocatable
	for r := 0; r < balanced && c.cheapest(); r++ {
		limit[r] = limit[r] * target / full
	}
	return limit
}

func (p pod) allows(i int, n node) bool {
	return (p.zone == anywhere || p.zone == n.zone) && (!p.pinned || p.current == i)
}

// draw makes pods, and nodes that they fill by half; a buyer is offered twice as many. A pod that
// runs already lies on a random node with room. One that finds no room is left out, so a plan exists.
func (c *cluster) draw() {
	random := rand.New(&c.seed)
	wanted := drawPods(random, c.size)
	buying, missing := c.cheapest() && c.moves == 0, amounts{}
	for _, p := range wanted {
		missing = missing.plus(2, p.requests)
	}
	if buying {
		missing = missing.plus(1, missing)
	}
	for i := 0; i < zones || slices.Max(missing[:]) > 0; i++ {
		n := instanceTypes[i%len(instanceTypes)]
		n.zone, n.used = i%zones, amounts{30, gibibyte / 2, 3}
		if !buying {
			n.used = amounts{between(random, 20, 60), between(random, gibibyte/2, gibibyte), 3}
		}
		if c.unlike {
			n.used = amounts{between(random, 20, n.allocatable[0]/2), between(random, gibibyte/2, n.allocatable[1]/2), 3}
			missing = missing.plus(1, n.used)
		}
		c.nodes, missing = append(c.nodes, n), missing.plus(-1, n.allocatable)
	}
	l := c.empty()
	for _, p := range wanted {
		order := random.Perm(len(c.nodes))
		k := slices.IndexFunc(order, func(i int) bool { return l.fits(p, i) })
		if k < 0 {
			continue
		}
		if c.moves > 0 {
			p.current, p.pinned = order[k], random.IntN(100) == 0
		}
		c.pods, l.at = append(c.pods, p), append(l.at, nowhere)
		l.put(len(c.pods)-1, order[k])
	}
}

// drawPods makes services with heavy-tailed requests. A third keep their replicas apart, and a
// ninth need one zone.
func drawPods(random *rand.Rand, count int) (pods []pod) {
	const mostReplicas = 10
	for service := 0; len(pods) < count; service++ {
		cpu := min(4*core, int(math.Ceil(35*math.Exp(random.NormFloat64()))))
		memory := min(16*gibibyte, int(math.Ceil(2*float64(cpu)*math.Exp(0.7*random.NormFloat64()))))
		p := pod{requests: amounts{cpu, memory, 1}, service: service, zone: anywhere, current: nowhere, apart: random.IntN(3) == 0}
		if !p.apart && random.IntN(6) == 0 {
			p.zone = random.IntN(zones)
		}
		pods = append(pods, slices.Repeat([]pod{p}, between(random, 1, mostReplicas))...)
	}
	return pods[:count]
}

// value counts everything anew, apart from the layout that greedy keeps.
func (c *cluster) value(assignment map[int]int) (float64, error) {
	held, taken, moves := make([]amounts, len(c.nodes)), map[[2]int]bool{}, 0
	for j, p := range c.pods {
		i, ok := assignment[j]
		if !ok || i < 0 || i >= len(c.nodes) || !p.allows(i, c.nodes[i]) || p.apart && taken[[2]int{p.service, i}] {
			return 0, fmt.Errorf("job %d is lost, on a barred machine or beside its replica", j)
		}
		if p.current != nowhere && p.current != i {
			moves++
		}
		held[i], taken[[2]int{p.service, i}] = held[i].plus(1, p.requests), true
	}
	if moves > c.maxMoves() {
		return 0, fmt.Errorf("%d jobs move, and %d may", moves, c.maxMoves())
	}
	cost, loads := 0, make([]float64, len(c.nodes))
	for i, n := range c.nodes {
		if held[i] != (amounts{}) {
			cost += n.price
		}
		total := held[i].plus(1, n.used)
		if room := c.limit(i).plus(-1, total); slices.Min(room[:]) < 0 {
			return 0, fmt.Errorf("machine %d is too full", i)
		}
		loads[i] = float64(n.load(total)) / full
	}
	if c.cheapest() {
		return float64(cost), nil
	}
	return c.norm(len(c.nodes)).value(loads), nil
}

// simpleBound looks at one resource at a time, as a fluid.
func (c *cluster) simpleBound() (bound float64) {
	for r := range balanced {
		var requested, used, all, squares, largest float64
		for _, p := range c.pods {
			requested += float64(p.requests[r])
		}
		unitPrice := math.Inf(1)
		for i, n := range c.nodes {
			used, all, largest = used+float64(n.used[r]), all+float64(n.allocatable[r]), max(largest, float64(n.allocatable[r]))
			squares += float64(n.allocatable[r] * n.allocatable[r])
			unitPrice = min(unitPrice, float64(n.price)/float64(c.limit(i)[r]-n.used[r]))
		}
		switch {
		case c.cheapest():
			bound = max(bound, requested*unitPrice)
		case c.norm(len(c.nodes)).weights == nil:
			bound = max(bound, (requested+used)/math.Sqrt(squares)) // the Cauchy–Schwarz inequality
		default:
			// Hölder's inequality, with the dual of the sum of the k largest loads.
			k := float64(len(c.norm(len(c.nodes)).weights))
			bound = max(bound, (requested+used)/max(largest, all/k))
		}
	}
	return bound
}

// input lists equal nodes as one entry, as a user would.
func (c *cluster) input() ([]byte, []string) {
	quantities := func(a amounts) string {
		return fmt.Sprintf("{cpu: %dm, memory: %dMi, pods: %d}", a[0]*1000/core, a[1]*1024/gibibyte, a[2])
	}
	text := []byte("apiVersion: normlb.io/v1alpha1\nkind: LoadBalanceProblem\nmetadata: {name: cluster}\nspec:\n  balance: [cpu, memory]\n  machines:\n")
	for first, n := range c.nodes {
		if slices.Index(c.nodes, n) < first {
			continue
		}
		text = fmt.Appendf(text, "  - {name: kind%d, allocatable: %s, used: %s, labels: {zone: z%d}, price: %d, names: [m%d",
			first, quantities(n.allocatable), quantities(n.used), n.zone, n.price, first)
		for i := first + 1; i < len(c.nodes); i++ {
			if c.nodes[i] == n {
				text = fmt.Appendf(text, ", m%d", i)
			}
		}
		text = append(text, "]}\n"...)
	}
	text = append(text, "  jobs:\n"...)
	for j, p := range c.pods {
		text = fmt.Appendf(text, "  - {name: j%d, requests: %s", j, quantities(p.requests))
		if p.current != nowhere {
			text = fmt.Appendf(text, ", current: m%d, pinned: %t", p.current, p.pinned)
		}
		if p.zone != anywhere {
			text = fmt.Appendf(text, ", allowed: [zone=z%d]", p.zone)
		}
		if p.apart {
			text = fmt.Appendf(text, ", groups: [s%d]", p.service)
		}
		text = append(text, "}\n"...)
	}
	flags := []string{"--capacity", fmt.Sprint(float64(target) / full)}
	if !c.cheapest() {
		flags = []string{"--norm", c.norm(len(c.nodes)).flag()}
	}
	if slices.ContainsFunc(c.pods, func(p pod) bool { return p.apart }) {
		flags = append(flags, "--spread", "1")
	}
	if 0 < c.moves && c.moves < 1 {
		flags = append(flags, "--max-moves", fmt.Sprint(c.maxMoves()))
	}
	return text, flags
}
