package snapshot

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/spec"
)

// describe prints a line for each entry and each job.
func describe(s *Snapshot) string {
	var lines []string
	for _, m := range s.Machines {
		lines = append(lines, fmt.Sprintf("%s %v speed %v load %v", m.Name, m.Names, *m.Speed, m.Load))
	}
	for _, job := range s.Jobs {
		size := strings.TrimPrefix(fmt.Sprint(job.Sizes), "map")
		if job.Size != nil {
			size = fmt.Sprint(*job.Size)
		}
		lines = append(lines, fmt.Sprintf("%s@%s %s", strings.TrimPrefix(job.Name, "default/"), job.Current, size))
	}
	return strings.Join(lines, "\n")
}

func TestSnapshot(t *testing.T) {
	type (
		nodes = []*corev1.Node
		pods  = []*corev1.Pod
	)
	cpu, pooled := Options{Resource: corev1.ResourceCPU}, Options{Resource: corev1.ResourceCPU, Pool: "pool"}
	for name, c := range map[string]struct {
		options Options
		nodes   nodes
		pods    pods
		want    []string
		notice  string
	}{
		"equal nodes share an entry, the emptiest last": {
			cpu,
			nodes{newNode("a", "cpu=4", "zone=1"), newNode("b", "cpu=4", "zone=2"), newNode("c", "cpu=8", "")},
			pods{newPod("web", "b", "cpu=500m"), newPod("idle", "a", ""), newPod("pending", "", "cpu=1")},
			[]string{"nodes [b a] speed 4 load 0", "c [c] speed 8 load 0", "web@b 0.5", "idle@a 0", "pending@ 1"},
			"not modelled: resources other than cpu, pod affinity",
		},
		"DaemonSet and static pods are existing load": {
			cpu,
			nodes{newNode("a", "cpu=4", ""), newNode("b", "cpu=4", "")},
			pods{
				newPod("logs", "a", "cpu=500m", ownedBy("DaemonSet")), newPod("etcd", "a", "cpu=500m", static),
				newPod("unbound", "", "cpu=1", ownedBy("DaemonSet")), newPod("web", "b", "cpu=1", ownedBy("ReplicaSet")),
			},
			[]string{"a [a] speed 4 load 0.25", "b [b] speed 4 load 0", "web@b 1"},
			"existing load: 2",
		},
		"requests count as in the scheduler": {
			cpu,
			nodes{newNode("a", "cpu=64", "")},
			pods{
				newPod("init", "a", "cpu=1", func(p *corev1.Pod) { p.Spec.InitContainers = []corev1.Container{container("i", "cpu=3")} }),
				newPod("sidecar", "a", "cpu=1", func(p *corev1.Pod) {
					p.Spec.InitContainers = []corev1.Container{container("s", "cpu=3")}
					p.Spec.InitContainers[0].RestartPolicy = new(corev1.ContainerRestartPolicyAlways)
				}),
				newPod("overhead", "a", "cpu=1", func(p *corev1.Pod) { p.Spec.Overhead = amounts("cpu=250m") }),
				newPod("whole", "a", "cpu=1", func(p *corev1.Pod) { p.Spec.Resources = &corev1.ResourceRequirements{Requests: amounts("cpu=5")} }),
				newPod("shrinking", "a", "cpu=1", func(p *corev1.Pod) {
					p.Status.ContainerStatuses = []corev1.ContainerStatus{{Name: "app", Resources: &corev1.ResourceRequirements{Requests: amounts("cpu=2")}}}
				}),
			},
			[]string{"a [a] speed 64 load 0", "init@a 3", "sidecar@a 4", "overhead@a 1.25", "whole@a 5", "shrinking@a 2"},
			"in cores",
		},
		"a cordoned node keeps its pods and takes no others": {
			cpu,
			nodes{newNode("a", "cpu=4", ""), newNode("b", "cpu=4", "", cordoned), newNode("c", "cpu=4", "", cordoned)},
			pods{newPod("one", "a", "cpu=1", tolerating("")), newPod("two", "b", "cpu=1"), newPod("three", "c", "cpu=1")},
			[]string{
				"a [a] speed 4 load 0", "b [b] speed 4 load 0", "c [c] speed 4 load 0",
				"one@a [a:0.25]", "two@b [a:0.25 b:0.25]", "three@c [a:0.25 c:0.25]",
			},
			"",
		},
		"taints": {
			cpu,
			nodes{
				newNode("a", "cpu=4", "", tainted("soft", corev1.TaintEffectPreferNoSchedule)),
				newNode("b", "cpu=4", "", tainted("batch", corev1.TaintEffectNoSchedule)),
				newNode("c", "cpu=4", "", tainted("failing", corev1.TaintEffectNoExecute)),
			},
			pods{newPod("batch", "a", "cpu=1", tolerating("batch")), newPod("evicted", "c", "cpu=1")},
			[]string{"a [a] speed 4 load 0", "b [b] speed 4 load 0", "c [c] speed 4 load 0", "batch@a [a:0.25 b:0.25]", "evicted@c [a:0.25]"},
			"",
		},
		"selectors, affinity and room": {
			cpu,
			nodes{newNode("a", "cpu=4", "disk=ssd"), newNode("b", "cpu=8", "disk=hdd")},
			pods{
				newPod("ssd", "a", "cpu=1", selecting("disk=ssd")), newPod("other", "", "cpu=1", requiring("disk", corev1.NodeSelectorOpNotIn, "ssd")),
				newPod("large", "b", "cpu=6"), newPod("huge", "", "cpu=100"), newPod("tape", "", "cpu=1", selecting("disk=tape")),
			},
			[]string{"a [a] speed 4 load 0", "b [b] speed 8 load 0", "ssd@a [a:0.25]", "other@ [b:0.125]", "large@b [b:0.75]"},
			"left out pods that no node can take: default/huge, default/tape",
		},
		"a pod that is being deleted is left out, and one on a lost node must move": {
			cpu,
			nodes{newNode("a", "cpu=4", "")},
			pods{newPod("old", "a", "cpu=1", func(p *corev1.Pod) { p.DeletionTimestamp = &metav1.Time{} }), newPod("orphan", "lost", "cpu=1")},
			[]string{"a [a] speed 4 load 0", "orphan@lost 1"},
			"being deleted: default/old",
		},
		"memory that differs by a few pages is equal": {
			Options{Resource: corev1.ResourceMemory},
			nodes{newNode("a", "memory=16777228Ki", ""), newNode("b", "memory=16Gi", ""), newNode("c", "memory=17Gi", "")},
			pods{newPod("web", "a", "memory=512Mi")},
			[]string{"nodes [a b] speed 16384 load 0", "c [c] speed 17408 load 0", "web@a 512"},
			"in MiB",
		},
		"an extended resource concerns only those that have or want it": {
			Options{Resource: gpu},
			nodes{newNode("a", "cpu=4", ""), newNode("b", "cpu=4 example.com/gpu=8", "")},
			pods{newPod("web", "a", "cpu=1"), newPod("helper", "b", "cpu=1"), newPod("train", "b", "example.com/gpu=2")},
			[]string{"b [b] speed 8 load 0", "train@b 2"},
			"offer none of the resource: a",
		},
		"pools name the entries": {
			pooled,
			nodes{
				newNode("a", "cpu=4", "pool=web", cordoned), newNode("b", "cpu=4", "pool=web"),
				newNode("c", "cpu=4", "pool=Current"), newNode("d", "cpu=4", ""),
			},
			pods{newPod("web", "b", "cpu=1")},
			[]string{
				"web [b] speed 4 load 0", "Current/2 [c] speed 4 load 0", "unlabelled [d] speed 4 load 0", "web/2 [a] speed 4 load 0",
				"web@b [Current/2:0.25 unlabelled:0.25 web:0.25]",
			},
			"several entries: web (1), web/2 (1)",
		},
	} {
		t.Run(name, func(t *testing.T) {
			s, err := snapshotOf(c.options, c.nodes, c.pods)
			if err != nil {
				t.Fatal(err)
			}
			if got, want := describe(s), strings.Join(c.want, "\n"); got != want {
				t.Errorf("got\n%s\nwant\n%s", got, want)
			}
			if notices := strings.Join(s.Notices, "\n"); !strings.Contains(notices, c.notice) {
				t.Errorf("no %q in\n%s", c.notice, notices)
			}
			inputOf(t, s)
		})
	}
}

func inputOf(t *testing.T, s *Snapshot) *spec.Input {
	t.Helper()
	in, err := spec.Load(&v1alpha1.LoadBalanceProblemSpec{Machines: s.Machines, Jobs: s.Jobs}, nil, spec.Cluster)
	if err != nil {
		t.Fatalf("the snapshot is no valid problem: %v", err)
	}
	return in
}

func TestOptionsThatDoNotSuitTheCluster(t *testing.T) {
	nodes := []*corev1.Node{newNode("a", "cpu=4 memory=1Gi pods=110", "pool=web")}
	for want, options := range map[string]Options{
		`--resource: no node offers "memroy"; did you mean "memory"?`: {Resource: "memroy"},
		`--pool: no node has the label "pol"; did you mean "pool"?`:   {Resource: corev1.ResourceCPU, Pool: "pol"},
	} {
		_, err := snapshotOf(options, nodes, []*corev1.Pod{newPod("web", "a", "cpu=1")})
		if _, usage := errors.AsType[*diagnose.Error](err); !usage || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if _, err := snapshotOf(Options{Resource: corev1.ResourceCPU}, nodes, nil); err == nil {
		t.Error("a cluster with no pods gives a problem")
	}
}

// Sharing entries and sizes must not change what any one pod may do on any one node.
func TestEveryPairAgreesWithANaiveReading(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		var nodes []*corev1.Node
		var pods []*corev1.Pod
		daemon := map[string]int{}
		for i := range 1 + random.IntN(10) {
			n := newNode(fmt.Sprint("n", i), fmt.Sprint("cpu=", 4<<random.IntN(2)), fmt.Sprint("zone=", random.IntN(2)))
			n.Spec.Unschedulable = random.IntN(5) == 0
			if random.IntN(4) == 0 {
				tainted("batch", corev1.TaintEffectNoSchedule)(n)
			}
			daemon[n.Name] = random.IntN(5) / 4
			nodes, pods = append(nodes, n), append(pods, newPod("daemon", n.Name, fmt.Sprint("cpu=", daemon[n.Name]), static))
		}
		for j := range 1 + random.IntN(8) {
			p := newPod(fmt.Sprint("p", j), nodes[random.IntN(len(nodes))].Name, fmt.Sprint("cpu=", random.IntN(4)))
			if random.IntN(3) == 0 {
				selecting(fmt.Sprint("zone=", random.IntN(2)))(p)
			}
			if random.IntN(2) == 0 {
				tolerating("batch")(p)
			}
			pods = append(pods, p)
		}
		s, err := snapshotOf(Options{Resource: corev1.ResourceCPU}, nodes, pods)
		if err != nil {
			t.Fatal(err)
		}
		in := inputOf(t, s)
		for j, p := range pods[len(nodes):] {
			for _, n := range nodes {
				zone, picky := p.Spec.NodeSelector["zone"]
				want := math.Inf(1)
				if p.Spec.NodeName == n.Name ||
					!n.Spec.Unschedulable && (!picky || zone == n.Labels["zone"]) && len(p.Spec.Tolerations) >= len(n.Spec.Taints) {
					want = float64(p.Spec.Containers[0].Resources.Requests.Cpu().Value()) / float64(n.Status.Allocatable.Cpu().Value())
				}
				if got := in.Size(j, int32(slices.Index(in.Machines, n.Name))); got != want {
					t.Fatalf("seed %d: %s on %s has size %v, want %v\n%s", seed, p.Name, n.Name, got, want, describe(s))
				}
			}
		}
		for _, m := range s.Machines {
			for _, name := range m.Names {
				if want := float64(daemon[name]) / *m.Speed; m.Load != want {
					t.Fatalf("seed %d: %s has load %v, want %v", seed, name, m.Load, want)
				}
			}
		}
	}
}
