package decide

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/internal/snapshot"
)

const (
	// rounding is the error that a share may have.
	rounding = 1e-9
	// An attempt gives up one node, and one more for each giveUpShare that are given up already.
	giveUpShare = 16
)

// attempt is one try at taking all movers to a node where they can stay.
type attempt struct {
	*Decider
	edits
	pending []*mover
	steps   []Step
	// booked holds what each node will have in the end, as far as that is settled.
	booked map[string]snapshot.Amounts
	// tight holds the rings for which earlier attempts had no node with room left, and ahead those of
	// them that have yet to get a detour. again is set when this attempt has found another.
	tight, ahead [][]*mover
	again        bool
}

// play returns the steps that move all the movers, or else the movers to give up before the next try.
func (d *Decider) play(movers []*mover) (steps []Step, stuck []*mover) {
	for tight := [][]*mover(nil); ; {
		a := &attempt{Decider: d, edits: edits{cluster: d.Cluster}, booked: map[string]snapshot.Amounts{}, tight: tight, ahead: slices.Clone(tight)}
		if steps, stuck = a.run(movers); !a.again {
			return steps, stuck
		}
		tight = a.tight
	}
}

func (a *attempt) run(movers []*mover) (steps []Step, stuck []*mover) {
	defer a.undo()
	a.book(movers)
	a.parkAhead(a.nodes)
	for len(a.pending) > 0 && !a.again {
		// A pod that cannot go to its goal, and need not leave, stays. Others may have counted on its room.
		if stuck := slices.DeleteFunc(slices.Clone(a.pending), func(m *mover) bool { return m.goal != "" || a.Dropping(m.from) }); len(stuck) > 0 {
			return nil, stuck
		}
		if !a.advance() && !a.abandonGoals() && !a.reroute() && !a.makeWay() && !a.abandonRing() {
			// Giving up one node frees the room of all its pods, which may be enough for the others. Where
			// many have been given up, one at a time would take too long.
			slices.SortStableFunc(a.pending, a.largerFirst)
			stuck = a.pending[:min(len(a.pending), 1+len(a.Kept)/giveUpShare)]
			for _, m := range stuck {
				m.why = cmp.Or(m.why, "it has come since the snapshot") + ", and no other node can take it"
			}
			return nil, stuck
		}
	}
	return a.steps, nil
}

// book gives each mover the plan's node as its goal, if that will have room for it in the end.
func (a *attempt) book(movers []*mover) {
	arrivals := map[string][]*mover{}
	for _, m := range movers {
		m.goal, m.why, m.parked = "", "", a.Trails[m.pod.UID].Evictions > 0
		a.add(m.from, m.pod, -1)
		if m.job != nil {
			arrivals[m.job.To] = append(arrivals[m.job.To], m)
		}
	}
	// Once the plan has changed, a move that only made room may have lost its purpose.
	needless := map[*mover]bool{}
	for _, m := range movers {
		optional := m.astray || len(a.Kept) > 0 && !a.Dropping(m.from) && !a.Trails[m.pod.UID].Parked && m.job.Despite == ""
		if optional && a.mayStay(m, slices.DeleteFunc(slices.Clone(arrivals[m.from]), func(other *mover) bool { return needless[other] })) {
			needless[m] = true
			a.add(m.from, m.pod, 1)
		}
	}
	a.pending = slices.DeleteFunc(slices.Clone(movers), func(m *mover) bool { return needless[m] })

	// Pods from nodes to empty come last, since only they may go elsewhere.
	byNeed := slices.DeleteFunc(slices.Clone(a.pending), func(m *mover) bool { return m.job == nil })
	slices.SortStableFunc(byNeed, func(x, y *mover) int {
		return cmp.Or(compareFlags(a.Dropping(x.from), a.Dropping(y.from)), a.largerFirst(x, y))
	})
	for _, m := range byNeed {
		switch {
		case a.holds(m.job.To, m.pod.Requests):
			a.setGoal(m, m.job.To)
		case a.Nodes[m.job.To] == nil:
			m.why = m.job.To + " is gone"
		default:
			m.why = m.job.To + " has become too full for it"
		}
	}
}

// mayStay reports whether a pod can stay on its node beside those that are to arrive there.
func (a *attempt) mayStay(m *mover, arrivals []*mover) bool {
	all := maps.Clone(m.pod.Requests)
	for _, other := range arrivals {
		if other.pod.Workload == m.pod.Workload {
			return false
		}
		for name, amount := range other.pod.Requests {
			all[name] += amount
		}
	}
	return a.holds(m.from, all) && (!m.astray || !a.gathers(m.pod, m.job.From, m.from))
}

func (a *attempt) add(node string, p *Pod, times int64) {
	booked := a.bookedOn(node)
	for name, amount := range p.Requests {
		booked[name] += times * amount
	}
}

// bookedOn must first be called before any pod comes to the node or leaves it.
func (a *attempt) bookedOn(node string) snapshot.Amounts {
	if a.booked[node] == nil {
		a.booked[node] = snapshot.Amounts{}
		maps.Copy(a.booked[node], a.Held(node))
	}
	return a.booked[node]
}

func (a *attempt) setGoal(m *mover, node string) {
	if m.goal != "" {
		a.add(m.goal, m.pod, -1)
	}
	if m.goal = node; node != "" {
		a.add(node, m.pod, 1)
	}
}

// holds reports whether a node can take more than is booked, for good.
func (a *attempt) holds(node string, more snapshot.Amounts) bool {
	n, booked := a.Nodes[node], a.bookedOn(node)
	if n == nil {
		return false
	}
	for name, amount := range more {
		if booked[name]+amount > n.Allocatable[name] {
			return false
		}
	}
	return a.share(node, booked, more) <= a.plan.Nodes[node].Ceiling+rounding
}

func (a *attempt) fits(m *mover) bool {
	return m.goal != "" && a.refusal(a.Filter(m.pod), m.goal) == ""
}

func (a *attempt) take(m *mover, to string, kind Kind) {
	step := Step{Pod: m.pod, From: m.pod.On, To: to, Kind: kind, Empties: a.Dropping(m.pod.On) && !m.parked}
	if job := a.jobs[m.pod.Key]; job != nil {
		step.Despite = job.Despite
	}
	a.steps = append(a.steps, step)
	a.bookedOn(to)
	a.put(m.pod, to)
}

func (a *attempt) finish(m *mover, kind Kind) {
	a.take(m, m.goal, kind)
	a.pending = slices.DeleteFunc(a.pending, func(other *mover) bool { return other == m })
}

// advance takes every pod to its goal that fits there now.
func (a *attempt) advance() bool {
	before := len(a.pending)
	for _, m := range a.pending {
		if left := m.pod.On; a.fits(m) {
			a.take(m, m.goal, Planned)
			a.parkAhead([]string{left})
		}
	}
	a.pending = slices.DeleteFunc(a.pending, (*mover).arrived)
	return len(a.pending) < before
}

// refusalInTheEnd says why a mover's goal would not take it even if the pods that may be in its
// way had moved: those on that node, and its own replicas.
func (a *attempt) refusalInTheEnd(m *mover) string {
	e := edits{cluster: a.Cluster}
	defer e.undo()
	for _, other := range a.pending {
		switch {
		case other == m:
		case other.pod.Workload == m.pod.Workload:
			e.put(other.pod, other.goal)
		case other.pod.On == m.goal:
			e.put(other.pod, "")
		}
	}
	return a.refusal(a.Filter(m.pod), m.goal)
}

// abandonGoals takes away the goals that no other move can open.
func (a *attempt) abandonGoals() (changed bool) {
	for _, m := range a.pending {
		if m.goal == "" {
			continue
		}
		if why := a.refusalInTheEnd(m); why != "" {
			m.why, changed = fmt.Sprintf("%s %s", m.goal, why), true
			a.setGoal(m, "")
		}
	}
	return changed
}

// abandonRing takes away one goal among moves that block each other.
func (a *attempt) abandonRing() bool {
	ring := a.blockers()
	if len(ring) == 0 {
		ring = slices.DeleteFunc(slices.Clone(a.pending), func(m *mover) bool { return m.goal == "" })
	}
	if len(ring) == 0 {
		return false
	}
	ring[0].why = "its move and others block each other, with no node to hold it meanwhile (see --allow-waiting)"
	a.setGoal(ring[0], "")
	return true
}

// reroute finds another node for the pods that have no goal, largest first. It takes the fullest
// node that will do, which leaves the large gaps for others.
func (a *attempt) reroute() (moved bool) {
	open := slices.DeleteFunc(slices.Clone(a.pending), func(m *mover) bool { return m.goal != "" })
	slices.SortStableFunc(open, a.largerFirst)
	for _, m := range open {
		filter, best, fullest := a.Filter(m.pod), "", 0.0
		for _, name := range a.nodes {
			if a.Dropping(name) || !a.holds(name, m.pod.Requests) || !a.suits(m, filter, name) || a.gathers(m.pod, m.from, name) || a.expects(name, m) {
				continue
			}
			// A pod that keeps its zone keeps its workload's spread.
			share := a.share(name, a.bookedOn(name), m.pod.Requests)
			if best == "" || cmp.Or(compareFlags(a.zone(name) == a.zone(m.from), a.zone(best) == a.zone(m.from)), cmp.Compare(share, fullest)) > 0 {
				best, fullest = name, share
			}
		}
		if best == "" {
			continue
		}
		a.setGoal(m, best)
		a.finish(m, Changed)
		moved = true
	}
	return moved
}

// expects reports whether a replica of a mover is still to arrive on a node.
func (a *attempt) expects(node string, m *mover) bool {
	return slices.ContainsFunc(a.pending, func(other *mover) bool { return other.goal == node && other.pod.Workload == m.pod.Workload })
}

// suits reports whether a pod can go to a node now that the plan does not have for it. Its image
// may run only on the system that it runs on today.
func (a *attempt) suits(m *mover, filter *snapshot.Filter, node string) bool {
	same := func(key string) bool { return a.label(node, key) == a.label(m.from, key) }
	return node != m.pod.On && node != m.from && !a.Named(node) &&
		same(corev1.LabelOSStable) && same(corev1.LabelArchStable) && a.refusal(filter, node) == ""
}

// gathers reports whether a pod would be closer to its replicas on one node than on another: with
// one of them where it was alone, or in the zone of them all where it was not.
func (d *Decider) gathers(p *Pod, from, to string) bool {
	nodes, zones := map[string]bool{}, map[string]bool{}
	for _, other := range d.Replicas(p.Workload) {
		if other.Key != p.Key && other.On != "" {
			nodes[other.On], zones[d.zone(other.On)] = true, true
		}
	}
	return !d.plan.MayGather && (nodes[to] && !nodes[from] || len(zones) == 1 && zones[d.zone(to)] && !zones[d.zone(from)])
}
