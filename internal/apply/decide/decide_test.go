package decide

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/normlb/normlb/internal/snapshot"
)

func TestFamily(t *testing.T) {
	long := strings.Repeat("a", 52)
	for _, names := range [][]string{
		{"ns/web-*", "ns/web-5d8f7c9b4-x2x9k", "ns/web-7f9d5ddf79-lhszc", "ns/web-kgtns"},
		{"ns/web-api-*", "ns/web-api-5d8f7c9b4-x2x9k"},
		{"ns/" + long + "-*", "ns/" + long + "-5d8f7x2x9k", "ns/" + long + "-7f9d5lhszc"},
		{"ns/db-0", "ns/db-0"},
		{"ns/db-mysql", "ns/db-mysql"},
	} {
		for _, name := range names[1:] {
			if got := family(name); got != names[0] {
				t.Errorf("family(%s) = %s, want %s", name, got, names[0])
			}
		}
	}
}

const cores = 32

// world is a cluster of equal nodes with one resource, simple enough to check by adding up.
type world struct {
	*rand.Rand
	plan  Plan
	pods  map[string]*replica
	apps  []workload
	names int
}

type workload struct {
	size            int
	apart, stateful bool
}

type replica struct {
	app    int
	node   string
	pinned bool
}

func (w *world) newName(app int) string {
	if w.names++; w.apps[app].stateful {
		return fmt.Sprintf("ns/app%d-%d", app, w.names)
	}
	suffix := ""
	for n := w.names; len(suffix) < 5; n /= 16 {
		suffix += string("bcdfghjklmnpqrst"[n%16])
	}
	return fmt.Sprintf("ns/app%d-5d8f7c9b4-%s", app, suffix)
}

// room holds the apps of the pods on each node.
type room map[string][]int

func (w *world) room() room {
	r := room{}
	for _, p := range w.pods {
		r[p.node] = append(r[p.node], p.app)
	}
	return r
}

func (w *world) used(apps []int) (used int) {
	for _, app := range apps {
		used += w.apps[app].size
	}
	return used
}

func (w *world) fits(r room, node string, app int) bool {
	return w.used(r[node])+w.apps[app].size <= cores && (!w.apps[app].apart || !slices.Contains(r[node], app))
}

// place puts a pod on any of the first nodes that takes it, and returns that one or "".
func (w *world) place(r room, app, nodes int) string {
	for range 30 {
		if node := fmt.Sprint("n", w.IntN(nodes)); w.fits(r, node, app) {
			r[node] = append(r[node], app)
			return node
		}
	}
	return ""
}

// newWorld plants a plan that fills the first nodes to a share and drops the others. Of the pods that
// are on those first nodes today, restless ones move too.
func newWorld(seed uint64, nodes, kept, largest int, share, restless float64) *world {
	w := &world{Rand: rand.New(rand.NewPCG(seed, 0)), pods: map[string]*replica{}}
	w.plan = Plan{Nodes: map[string]Node{}, Balance: []corev1.ResourceName{corev1.ResourceCPU}}
	for i := range nodes {
		w.plan.Nodes[fmt.Sprint("n", i)] = Node{Drop: i >= kept, Ceiling: 1}
	}
	today, planned := room{}, room{}
	for left := int(share * cores * float64(kept)); left > 0; {
		app := len(w.apps)
		w.apps = append(w.apps, workload{1 + w.IntN(largest), w.IntN(3) == 0, w.IntN(4) == 0})
		for range 1 + w.IntN(4) {
			left -= w.apps[app].size
			var to string
			from := w.place(today, app, nodes)
			if !w.plan.Nodes[from].Drop && w.Float64() > restless && w.fits(planned, from, app) {
				to, planned[from] = from, append(planned[from], app)
			} else {
				to = w.place(planned, app, kept)
			}
			if name := w.newName(app); from != "" && to != "" {
				w.pods[name], w.plan.Jobs = &replica{app: app, node: from}, append(w.plan.Jobs, Job{Name: name, From: from, To: to})
			}
		}
	}
	return w
}

// age changes a share of the pods in each of four ways.
func (w *world) age(share float64) {
	r := w.room()
	for _, name := range slices.Sorted(maps.Keys(w.pods)) {
		p := w.pods[name]
		switch chance := w.Float64() / share; {
		case chance < 1:
			p.pinned = true
		case chance < 2:
			delete(w.pods, name)
		case chance < 4:
			if node := w.place(r, p.app, len(w.plan.Nodes)); node != "" {
				w.pods[w.newName(p.app)] = &replica{app: p.app, node: node}
			}
			if chance < 3 {
				delete(w.pods, name)
			}
		}
	}
}

func (w *world) decider(options Options) *Decider {
	c := NewCluster(snapshot.Options{})
	for name := range w.plan.Nodes {
		c.Set(&corev1.Node{
			ObjectMeta: metav1.ObjectMeta{Name: name, Labels: map[string]string{corev1.LabelHostname: name}},
			Status:     corev1.NodeStatus{Allocatable: corev1.ResourceList{corev1.ResourceCPU: *resource.NewQuantity(cores, ""), corev1.ResourcePods: resource.MustParse("110")}},
		})
	}
	for name, p := range w.pods {
		a, owner := w.apps[p.app], metav1.OwnerReference{Kind: "ReplicaSet", Name: fmt.Sprint("app", p.app), Controller: new(true)}
		if a.stateful {
			owner.Kind = "StatefulSet"
		}
		pod := &corev1.Pod{
			ObjectMeta: metav1.ObjectMeta{
				Namespace: "ns", Name: name[len("ns/"):], UID: types.UID(name), Labels: map[string]string{"app": owner.Name},
				Annotations: map[string]string{"karpenter.sh/do-not-disrupt": fmt.Sprint(p.pinned)}, OwnerReferences: []metav1.OwnerReference{owner},
			},
			Spec: corev1.PodSpec{NodeName: p.node, Containers: []corev1.Container{{Resources: corev1.ResourceRequirements{
				Requests: corev1.ResourceList{corev1.ResourceCPU: *resource.NewQuantity(int64(a.size), "")},
			}}}},
			Status: corev1.PodStatus{Conditions: []corev1.PodCondition{{Type: corev1.PodReady, Status: corev1.ConditionTrue}}},
		}
		if a.apart {
			pod.Spec.Affinity = &corev1.Affinity{PodAntiAffinity: &corev1.PodAntiAffinity{RequiredDuringSchedulingIgnoredDuringExecution: []corev1.PodAffinityTerm{
				{TopologyKey: corev1.LabelHostname, LabelSelector: &metav1.LabelSelector{MatchLabels: pod.Labels}},
			}}}
		}
		c.Set(c.ReadPod(pod))
	}
	options.Patience = time.Minute
	return New(&w.plan, c, options)
}

// replay takes the steps, and checks each and the end by adding up.
func (w *world) replay(d *Decider, steps []Step) error {
	for k, s := range steps {
		p := w.pods[s.Pod.Key]
		switch {
		case p.pinned || p.node != s.From:
			return fmt.Errorf("step %d takes %+v from %s", k, p, s.From)
		case s.Kind == Wait && !d.AllowWaiting, s.Kind != Wait && !w.fits(w.room(), s.To, p.app):
			return fmt.Errorf("step %d: %s does not fit on %s", k, s.Pod.Key, s.To)
		case d.Kept[s.From] != "" && !slices.ContainsFunc(steps[:k], func(before Step) bool { return before.Pod == s.Pod }):
			return fmt.Errorf("step %d evicts from %s, which is given up", k, s.From)
		}
		p.node = s.To
	}
	for node, apps := range w.room() {
		for k, app := range apps {
			if d.Dropping(node) || !w.fits(room{node: apps[:k]}, node, app) {
				return fmt.Errorf("%s ends up with the apps %v", node, apps)
			}
		}
	}
	return nil
}

func TestStepsFitAndEmptyTheirNodes(t *testing.T) {
	kinds, kept := map[Kind]int{}, 0
	for seed := range uint64(600) {
		w := newWorld(seed, 8+int(seed%3), 8, 14, 0.95, 0.5)
		stale, moves := seed%2 == 1, 0
		if stale {
			w.age(0.04)
		}
		for _, job := range w.plan.Jobs {
			if job.moves() {
				moves++
			}
		}
		w.plan.Limited = seed%5 == 0
		d := w.decider(Options{Steered: seed%7 > 0, AllowWaiting: seed%4 < 2})
		rehearsal := d.Rehearse(nil)
		if again := d.Rehearse(nil); !stale && len(d.Kept) == 0 && fmt.Sprint(again.Steps) != fmt.Sprint(rehearsal.Steps) {
			t.Fatalf("seed %d: a second rehearsal has other steps", seed)
		}
		if err := w.replay(d, rehearsal.Steps); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		moved := map[*Pod]bool{}
		for _, s := range rehearsal.Steps {
			kinds[s.Kind]++
			moved[s.Pod] = true
		}
		if kept += len(d.Kept); w.plan.Limited && len(moved) > moves {
			t.Errorf("seed %d: %d pods move, where the plan limits them to %d", seed, len(moved), moves)
		}
		if stale || !d.AllowWaiting {
			continue
		}
		// With waits, every plan can be carried out to the letter.
		got, want := w.room(), room{}
		for _, job := range w.plan.Jobs {
			want[job.To] = append(want[job.To], w.pods[job.Name].app)
		}
		for node := range w.plan.Nodes {
			if slices.Sort(got[node]); !slices.Equal(got[node], slices.Sorted(slices.Values(want[node]))) {
				t.Fatalf("seed %d: %s has the apps %v, and in the plan %v", seed, node, got[node], want[node])
			}
		}
	}
	if len(kinds) < 4 || kept == 0 {
		t.Errorf("the clusters were too easy: %v steps of each kind, and %d nodes given up", kinds, kept)
	}
}

// BenchmarkRehearse has 5,000 nodes, of which a fifth go.
func BenchmarkRehearse(b *testing.B) {
	for _, test := range []struct {
		name          string
		largest       int
		restless, age float64
	}{{"fresh", 1, 0, 0}, {"stale", 1, 0, 0.002}, {"rings", 8, 0.3, 0}, {"stale-rings", 8, 0.3, 0.01}} {
		b.Run(test.name, func(b *testing.B) {
			w := newWorld(1, 1000, 800, test.largest, 0.97, test.restless)
			w.age(test.age)
			for b.Loop() {
				b.StopTimer()
				d := w.decider(Options{Steered: true})
				b.StartTimer()
				b.ReportMetric(float64(len(d.Rehearse(nil).Steps)), "steps")
				b.ReportMetric(float64(len(d.Kept)), "nodes-given-up")
			}
			b.ReportMetric(float64(len(w.pods)), "pods")
		})
	}
}
