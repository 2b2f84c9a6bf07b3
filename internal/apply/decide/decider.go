package decide

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/normlb/normlb/internal/snapshot"
)

// Options say how a plan may be carried out.
type Options struct {
	// Steered is set if a pod can be sent to a node of one's choice.
	Steered bool
	// AllowWaiting lets a pod be down until its node has room.
	AllowWaiting bool
	// Patience is how long a pod may take to start.
	Patience time.Duration
}

// Decider follows one plan on one cluster. What it has given up stays given up, so a run ends.
type Decider struct {
	*Cluster
	Options

	// Kept says for each node that was to be emptied, and is not, why.
	Kept map[string]string
	// Trails holds what has happened to the pods that were evicted, and to their replacements.
	Trails map[types.UID]Trail

	plan *Plan
	// nodes holds the names of the plan's nodes in order.
	nodes []string
	jobs  map[string]*Job
	// slots holds each family's jobs, and order each job's place in the plan.
	slots map[string][]*Job
	order map[*Job]int
	// held says why no more pods of a workload move.
	held map[string]string
	// shown is nil before the first rehearsal, and then holds its pods. The user has agreed to those.
	shown map[types.UID]bool
	// leftOut says why that rehearsal left a pod's move out. The user has agreed to that too.
	leftOut map[types.UID]string
}

// Trail is the history of a pod and of those that it replaced.
type Trail struct {
	// Misses counts the replacements that landed on another node than they were meant for.
	Evictions, Misses int
	// Parked is set if the pod is on a detour.
	Parked bool
	// Settled is set if the pod is not to be evicted again, wherever it has landed.
	Settled bool
}

// Kind says how a step relates to the plan.
type Kind int

const (
	// Planned takes a pod to the node that the plan has for it.
	Planned Kind = iota
	// Changed takes it to another for good, since the plan has none for it or that one is no longer right.
	Changed
	// Detour takes it to a node with room, so that others can move. A later step takes it on.
	Detour
	// Wait evicts it before its node has room. It is down until later steps have made some.
	Wait
)

// Step is one eviction.
type Step struct {
	Pod      *Pod
	From, To string
	Kind     Kind
	// Empties is set if the step serves to empty From.
	Empties bool
	// Despite is why the pod would stay, had the user not ordered it off its node.
	Despite string
}

// Omission is a move of the plan that is not made.
type Omission struct {
	Pod, Why string
	// Needless is set if nothing is lost by that.
	Needless bool
}

// Rehearsal is what remains to be done.
type Rehearsal struct {
	// Steps can be taken one after another. The scheduler accepts each, and they empty every node
	// that is not given up.
	Steps   []Step
	Omitted []Omission
}

// New returns a decider that has seen nothing happen yet.
func New(plan *Plan, cluster *Cluster, options Options) *Decider {
	d := &Decider{
		Cluster: cluster, Options: options, Kept: map[string]string{}, Trails: map[types.UID]Trail{},
		plan: plan, nodes: slices.Sorted(maps.Keys(plan.Nodes)),
		jobs: map[string]*Job{}, slots: map[string][]*Job{}, order: map[*Job]int{}, held: map[string]string{},
		leftOut: map[types.UID]string{},
	}
	for k := range plan.Jobs {
		job := &plan.Jobs[k]
		name := family(job.Name)
		d.jobs[job.Name], d.slots[name], d.order[job] = job, append(d.slots[name], job), k
	}
	return d
}

// Dropping reports whether a node is to be emptied, and has not been given up.
func (d *Decider) Dropping(node string) bool { return d.plan.Nodes[node].Drop && d.Kept[node] == "" }

// Named reports whether the user has asked for a node to be emptied, in this plan or an earlier one.
// It may be under repair, so no pod is sent there.
func (d *Decider) Named(node string) bool {
	n := d.Nodes[node]
	return d.plan.Nodes[node].Named || n != nil && ClosedByName(n.Node)
}

// Hold keeps all pods of a workload where they are from now on.
func (d *Decider) Hold(workload, why string) { d.held[workload] = why }

// drains reports whether the plan is about emptying nodes. Otherwise each move is a gain in itself.
func (d *Decider) drains() bool {
	return slices.ContainsFunc(d.nodes, func(name string) bool { return d.plan.Nodes[name].Drop })
}

// refusal says why a node would not take a pod, once apply has opened it if it is apply's to open.
func (d *Decider) refusal(filter *snapshot.Filter, node string) string {
	n := d.Nodes[node]
	return filter.Refusal(node, n != nil && d.plan.Nodes[node].Drop && Closed(n.Node))
}

// Rehearse plays the rest of the plan through, on the cluster as it will be when the moves under
// way have landed. It gives up each node that it finds no way to empty.
func (d *Decider) Rehearse(flights []Flight) Rehearsal {
	e := d.project(flights)
	defer e.undo()
	spoken := map[*Pod]bool{}
	for _, f := range flights {
		if p := d.Current(f.Pod); p != nil {
			e.put(p, "")
		}
		spoken[f.Replacement] = true
	}
	var stranded []*Pod
	for _, p := range d.Pods {
		if p.DeletionTimestamp != nil {
			e.put(p, "")
		} else if Unschedulable(p) && p.On == "" && !p.Fixed && !spoken[p] {
			stranded = append(stranded, p)
		}
	}
	d.rescue(stranded)

	movers, omitted := d.match()
	var steps []Step
	for stuck := d.unmovable(movers); ; {
		for _, s := range stuck {
			if !d.plan.Nodes[s.from].Drop {
				omitted = append(omitted, Omission{Pod: s.pod.Key, Why: s.why})
				if d.shown == nil {
					d.leftOut[s.pod.UID] = s.why
				}
			} else if d.Dropping(s.from) {
				d.Kept[s.from] = fmt.Sprintf("%s stays: %s", s.pod.Key, s.why)
			}
			s.stays = true
		}
		movers = slices.DeleteFunc(movers, func(m *mover) bool { return m.stays || d.Kept[m.from] != "" && !d.Trails[m.pod.UID].Parked })
		if steps, stuck = d.play(movers); len(stuck) == 0 {
			break
		}
	}
	if d.shown == nil {
		d.shown = map[types.UID]bool{}
		for _, s := range steps {
			d.shown[s.Pod.UID] = true
		}
	}
	slices.SortFunc(omitted, func(a, b Omission) int { return cmp.Compare(a.Pod, b.Pod) })
	return Rehearsal{steps, omitted}
}

// unmovable gives up the nodes that must stay, and returns the movers that must.
func (d *Decider) unmovable(movers []*mover) (stuck []*mover) {
	for _, name := range d.nodes {
		if d.Dropping(name) && !d.Named(name) {
			if why := d.NodeStays(name); why != "" {
				d.Kept[name] = why
			}
		}
	}
	for _, m := range movers {
		if m.why = cmp.Or(m.why, d.leftOut[m.pod.UID], d.stays(m.pod)); m.why != "" {
			stuck = append(stuck, m)
		}
	}
	return stuck
}

// rescue gives up a node for each pod that waits only because apply has closed nodes. It chooses
// the one that is furthest from being empty.
func (d *Decider) rescue(stranded []*Pod) {
	slices.SortFunc(stranded, func(a, b *Pod) int { return cmp.Compare(a.Key, b.Key) })
	judged := map[string]bool{}
	for _, p := range stranded {
		if judged[cmp.Or(p.Workload, p.Key)] {
			continue
		}
		judged[cmp.Or(p.Workload, p.Key)] = true
		filter, best, elsewhere := d.Filter(p), "", false
		for name, n := range d.Nodes {
			switch {
			case d.refusal(filter, name) != "":
			case !d.Dropping(name) || !Closed(n.Node):
				elsewhere = true
			case d.Named(name):
			case best == "" || cmp.Or(cmp.Compare(len(d.Tenants(name)), len(d.Tenants(best))), cmp.Compare(best, name)) > 0:
				best = name
			}
		}
		if best != "" && !elsewhere {
			d.Kept[best] = fmt.Sprintf("%s waits for a node, and fits on no open one", p.Key)
		}
	}
}

// Load returns a node's highest share among the resources that the plan balances.
func (d *Decider) Load(node string) float64 { return d.share(node, d.Held(node), nil) }

// share returns a node's load if it held both amounts.
func (d *Decider) share(node string, held, more snapshot.Amounts) (highest float64) {
	if n := d.Nodes[node]; n != nil {
		for _, name := range d.plan.Balance {
			if room := n.Allocatable[name]; room > 0 {
				highest = max(highest, float64(held[name]+more[name])/float64(room))
			}
		}
	}
	return highest
}

func (d *Decider) label(node, key string) string {
	if n := d.Nodes[node]; n != nil {
		return n.Labels[key]
	}
	return ""
}

func (d *Decider) zone(node string) string { return d.label(node, corev1.LabelTopologyZone) }
