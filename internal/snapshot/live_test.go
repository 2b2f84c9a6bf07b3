package snapshot

import (
	"math/rand/v2"
	"slices"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
)

func setAll[T runtime.Object](l *Live, objects []T) {
	for _, object := range objects {
		l.Set(object)
	}
}

// Each pod is tried on every node, and then moves to one that takes it, so the indexes must follow too.
func TestLiveAnswersAsANaiveScheduler(t *testing.T) {
	answers := map[string]int{}
	for seed := range uint64(40) {
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 1)), taintsCount: true}
		g.generate(6+g.IntN(10), g.kinds(), 0.5+0.5*g.Float64())
		for _, n := range g.world.nodes {
			// The scheduler knows nothing of architectures and virtual nodes.
			delete(n.Labels, arch)
			delete(n.Labels, "type")
		}
		s := newNaive(g)
		l := NewLive(Options{})
		setAll(l, s.nodes)
		setAll(l, s.namespaces)
		setAll(l, s.claims)
		setAll(l, s.volumes)
		setAll(l, s.csiNodes)
		for _, p := range s.pods {
			l.Set(l.ReadPod(p))
		}

		for _, p := range slices.DeleteFunc(slices.Clone(s.pods), func(p *corev1.Pod) bool { return Fixed(p) || l.Stays(l.Pods[nameOf(p)]) != "" }) {
			s.remove(p)
			filter, next := l.Filter(l.Pods[nameOf(p)]), p.Spec.NodeName
			for _, i := range g.Perm(len(s.nodes)) {
				node := s.nodes[i].Name
				got, want := filter.Refusal(node, false), s.schedule(p, node)
				if s.remove(p); (got == "") != (want == nil) {
					t.Fatalf("seed %d: %s on %s: got %q, want %v", seed, nameOf(p), node, got, want)
				}
				if answers[got]++; got == "" {
					next = node
				}
			}
			if s.put(boundTo(p, next)); g.IntN(2) == 0 {
				l.Set(l.ReadPod(boundTo(p, next)))
			} else {
				l.Put(l.Pods[nameOf(p)], next)
			}
		}
	}
	if len(answers) < 8 {
		t.Errorf("some filter never refused a pod: %v", answers)
	}
}
