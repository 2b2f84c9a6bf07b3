package snapshot

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"

	"github.com/normlb/normlb/api/v1alpha1"
)

// naive judges one pod on one node at a time, for the rules that the generator uses. It is far
// quicker than the real scheduler, and so meets far more cases.
type naive struct {
	*world
	selectors map[*metav1.LabelSelector]labels.Selector
	// eager holds pending pods, which take the first room that they find.
	eager []*corev1.Pod
}

// newNaive places a generator's pods at random, and forgets those that fit nowhere.
func newNaive(g *generator) *naive {
	s := &naive{world: g.world, selectors: map[*metav1.LabelSelector]labels.Selector{}}
	for _, p := range g.waiting {
		for _, i := range g.Perm(len(s.nodes)) {
			if s.schedule(p, s.nodes[i].Name) == nil {
				break
			}
		}
	}
	return s
}

func (s *naive) state() *world { return s.world }

func (s *naive) put(p *corev1.Pod) { s.pods = append(s.pods, p) }

func (s *naive) remove(p *corev1.Pod) {
	s.pods = slices.DeleteFunc(s.pods, func(other *corev1.Pod) bool { return nameOf(other) == nameOf(p) })
	s.eager = slices.DeleteFunc(s.eager, func(pending *corev1.Pod) bool {
		return slices.ContainsFunc(s.nodes, func(n *corev1.Node) bool { return s.schedule(pending, n.Name) == nil })
	})
}

func (s *naive) changeNode(name string, change func(*corev1.Node)) { change(s.node(name)) }

func (s *naive) removeNode(name string) {
	s.pods = slices.DeleteFunc(s.pods, func(p *corev1.Pod) bool { return p.Spec.NodeName == name })
	s.nodes = slices.DeleteFunc(s.nodes, func(n *corev1.Node) bool { return n.Name == name })
}

func (s *naive) schedule(p *corev1.Pod, node string) error {
	if why := s.refusal(p, s.node(node)); why != "" {
		return fmt.Errorf("refused for its %s", why)
	}
	s.put(boundTo(p, node))
	return nil
}

func (s *naive) refusal(p *corev1.Pod, n *corev1.Node) string {
	for _, filter := range []func(*corev1.Pod, *corev1.Node) string{s.nodeRefusal, s.roomRefusal, s.affinityRefusal, s.spreadRefusal} {
		if why := filter(p, n); why != "" {
			return why
		}
	}
	return ""
}

func (w *world) node(name string) *corev1.Node {
	if k := slices.IndexFunc(w.nodes, func(n *corev1.Node) bool { return n.Name == name }); k >= 0 {
		return w.nodes[k]
	}
	return nil
}

func (s *naive) selects(selector *metav1.LabelSelector, set labels.Set) bool {
	if s.selectors[selector] == nil {
		s.selectors[selector], _ = metav1.LabelSelectorAsSelector(selector)
	}
	return s.selectors[selector].Matches(set)
}

func selects(p *corev1.Pod, n *corev1.Node) bool {
	matches, _ := nodeaffinity.GetRequiredNodeAffinity(p).Match(n)
	return matches
}

func tolerates(p *corev1.Pod, n *corev1.Node) bool {
	return !slices.ContainsFunc(n.Spec.Taints, func(taint corev1.Taint) bool {
		return !slices.ContainsFunc(p.Spec.Tolerations, func(t corev1.Toleration) bool { return t.Key == "" || t.Key == taint.Key })
	})
}

func (s *naive) nodeRefusal(p *corev1.Pod, n *corev1.Node) string {
	if !selects(p, n) || !tolerates(p, n) {
		return "node affinity or taints"
	}
	for _, mounted := range p.Spec.Volumes {
		if mounted.PersistentVolumeClaim == nil {
			continue
		}
		v := s.volumes[slices.IndexFunc(s.volumes, func(v *corev1.PersistentVolume) bool { return v.Name == mounted.Name })]
		if a := v.Spec.NodeAffinity; a != nil {
			if r := a.Required.NodeSelectorTerms[0].MatchExpressions[0]; n.Labels[r.Key] != r.Values[0] {
				return "volume's affinity"
			}
		} else if n.Labels[zone] != "" && n.Labels[zone] != v.Labels[zone] {
			return "volume's zone"
		}
	}
	return ""
}

func (s *naive) roomRefusal(p *corev1.Pod, n *corev1.Node) string {
	own := p.Spec.Containers[0]
	here := slices.DeleteFunc(slices.Clone(s.pods), func(other *corev1.Pod) bool { return other.Spec.NodeName != n.Name })
	for name, amount := range own.Resources.Requests {
		for _, other := range here {
			amount.Add(other.Spec.Containers[0].Resources.Requests[name])
		}
		if amount.Cmp(n.Status.Allocatable[name]) > 0 {
			return string(name)
		}
	}
	volumes := s.attached(p)
	for _, other := range here {
		volumes += s.attached(other)
		if a, b := own.Ports, other.Spec.Containers[0].Ports; a != nil && b != nil && a[0].HostPort == b[0].HostPort &&
			(a[0].HostIP == b[0].HostIP || a[0].HostIP == "" || b[0].HostIP == "") {
			return "host port"
		}
	}
	for _, csi := range s.csiNodes {
		if csi.Name == n.Name && s.attached(p) > 0 && volumes > int(*csi.Spec.Drivers[0].Allocatable.Count) {
			return "count of volumes"
		}
	}
	if len(here) >= int(n.Status.Allocatable.Pods().Value()) {
		return "count of pods"
	}
	return ""
}

// attached counts a pod's volumes of the one CSI driver.
func (s *naive) attached(p *corev1.Pod) (count int) {
	for _, mounted := range p.Spec.Volumes {
		if slices.ContainsFunc(s.volumes, func(v *corev1.PersistentVolume) bool { return v.Name == mounted.Name && v.Spec.CSI != nil }) {
			count++
		}
	}
	return count
}

func (s *naive) matches(owner *corev1.Pod, t corev1.PodAffinityTerm, other *corev1.Pod) bool {
	if !s.selects(t.LabelSelector, other.Labels) {
		return false
	} else if t.NamespaceSelector == nil {
		return slices.Contains(t.Namespaces, other.Namespace) || t.Namespaces == nil && owner.Namespace == other.Namespace
	}
	var set labels.Set
	for _, namespace := range s.namespaces {
		if namespace.Name == other.Namespace {
			set = namespace.Labels
		}
	}
	return s.selects(t.NamespaceSelector, set)
}

func (s *naive) affinityRefusal(p *corev1.Pod, n *corev1.Node) string {
	beside := func(other *corev1.Pod, key string) bool {
		return n.Labels[key] != "" && n.Labels[key] == s.node(other.Spec.NodeName).Labels[key]
	}
	bound := slices.DeleteFunc(slices.Clone(s.pods), func(other *corev1.Pod) bool { return other.Spec.NodeName == "" })
	for _, other := range bound {
		for _, pair := range [][2]*corev1.Pod{{p, other}, {other, p}} {
			if a := pair[0].Spec.Affinity; a != nil && slices.ContainsFunc(a.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution,
				func(t corev1.PodAffinityTerm) bool {
					return s.matches(pair[0], t, pair[1]) && beside(other, t.TopologyKey)
				}) {
				return "anti-affinity with " + other.Name
			}
		}
	}
	if p.Spec.Affinity == nil {
		return ""
	}
	terms := p.Spec.Affinity.PodAffinity.RequiredDuringSchedulingIgnoredDuringExecution
	useless := func(other *corev1.Pod) bool {
		return slices.ContainsFunc(terms, func(t corev1.PodAffinityTerm) bool { return !s.matches(p, t, other) })
	}
	needed := slices.DeleteFunc(bound, useless)
	for _, t := range terms {
		first := len(needed) == 0 && !useless(p) && n.Labels[t.TopologyKey] != ""
		if !first && !slices.ContainsFunc(needed, func(other *corev1.Pod) bool { return beside(other, t.TopologyKey) }) {
			return "pod affinity"
		}
	}
	return ""
}

func (s *naive) spreadRefusal(p *corev1.Pod, n *corev1.Node) string {
	constraints := slices.DeleteFunc(slices.Clone(p.Spec.TopologySpreadConstraints), func(c corev1.TopologySpreadConstraint) bool {
		return c.WhenUnsatisfiable == corev1.ScheduleAnyway
	})
	unlabelled := func(n *corev1.Node) bool {
		return slices.ContainsFunc(constraints, func(c corev1.TopologySpreadConstraint) bool { return n.Labels[c.TopologyKey] == "" })
	}
	if unlabelled(n) {
		return "topology key"
	}
	for _, c := range constraints {
		counts := map[string]int{}
		for _, n := range s.nodes {
			if unlabelled(n) || c.NodeAffinityPolicy == nil && !selects(p, n) || c.NodeTaintsPolicy != nil && !tolerates(p, n) {
				continue
			}
			counts[n.Labels[c.TopologyKey]] += 0
			for _, other := range s.pods {
				if other.Spec.NodeName == n.Name && other.Namespace == p.Namespace && s.selects(c.LabelSelector, other.Labels) {
					counts[n.Labels[c.TopologyKey]]++
				}
			}
		}
		least, count := slices.Min(append(slices.Collect(maps.Values(counts)), math.MaxInt32)), counts[n.Labels[c.TopologyKey]]
		if c.MinDomains != nil && len(counts) < int(*c.MinDomains) {
			least = 0
		}
		if s.selects(c.LabelSelector, p.Labels) {
			count++
		}
		if count-least > int(c.MaxSkew) {
			return fmt.Sprint("topology spread, at ", counts)
		}
	}
	return ""
}

// fill leaves each node with as many places for pods as it has pods.
func (s *naive) fill() {
	for _, n := range s.nodes {
		here := slices.DeleteFunc(slices.Clone(s.pods), func(p *corev1.Pod) bool { return p.Spec.NodeName != n.Name })
		maps.Copy(n.Status.Allocatable, quantities(fmt.Sprint("pods=", len(here))))
	}
}

// apart returns the workloads that are on several nodes, and those that are in several zones.
func (s *naive) apart() sets.Set[string] {
	first, apart := map[string]string{}, sets.New[string]()
	for _, p := range s.pods {
		n := s.node(p.Spec.NodeName)
		if n == nil || goesWithNode(p) || len(p.OwnerReferences) == 0 {
			continue
		}
		for _, key := range []string{host, zone} {
			workload, place := p.Labels["app"]+" by "+key, cmp.Or(n.Labels[key], n.Name)
			if first[workload] = cmp.Or(first[workload], place); first[workload] != place {
				apart.Insert(workload)
			}
		}
	}
	return apart
}

// A solver finds only a few of a problem's plans. These are random ones, on clusters so full that
// many pods wait.
func TestAnyPlanPassesANaiveScheduler(t *testing.T) {
	var total walked
	eager := 0
	for seed := range uint64(1000) {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 0)), taintsCount: true}
		// Waits matter most to topology spread, so most clusters have little else, and no place to spare.
		packed := seed%6 > 0
		if packed {
			g.generate(9+g.IntN(6), g.spreadKinds(), 0)
		} else {
			g.generate(6+g.IntN(10), g.kinds(), 0.6+0.4*g.Float64())
		}
		s := newNaive(g)
		g.age(s)
		if packed {
			// In a full cluster, a pending pod keeps most others from moving.
			s.pods = slices.DeleteFunc(s.pods, func(p *corev1.Pod) bool { return p.Spec.NodeName == "" && seed%20 != 1 })
			s.fill()
		}
		options := Options{IgnorePreferences: packed, Nodes: pick(g, nil, labels.SelectorFromSet(pairs("pool="+s.nodes[0].Labels["pool"])))}
		s.forbidden = pick(g, nil, nil, []kind{namespaceKind, claimKind, volumeKind, csiNodeKind})
		taken, err := s.take(options)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for _, p := range s.pods {
			isJob := slices.ContainsFunc(taken.Spec.Jobs, func(job v1alpha1.Job) bool { return job.Name == nameOf(p) })
			if p.Spec.NodeName == "" && !isJob && !slices.ContainsFunc(s.nodes, func(n *corev1.Node) bool { return s.refusal(p, n) == "" }) {
				s.eager, eager = append(s.eager, p), eager+1
			}
		}
		// A pod that has to move may have no choice.
		apart := s.apart()
		for _, p := range s.pods {
			if n := s.node(p.Spec.NodeName); n != nil && hasTaint(n, "failing", corev1.TaintNodeUnreachable, "ToBeDeletedByClusterAutoscaler") {
				apart.Delete(p.Labels["app"]+" by "+host, p.Labels["app"]+" by "+zone)
			}
		}
		if err := total.replay(s, randomSteps(t, taken, g.Rand), true); err != nil {
			t.Errorf("seed %d: %v", seed, err)
		} else if gathered := apart.Difference(s.apart()); !packed && gathered.Len() > 0 {
			t.Errorf("seed %d: %v are now in one place", seed, gathered)
		}
	}
	if t.Logf("%+v, pending: %d", total, eager); total.waits < 2000 || eager < 100 {
		t.Error("too few pods waited to show anything")
	}
}
