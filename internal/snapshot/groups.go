package snapshot

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// group is a set of jobs of which a domain holds at most max.
type group struct {
	name     string
	topology *topology
	max      int
	members  []*pod
	counts   map[int]int
	// soft is set if the group stands for a preference.
	soft bool
}

// family is the start of the names of all groups that one rule of the problem covers.
func (g *group) family() string {
	return fmt.Sprintf("%d-per-%s:", g.max, cmp.Or(g.topology.key, "node"))
}

// holds reports whether a member is counted in a node's domain already.
func (g *group) holds(p *pod, n *node) bool {
	return p.node != nil && g.topology.of(p.node) == g.topology.of(n)
}

// bars reports whether a node's domain has no seat left for a member.
func (g *group) bars(p *pod, n *node) bool {
	return !g.holds(p, n) && g.counts[g.topology.of(n)] >= g.max
}

// ordered reports whether solver.Steps may keep the group even, which it promises for one group of
// each job.
func (g *group) ordered() bool { return g.topology.key != "" && g.max > 1 }

// addGroup takes jobs that keep the limit today. Pinned ones need it too, to tell where they could run.
func (c *cluster) addGroup(jobs []*pod, t *topology, most int) {
	if len(jobs) <= most {
		return
	}
	g := &group{topology: t, max: most, members: jobs, counts: map[int]int{}, soft: c.preferring}
	// Named after the workload: a pod's name without its last part.
	first := jobs[0].name
	if k := strings.LastIndex(first, "-"); k > len(jobs[0].namespace) {
		first = first[:k]
	}
	g.name = c.groupNames.unique(g.family() + first)
	for _, p := range jobs {
		if g.ordered() && slices.ContainsFunc(p.groups, (*group).ordered) {
			c.pin(p, severalSpreads)
		}
		p.zoned = p.zoned || t.key != "" && !g.soft
		if p.groups = append(p.groups, g); p.node != nil {
			g.counts[t.of(p.node)]++
		}
	}
}

// keepApart allows at most so many of the pods in each domain. A domain that has more today, or one
// of them that is no job, takes no other. The extra jobs are pinned, for the given reason.
func (c *cluster) keepApart(pods []*pod, t *topology, most int, extra reason) {
	var jobs []*pod
	counts, closed := map[int]int{}, map[int]bool{}
	for _, p := range movableFirst(pods) {
		if p.node == nil {
			if p.job {
				jobs = append(jobs, p)
			}
			continue
		}
		d := t.of(p.node)
		if p.job && counts[d] < most {
			counts[d]++
			jobs = append(jobs, p)
		} else {
			closed[d] = true
			c.pin(p, extra)
		}
	}
	if len(closed) > 0 {
		why := none
		if most > 1 {
			why = skewCapped
		}
		c.confine(jobs, c.nodesWhere(func(n *node) bool { return !closed[t.of(n)] }), why)
	}
	c.addGroup(jobs, t, most)
}

// movableFirst puts the movable pods first. Those that come last are the ones that a limit leaves
// out and pins, and a pod that stays anyway loses nothing by that.
func movableFirst(pods []*pod) []*pod {
	var movable, others []*pod
	for _, p := range pods {
		if p.movable() {
			movable = append(movable, p)
		} else {
			others = append(others, p)
		}
	}
	return append(movable, others...)
}

// union returns the pods of both lists, each once.
func union(a, b []*pod) []*pod {
	seen := make(map[*pod]bool, len(a))
	return slices.DeleteFunc(slices.Concat(a, b), func(p *pod) bool {
		repeated := seen[p]
		seen[p] = true
		return repeated
	})
}

// namer makes names unique. Later ones get "/2", "/3" and so on, which no name of an object has.
type namer map[string]int

func (n namer) unique(name string) string {
	if n[name]++; n[name] > 1 {
		return fmt.Sprintf("%s/%d", name, n[name])
	}
	return name
}
