package snapshot

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

// scheduler is a cluster on which steps can be tried.
type scheduler interface {
	state() *world
	// schedule creates a pod that may only go to one node, and fails unless it is bound there.
	schedule(p *corev1.Pod, node string) error
	// put creates a pod as it is, whatever its rules.
	put(p *corev1.Pod)
	remove(p *corev1.Pod)
	changeNode(name string, change func(*corev1.Node))
	removeNode(name string)
}

func nameOf(p *corev1.Pod) string { return p.Namespace + "/" + p.Name }

func boundTo(p *corev1.Pod, node string) *corev1.Pod {
	bound := *p
	bound.Spec.NodeName = node
	return &bound
}

// step is a row of -o moves.
type step struct{ job, from, to string }

type walked struct{ steps, waits int }

func goesWithNode(p *corev1.Pod) bool { return p.Labels["node"] != "" }

// emptied returns the nodes that may go, and on which the steps leave no pods but their own.
func emptied(w *world, steps []step) []string {
	at := map[string]string{}
	for _, p := range w.pods {
		if !goesWithNode(p) {
			at[nameOf(p)] = p.Spec.NodeName
		}
	}
	for _, s := range steps {
		at[s.job] = s.to
	}
	kept := map[string]bool{}
	for _, node := range at {
		kept[node] = true
	}
	var nodes []string
	for _, n := range w.nodes {
		if !kept[n.Name] && len(n.Annotations) == 0 && n.Labels["type"] == "" {
			nodes = append(nodes, n.Name)
		}
	}
	return nodes
}

// replay makes the steps. If it is to drop nodes, each goes as soon as it is empty for good.
func (t *walked) replay(s scheduler, steps []step, drop bool) error {
	pods, last := map[string]*corev1.Pod{}, map[string]int{}
	platforms := map[string]bool{}
	for _, p := range s.state().pods {
		pods[nameOf(p)] = p
		if n := s.state().node(p.Spec.NodeName); n != nil {
			platforms[p.Labels["app"]+n.Labels[arch]] = true
		}
	}
	for k, step := range steps {
		last[step.from] = k
	}
	dropped := emptied(s.state(), steps)
	for k, step := range steps {
		p := pods[step.job]
		source := s.state().node(step.from)
		if p.Spec.NodeName != step.from || source != nil && p.Labels[mustStay] != "" && !hasTaint(source, corev1.TaintNodeUnreachable) {
			return fmt.Errorf("step %d, %v: the pod is on %q, with the labels %v", k+1, step, p.Spec.NodeName, p.Labels)
		}
		if target := s.state().node(step.to); target != nil && source != nil && !platforms[p.Labels["app"]+target.Labels[arch]] {
			return fmt.Errorf("step %d, %v: the workload has never run on %s", k+1, step, target.Labels[arch])
		}
		s.remove(p)
		pods[step.job] = boundTo(p, step.to)
		if t.steps++; step.to == "" {
			t.waits++
		} else if err := s.schedule(boundTo(p, ""), step.to); err != nil {
			return fmt.Errorf("step %d, %v: %w", k+1, step, err)
		}
		if drop && last[step.from] == k && slices.Contains(dropped, step.from) {
			s.removeNode(step.from)
		}
	}
	return nil
}

func inputOf(t *testing.T, s *Snapshot) *spec.Input {
	t.Helper()
	in, err := spec.Load(&s.Spec, nil, spec.Cluster)
	if err != nil {
		t.Fatalf("the snapshot is no valid problem: %v", err)
	}
	return in
}

// limits checks assignments against a problem.
type limits struct {
	*model.Limits
	current []int32
	entryOf []int32
}

func limitsOf(p *model.Problem) limits {
	l := limits{Limits: p.Limits, current: p.Current}
	for e, entry := range p.Machines {
		l.entryOf = append(l.entryOf, slices.Repeat([]int32{int32(e)}, entry.Count)...)
	}
	return l
}

func (l limits) allows(j int, i int32) bool {
	if l.Pinned != nil && l.Pinned[j] {
		return i == l.current[j]
	}
	return l.Class == nil || l.Class[j] == model.Anywhere || slices.Contains(l.Allowed[l.Class[j]], l.entryOf[i])
}

// fits reports whether job j keeps the resources and the spread where it is.
func (l limits) fits(at []int32, j int) bool {
	i := at[j]
	for r := range l.Resources {
		cell := int(l.entryOf[i])*l.Resources + r
		free := l.Allocatable[cell]
		if l.Used != nil {
			free -= l.Used[cell]
		}
		for k := range at {
			if at[k] == i {
				free -= l.Requests[k*l.Resources+r]
			}
		}
		if free < 0 && l.Requests[j*l.Resources+r] > 0 {
			return false
		}
	}
	return !slices.ContainsFunc(l.Spread, func(rule model.Spread) bool {
		count := 0
		for _, k := range rule.Jobs {
			if at[k] == i || at[k] >= 0 && rule.Scope != model.PerMachine && l.Scopes[rule.Scope][l.entryOf[i]] != model.Alone &&
				l.Scopes[rule.Scope][l.entryOf[at[k]]] == l.Scopes[rule.Scope][l.entryOf[i]] {
				count++
			}
		}
		return count > rule.Max && slices.Contains(rule.Jobs, int32(j))
	})
}

// randomSteps checks that staying put keeps the limits, and then walks to a random plan by moves
// and swaps. A job that needs a node and finds none on the way takes no step.
func randomSteps(t *testing.T, s *Snapshot, random *rand.Rand) []step {
	t.Helper()
	in := inputOf(t, s)
	l, at := limitsOf(in.Problem), slices.Clone(in.Problem.Current)
	for j := range at {
		if at[j] < 0 {
			at[j] = model.Unplaced
		} else if !l.fits(at, j) {
			t.Fatalf("%s breaks a limit by staying on %s", in.Jobs[j], in.Current[j])
		}
	}
	for range 20 * len(at) {
		j, k := random.IntN(len(at)), random.IntN(len(at))
		a, b := at[j], at[k]
		if a >= 0 && b >= 0 && random.IntN(4) > 0 {
			at[j], at[k] = b, a
		} else {
			k, b = j, a
			at[j] = random.Int32N(int32(len(in.Machines)))
		}
		if !l.allows(j, at[j]) || !l.allows(k, at[k]) || !l.fits(at, j) || !l.fits(at, k) {
			at[j], at[k] = a, b
		}
	}
	ordered, err := solver.Steps(in.Problem, at)
	if err != nil {
		t.Fatal(err)
	}
	name := func(i int32) string {
		if i < 0 {
			return ""
		}
		return in.Machines[i]
	}
	var steps []step
	for _, s := range ordered {
		steps = append(steps, step{in.Jobs[s.Job], name(s.From), name(s.To)})
	}
	return steps
}
