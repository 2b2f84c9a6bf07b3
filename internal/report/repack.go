package report

import (
	"cmp"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// repacking is a plan for the cheapest machines on which moves are tried out. Resources and the
// target always hold. Any other rule may be broken, and is then reported.
type repacking struct {
	problem *v1alpha1.LoadBalanceProblem
	in      *spec.Input
	limits  *model.Limits
	// byLoad says that the target is a limit on each machine's load. If not, no job is moved.
	byLoad bool

	// open lists the machines that are kept, the emptiest first. A search for room starts at next,
	// where the last one ended, and so does not pass the same full machines again and again.
	open   []int
	next   int
	jobsOn [][]int
	usage  *spec.Usage
	// pool names each entry's. general tells whether the plan has an unpinned job on a machine.
	pool    []string
	general []bool

	// These hold the indexes of the rules that a job or a machine falls under.
	spreadsOf, moveLimitsOf, keepsOf map[int][]int
	// crowd counts a rule's jobs in a domain, and spare a rule's machines beyond those that must stay.
	crowd map[spreadDomain]int
	spare []int
	// moves and spent are the number of moves so far, and their cost under each limit.
	moves int
	spent []int64
}

// spreadDomain is one domain of one rule of spread. A machine by itself has a negative number.
type spreadDomain struct{ rule, domain int }

// barrier is a rule that keeps a job from moving or, for keep and survive, a machine from going.
type barrier struct {
	rule rule
	// index says which of the rules of keep or of spread.
	job, index int
	// others counts the jobs that met a barrier later on.
	others int
}

type rule int

const (
	noRule rule = iota
	keepRule
	surviveRule
	pinRule
	allowedRule
	spreadRule
	movesRule
)

func newRepacking(problem *v1alpha1.LoadBalanceProblem, in *spec.Input, result *solver.Result) *repacking {
	p, l, kept := in.Problem, in.Problem.Limits, in.Kept(result)
	_, isMakespan := p.Norm.(norm.Makespan)
	k := &repacking{
		problem: problem, in: in, limits: l, byLoad: isMakespan && !p.Poisson && p.LoadCost == nil,
		jobsOn: make([][]int, len(kept)), usage: in.Usage(nil), general: make([]bool, len(kept)),
		spreadsOf: map[int][]int{}, moveLimitsOf: map[int][]int{}, keepsOf: map[int][]int{},
		crowd: map[spreadDomain]int{}, spare: make([]int, len(l.Keep)), spent: make([]int64, len(l.MoveLimits)),
	}
	for _, entry := range in.Entries() {
		k.pool = append(k.pool, poolOf(problem, entry))
	}
	for n, spread := range l.Spread {
		for _, j := range spread.Jobs {
			k.spreadsOf[int(j)] = append(k.spreadsOf[int(j)], n)
		}
	}
	for n, limit := range l.MoveLimits {
		for _, j := range jobsUnder(in, limit) {
			k.moveLimitsOf[int(j)] = append(k.moveLimitsOf[int(j)], n)
		}
	}
	for n, keep := range l.Keep {
		k.spare[n] = -min(keep.Min, len(keep.Machines))
		for _, i := range keep.Machines {
			if kept[i] {
				k.spare[n], k.keepsOf[int(i)] = k.spare[n]+1, append(k.keepsOf[int(i)], n)
			}
		}
	}
	for j, i := range result.Assignment {
		k.tally(j, int(i), 1)
		k.jobsOn[i], k.general[i] = append(k.jobsOn[i], j), k.general[i] || !k.pinned(j)
	}
	loads := in.Usage(result.Assignment).Loads
	for i := range kept {
		if kept[i] {
			k.open = append(k.open, i)
		}
	}
	slices.SortStableFunc(k.open, func(a, b int) int { return cmp.Compare(loads[a], loads[b]) })
	return k
}

// tally counts job j on machine i, or with a sign of -1 takes it off again.
func (k *repacking) tally(j, i, sign int) {
	for r, amount := range k.in.Requests(j) {
		k.usage.Held(i)[r] += int64(sign) * amount
	}
	k.usage.Loads[i] += float64(sign) * k.size(j, i)
	for _, n := range k.spreadsOf[j] {
		k.crowd[k.domain(n, i)] += sign
	}
	if k.isMove(j, i) {
		k.moves += sign
		for _, n := range k.moveLimitsOf[j] {
			k.spent[n] += int64(sign) * k.in.MoveCost(j)
		}
	}
}

// size is job j's on machine i, whatever the rules say. It is 0 where requests make the loads.
func (k *repacking) size(j, i int) float64 {
	switch p, e := k.in.Problem, k.in.EntryOf(i); {
	case p.Sizes != nil:
		return p.Sizes[j*len(p.Machines)+e]
	case k.limits.Work != nil:
		return k.limits.Work[j] / k.limits.Speeds[e]
	default:
		return 0
	}
}

func (k *repacking) domain(n, i int) spreadDomain {
	if scope := k.limits.Spread[n].Scope; scope != model.PerMachine && k.limits.Scopes[scope][k.in.EntryOf(i)] != model.Alone {
		return spreadDomain{n, int(k.limits.Scopes[scope][k.in.EntryOf(i)])}
	}
	return spreadDomain{n, -1 - i}
}

func (k *repacking) pinned(j int) bool {
	return k.limits.Pinned != nil && k.limits.Pinned[j]
}

func (k *repacking) allowed(j, i int) bool {
	if k.limits.Class == nil || k.limits.Class[j] == model.Anywhere {
		return true
	}
	_, listed := slices.BinarySearch(k.limits.Allowed[k.limits.Class[j]], int32(k.in.EntryOf(i)))
	return listed
}

// isMove reports whether job j counts against the limits on moves if it is on machine i.
func (k *repacking) isMove(j, i int) bool {
	current := k.in.Problem.Current
	return current != nil && int(current[j]) != i && canStay(k.in, j)
}

// keptBy returns a rule of keep that has no machine to spare and covers machine i, or -1.
func (k *repacking) keptBy(i int) int {
	for _, n := range k.keepsOf[i] {
		if k.spare[n] <= 0 {
			return n
		}
	}
	return -1
}

// hasRoom reports whether machine i can take job j within its resources and the target.
func (k *repacking) hasRoom(j, i int) bool {
	target, held, room := k.in.Problem.Capacity.Target, k.usage.Held(i), k.in.Allocatable(k.in.EntryOf(i))
	for r, amount := range k.in.Requests(j) {
		if after := held[r] + amount; amount > 0 && after > room[r] || room[r] > 0 && float64(after) > target*float64(room[r]) && k.in.Balances(r) {
			return false
		}
	}
	return k.byLoad && (!k.in.Sized() || k.usage.Loads[i]+k.size(j, i) <= target)
}

// breaks returns a rule that job j, which is on no machine, would break on machine i.
func (k *repacking) breaks(j, i int) barrier {
	if k.pinned(j) {
		return barrier{rule: pinRule, job: j}
	} else if !k.allowed(j, i) {
		return barrier{rule: allowedRule, job: j}
	}
	for _, n := range k.spreadsOf[j] {
		if k.crowd[k.domain(n, i)] >= k.limits.Spread[n].Max {
			return barrier{rule: spreadRule, job: j, index: n}
		}
	}
	most := k.in.Problem.MaxMoves
	tooDear := func(n int) bool { return k.spent[n]+k.in.MoveCost(j) > k.limits.MoveLimits[n].Max }
	if k.isMove(j, i) && (most != nil && k.moves >= *most || slices.ContainsFunc(k.moveLimitsOf[j], tooDear)) {
		return barrier{rule: movesRule, job: j}
	}
	return barrier{}
}

// refuge returns another machine with room for job j of machine from, or -1, and the rule that the
// move breaks. Among the first tries machines with room, it prefers one that breaks none.
func (k *repacking) refuge(j, from, tries int) (to int, b barrier) {
	to = -1
	for n := range k.open {
		at := (k.next + n) % len(k.open)
		i := k.open[at]
		if i == from || !k.hasRoom(j, i) {
			continue
		}
		// Spare room on the control plane, or in a pool for other work, is nobody's advice.
		if !k.allowed(j, i) && (!k.general[i] || k.pool[k.in.EntryOf(i)] != k.pool[k.in.EntryOf(from)]) {
			continue
		}
		// The later a rule is checked, the nearer the job came to fitting.
		switch broken := k.breaks(j, i); {
		case broken.rule == noRule || broken.rule == pinRule || broken.rule == movesRule:
			k.next = at
			return i, broken
		case broken.rule > b.rule:
			to, b = i, broken
		}
		if tries--; tries == 0 {
			break
		}
	}
	return to, b
}

// empty moves the jobs of machine i to the others, and returns the first rule that stood in the way.
// If some job has no room anywhere, ok is false and nothing has changed.
func (k *repacking) empty(i int) (b barrier, undo func(), ok bool) {
	jobs := k.jobsOn[i]
	weight := func(j int) float64 {
		if k.pinned(j) {
			return model.Barred()
		}
		return k.in.Size(j, int32(i))
	}
	slices.SortStableFunc(jobs, func(a, b int) int { return cmp.Compare(weight(b), weight(a)) })
	if n := k.keptBy(i); n >= 0 {
		b = barrier{rule: keepRule, index: n}
	} else if len(jobs) == 0 && k.limits.Survive != nil {
		b = barrier{rule: surviveRule}
	}
	var went []int
	undo = func() {
		for n, to := range slices.Backward(went) {
			k.tally(jobs[n], to, -1)
			k.tally(jobs[n], i, 1)
			k.jobsOn[to] = k.jobsOn[to][:len(k.jobsOn[to])-1]
		}
	}
	// The first barrier is named, so it takes a look at every machine. Later ones are only counted.
	const fewTries = 100
	tries := len(k.open)
	for _, j := range jobs {
		k.tally(j, i, -1)
		to, broken := k.refuge(j, i, tries)
		if to < 0 {
			k.tally(j, i, 1)
			undo()
			return b, nil, false
		}
		k.tally(j, to, 1)
		k.jobsOn[to], went = append(k.jobsOn[to], j), append(went, to)
		switch {
		case broken.rule == noRule:
		case b.rule == noRule:
			b, tries = broken, fewTries
		default:
			b.others, tries = b.others+1, fewTries
		}
	}
	return b, undo, true
}

// close drops a machine that has been emptied.
func (k *repacking) close(i int) {
	k.open, k.jobsOn[i] = slices.DeleteFunc(k.open, func(other int) bool { return other == i }), nil
	for _, n := range k.keepsOf[i] {
		k.spare[n]--
	}
}
