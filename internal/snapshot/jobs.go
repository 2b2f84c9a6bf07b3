package snapshot

import (
	"cmp"
	"maps"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
)

func (c *cluster) jobs() []*pod {
	return slices.DeleteFunc(slices.Clone(c.pods), func(p *pod) bool { return !p.job })
}

// staysByGrace reports whether a job may stay on a node where it could not arrive.
func (p *pod) staysByGrace() bool {
	return p.node != nil && (!p.evicted || p.pinned != none) && !p.allowed.has(p.node)
}

func (c *cluster) spec(entries []*entry, jobs []*pod) v1alpha1.LoadBalanceProblemSpec {
	s := v1alpha1.LoadBalanceProblemSpec{TargetScope: v1alpha1.TargetScopeReceivers}
	for _, name := range c.Balance {
		if c.Usage == nil {
			s.Balance = append(s.Balance, string(name))
		}
	}
	allowed := c.allowedLists(entries, jobs)
	rules := map[v1alpha1.Spread]bool{}
	s.Jobs = make([]v1alpha1.Job, len(jobs))
	for j, p := range jobs {
		if p.demand.list == nil {
			p.demand.list = c.list(p.demand.amounts)
		}
		job := v1alpha1.Job{Name: p.name, Current: p.nodeName, Requests: p.demand.list, Allowed: allowed[p], MoveCost: p.moveCost}
		job.Pinned, job.Note = p.pinned != none, explanations[p.pinned].note
		if c.Usage != nil {
			job.Size = &p.size
		}
		if p.workload != "" {
			job.Groups = []string{v1alpha1.WorkloadGroupPrefix + p.workload}
		}
		for _, g := range p.groups {
			rule := v1alpha1.Spread{Group: g.family() + "*", Per: g.topology.key, Max: int32(g.max)}
			job.Groups, rules[rule] = append(job.Groups, g.name), true
		}
		s.Jobs[j] = job
	}
	s.Spread = slices.SortedFunc(maps.Keys(rules), func(a, b v1alpha1.Spread) int { return cmp.Compare(a.Group, b.Group) })
	for k, rule := range s.Spread {
		// A label that no machine has would be taken for a mistake, and leaves each machine alone.
		if !slices.ContainsFunc(entries, func(e *entry) bool { return e.labels[rule.Per] != "" }) {
			s.Spread[k].Per = ""
		}
	}
	kept := map[string]bool{}
	for _, e := range entries {
		s.Machines = append(s.Machines, c.machine(e))
		kept[e.nodes[0].kept] = true
	}
	delete(kept, "")
	for _, why := range slices.Sorted(maps.Keys(kept)) {
		s.Keep = append(s.Keep, v1alpha1.Keep{Machines: []string{v1alpha1.KeptLabel + "=" + why}})
	}
	return s
}
