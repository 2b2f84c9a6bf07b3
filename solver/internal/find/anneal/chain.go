package anneal

import (
	"math"

	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/shortlist"
)

const (
	// A chain moves up to maxDepth jobs. It looks at maxBreadth jobs of a machine,
	// and gives up after maxSteps ejections in all.
	maxDepth, maxBreadth, maxSteps = 4, 32, 20
	// spareMoves lets the search make one move before it undoes another.
	spareMoves = 2
)

// machine has the energy price·load + penalty(load). The first part is counted
// job by job, as the cost of a placement. The second is least near the load that
// the machine should have.
type machine struct {
	load, penalty float64
	price         float64
	slope, curve  float64 // penalty = slope·load + curve·load² + multiplier·hinges
	multiplier    float64
	leastPenalty  float64
	members       []member
	visited       bool
}

type member struct {
	size   float64
	cost   float64 // of its placement here
	regret float64 // what its best other placement costs more
	job    int32
}

// hinge adds weight·(load - threshold)⁺ to each machine: the share of one Top
// norm, given a guess of its threshold (Claim 2.3).
type hinge struct {
	threshold, weight float64
	count             int
}

// state is an assignment, changed by chains: a job moves to another machine,
// where it may eject a second job, and so on.
type state struct {
	in         *instance.Instance
	list       *shortlist.List
	machines   []machine
	hinges     []hinge
	assignment []int32
	slot       []int32   // each job's index among its machine's members
	cheapest   []float64 // each entry's lowest price
	movePrice  float64
	moves      int
	random     uint64
	work       int

	// The chain being built. Its first machine is the origin.
	chain      [maxDepth]link
	length     int
	origin     int32
	originLoad float64 // without the job that left
	opened     float64 // the change of penalty at the origin if no job comes back
	allowed    float64 // the rise of energy that is accepted
	reach      float64 // allowed, plus all that the origin could still gain
	change     float64 // of the accepted chain
	steps      int     // left for this chain
}

type link struct{ job, to int32 }

// below returns a random number below n, from the high bits of a linear congruence.
func (s *state) below(n int) int {
	s.random = s.random*0xd1342543de82ef95 + 1
	return int((s.random >> 32) * uint64(n) >> 32) //nolint:gosec // n is a small count
}

func (s *state) penalty(m *machine, load float64) float64 {
	over := 0.0
	for _, h := range s.hinges {
		d := load - h.threshold
		over += h.weight * (d + math.Abs(d))
	}
	return load*(m.slope+load*m.curve) + m.multiplier*over*0.5
}

// fee returns what job j pays for not being at home when on machine i.
func (s *state) fee(j, i int32) (fee float64, moved int) {
	if s.in.Home == nil || s.in.Home[j] < 0 || s.in.Home[j] == i {
		return 0, 0
	}
	return s.movePrice, 1
}

// try looks for a chain that starts with job j and raises the energy by less
// than allowed. It leaves the first that it finds in s.chain.
func (s *state) try(j int32, allowed float64) bool {
	s.origin = s.assignment[j]
	m := &s.machines[s.origin]
	leaver := &m.members[s.slot[j]]
	s.work += 16
	s.reach = allowed + m.penalty - m.leastPenalty
	if leaver.regret >= s.reach {
		return false
	}
	s.allowed, s.steps = allowed, maxSteps
	s.originLoad = m.load - leaver.size
	s.opened = s.penalty(m, s.originLoad) - m.penalty
	m.visited = true
	found := s.extend(j, 0, -leaver.cost)
	m.visited = false
	return found
}

// extend finds a place for the ejected job j, given the change of energy so far.
// Every improving cycle has a start from which no prefix loses, so prefixes that
// lose more than is allowed are dropped.
func (s *state) extend(j int32, depth int, change float64) bool {
	s.work += 20
	s.steps--
	s.chain[depth].job = j
	if depth > 0 {
		m, size := &s.machines[s.origin], s.in.Size(int(j), int(s.origin))
		fee, _ := s.fee(j, s.origin)
		// A barred size makes the sum NaN or +Inf, and so fails.
		if s.accept(depth, s.origin, change+fee+m.price*size+s.penalty(m, s.originLoad+size)-m.penalty) {
			return true
		}
	}
	if s.in.Home != nil {
		if home := s.in.Home[j]; home >= 0 && s.enter(home, s.in.Size(int(j), int(home)), depth, change) {
			return true
		}
	}
	fee, _ := s.fee(j, -1)
	change += fee
	for _, option := range s.list.Of(int(j)) {
		if change+s.cheapest[option.Entry]*option.Size >= s.reach || s.steps < 0 {
			break
		}
		i := s.in.First[option.Entry]
		if count := int(s.in.First[option.Entry+1] - i); count > 1 {
			i = s.lighter(i+int32(s.below(count)), i+int32(s.below(count)))
		}
		if (fee == 0 || i != s.in.Home[j]) && s.enter(i, option.Size, depth, change) {
			return true
		}
	}
	return false
}

func (s *state) lighter(a, b int32) int32 {
	if s.machines[b].load < s.machines[a].load {
		return b
	}
	return a
}

// enter puts the job in hand on machine i, and ends the chain there or ejects another.
func (s *state) enter(i int32, size float64, depth int, change float64) bool {
	m := &s.machines[i]
	if m.visited {
		return false
	}
	change += m.price*size - m.penalty
	load := m.load + size
	s.work += 12
	if s.accept(depth, i, change+s.opened+s.penalty(m, load)) {
		return true
	}
	if depth+1 >= maxDepth || len(m.members) == 0 {
		return false
	}
	s.chain[depth].to = i
	m.visited = true
	spare := s.reach - change - m.leastPenalty
	at, scan := s.below(len(m.members)), min(len(m.members), maxBreadth)
	s.work += 2 * scan
	found := false
	for ; scan > 0 && !found && s.steps > 0; scan-- {
		if at++; at >= len(m.members) {
			at = 0
		}
		if next := &m.members[at]; next.regret < spare {
			s.work += 4
			if after := change + s.penalty(m, load-next.size); after+next.regret < s.reach {
				found = s.extend(next.job, depth+1, after-next.cost)
			}
		}
	}
	m.visited = false
	return found
}

// accept ends the chain on machine i if its whole change is allowed.
func (s *state) accept(depth int, i int32, change float64) bool {
	if !(change < s.allowed) {
		return false
	}
	s.chain[depth].to, s.length, s.change = i, depth+1, change
	return !s.in.Limited() || s.withinLimit()
}

func (s *state) withinLimit() bool {
	moves := s.moves
	for _, link := range s.chain[:s.length] {
		_, before := s.fee(link.job, s.assignment[link.job])
		_, after := s.fee(link.job, link.to)
		moves += after - before
	}
	return moves <= max(s.moves, s.in.MaxMoves+spareMoves)
}

// move takes job j to machine i.
func (s *state) move(j, i int32) {
	from := &s.machines[s.assignment[j]]
	last := len(from.members) - 1
	from.load -= from.members[s.slot[j]].size
	from.penalty = s.penalty(from, from.load)
	from.members[s.slot[j]] = from.members[last]
	s.slot[from.members[last].job] = s.slot[j]
	from.members = from.members[:last]
	_, moved := s.fee(j, s.assignment[j])
	s.moves -= moved
	s.add(j, i)
	s.machines[i].penalty = s.penalty(&s.machines[i], s.machines[i].load)
	s.work += 50
}

func (s *state) add(j, i int32) {
	m, size := &s.machines[i], s.in.Size(int(j), int(i))
	fee, moved := s.fee(j, i)
	cost, other := m.price*size+fee, math.Inf(1)
	for _, option := range s.list.Of(int(j)) {
		if e := option.Entry; e != s.in.Entry[i] || s.in.Count(int(e)) > 1 {
			away, _ := s.fee(j, -1)
			other = s.cheapest[e]*option.Size + away
			break
		}
	}
	if moved > 0 {
		home := int(s.in.Home[j])
		other = min(other, s.machines[home].price*s.in.Size(int(j), home))
	}
	s.assignment[j], s.slot[j] = i, int32(len(m.members))
	m.members = append(m.members, member{size: size, cost: cost, regret: other - cost, job: j})
	m.load += size
	s.moves += moved
}

// load starts again from an assignment, which may be the present one, after the
// prices have changed.
func (s *state) load(assignment []int32) {
	s.moves = 0
	for i := range s.machines {
		m := &s.machines[i]
		m.load, m.members = s.in.Base[i], m.members[:0]
	}
	for j, i := range assignment {
		s.add(int32(j), i)
	}
	s.work += 20 * len(assignment)
}

// updatePenalties brings the penalties up to date after their terms have changed.
func (s *state) updatePenalties() {
	for i := range s.machines {
		m := &s.machines[i]
		m.penalty = s.penalty(m, m.load)
		m.leastPenalty = min(m.penalty, s.penalty(m, s.in.Base[i]))
		if m.curve > 0 {
			m.leastPenalty = min(m.leastPenalty, s.penalty(m, max(0, -m.slope/(2*m.curve))))
		}
		for _, h := range s.hinges {
			m.leastPenalty = min(m.leastPenalty, s.penalty(m, h.threshold))
		}
	}
	s.work += len(s.machines) * (10 + 5*len(s.hinges))
}
