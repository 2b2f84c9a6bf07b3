package decide

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
)

// mover is a pod that is not where it should end up.
type mover struct {
	pod  *Pod
	from string
	// job is the plan's move that the pod stands for. It is nil for a pod that is new on a node to empty.
	job *Job
	// astray is set if the pod is on neither of its job's nodes, and need not leave the one that it is on.
	astray bool
	// why says what keeps the pod from moving, and stays is set once that is final.
	why   string
	stays bool

	// goal is where it goes in the present attempt, or "" if that is open. parked is set once it has had a detour.
	goal   string
	parked bool
}

func (m *mover) arrived() bool { return m.pod.On == m.goal }

// match finds the pod that stands for each of the plan's moves. It returns those that have yet to
// move, in the plan's order, and the moves for which no pod is left.
func (d *Decider) match() (movers []*mover, omitted []Omission) {
	loose, taken := map[string][]*Pod{}, map[*Job]bool{}
	for p := range d.Placed() {
		if job := d.jobs[p.Key]; job != nil && job.To == p.On {
			taken[job] = true
		} else if !p.Fixed {
			name := d.families[p]
			if name == "" { // A stand-in.
				name = family(p.Key)
			}
			loose[name] = append(loose[name], p)
		}
	}
	drains := d.drains()
	for _, name := range slices.Sorted(maps.Keys(loose)) {
		f := pairing{pods: loose[name], jobs: slices.DeleteFunc(slices.Clone(d.slots[name]), func(j *Job) bool { return taken[j] }), taken: taken}
		slices.SortFunc(f.pods, func(a, b *Pod) int { return cmp.Compare(a.Key, b.Key) })
		for _, m := range d.pair(&f) {
			trail := d.Trails[m.pod.UID]
			switch {
			case trail.Settled && d.Dropping(m.from):
				m.why = "it was evicted before, and has landed here"
			case m.job == nil && d.plan.Limited:
				m.why = "it has come since the snapshot, and the plan limits its moves"
			case m.job == nil && d.shown != nil && !d.shown[m.pod.UID] && trail.Evictions == 0:
				m.why = "it has come since the steps were shown"
			case trail.Settled || m.astray && !drains && trail.Evictions == 0:
				omitted = append(omitted, Omission{m.pod.Key, fmt.Sprintf("it is on %s, where the plan has %s", m.from, m.job.To), drains})
				continue
			}
			m.astray = m.astray && drains
			movers = append(movers, m)
		}
	}
	for k := range d.plan.Jobs {
		if job := &d.plan.Jobs[k]; job.moves() && !taken[job] {
			omitted = append(omitted, Omission{job.Name, "it is gone, and no pod has taken its place", true})
		}
	}
	rank := func(m *mover) int {
		if m.job == nil {
			return len(d.plan.Jobs)
		}
		return d.order[m.job]
	}
	slices.SortStableFunc(movers, func(a, b *mover) int { return cmp.Compare(rank(a), rank(b)) })
	if !d.Steered {
		// Where the scheduler chooses, small pods would break up the room that large ones need.
		slices.SortStableFunc(movers, d.largerFirst)
	}
	return movers, omitted
}

func (d *Decider) largerFirst(a, b *mover) int {
	// Any one node serves as the measure.
	size := func(m *mover) float64 { return d.share(min(a.from, b.from), m.pod.Requests, nil) }
	return cmp.Compare(size(b), size(a))
}

// pairing holds the pods and the jobs of one family that are not paired yet.
type pairing struct {
	pods  []*Pod
	jobs  []*Job
	taken map[*Job]bool
}

// by pairs pods and jobs whose keys are equal.
func (f *pairing) by(podKey func(*Pod) string, jobKey func(*Job) string) (pairs []*mover) {
	waiting := map[string][]*Job{}
	for _, job := range f.jobs {
		waiting[jobKey(job)] = append(waiting[jobKey(job)], job)
	}
	f.pods = slices.DeleteFunc(f.pods, func(p *Pod) bool {
		key := podKey(p)
		jobs := waiting[key]
		if len(jobs) > 0 {
			waiting[key], f.taken[jobs[0]] = jobs[1:], true
			pairs = append(pairs, &mover{pod: p, from: p.On, job: jobs[0]})
		}
		return len(jobs) > 0
	})
	f.jobs = slices.DeleteFunc(f.jobs, func(job *Job) bool { return f.taken[job] })
	return pairs
}

// pair gives the moves of a family to its pods. Replicas stand for each other, so one that is on
// a node for which the plan has one stays, and the others keep their zones if they can. That spares
// two replicas a swap, which their spread over zones may not even allow.
func (d *Decider) pair(f *pairing) (movers []*mover) {
	on := func(p *Pod) string { return p.On }
	f.by(on, func(j *Job) string { return j.To })
	f.jobs = slices.DeleteFunc(f.jobs, func(j *Job) bool { return !j.moves() })

	sources := map[string]bool{}
	for _, job := range f.jobs {
		sources[job.From] = true
	}
	var due, astray []*Pod
	for _, p := range f.pods {
		job, trail := d.jobs[p.Key], d.Trails[p.UID]
		switch {
		case job != nil && job.From == p.On && trail.Evictions == 0, d.plan.Nodes[p.On].Drop, trail.Parked:
			due = append(due, p)
		case sources[p.On] && trail.Evictions == 0:
			due = append(due, p)
		default:
			astray = append(astray, p)
		}
	}
	// The nodes to empty come first: a pod that is left without a move can stay on any other.
	slices.SortStableFunc(due, func(a, b *Pod) int { return compareFlags(d.Dropping(b.On), d.Dropping(a.On)) })
	for round, pods := range [][]*Pod{due, astray} {
		f.pods = pods
		pairs := slices.Concat(
			f.by(func(p *Pod) string { return p.Key + " " + d.zone(p.On) }, func(j *Job) string { return j.Name + " " + d.zone(j.To) }),
			f.by(func(p *Pod) string { return p.On + " " + d.zone(p.On) }, func(j *Job) string { return j.From + " " + d.zone(j.To) }),
			f.by(func(p *Pod) string { return d.zone(p.On) }, func(j *Job) string { return d.zone(j.To) }),
			f.by(func(p *Pod) string { return p.Key }, func(j *Job) string { return j.Name }),
			f.by(on, func(j *Job) string { return j.From }),
			f.by(func(*Pod) string { return "" }, func(*Job) string { return "" }),
		)
		for _, m := range pairs {
			m.astray = round == 1
		}
		movers = append(movers, pairs...)
		for _, p := range f.pods {
			if d.Dropping(p.On) {
				movers = append(movers, &mover{pod: p, from: p.On})
			}
		}
	}
	return movers
}

func compareFlags(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}
