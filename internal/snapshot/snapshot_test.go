package snapshot

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver/model"
)

type (
	nodes = []*corev1.Node
	pods  = []*corev1.Pod
)

func mustTake(t *testing.T, w *world, options Options) *Snapshot {
	t.Helper()
	s, err := w.take(options)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// reachOf lists for each job the nodes on which it could be if no other job moved.
func reachOf(t *testing.T, s *Snapshot) string {
	in := inputOf(t, s)
	l := limitsOf(in.Problem)
	if l.current == nil {
		l.current = slices.Repeat([]int32{model.New}, len(in.Jobs))
	}
	var lines []string
	for j, name := range in.Jobs {
		var reached []string
		at := slices.Clone(l.current)
		for i, node := range in.Machines {
			if at[j] = int32(i); l.allows(j, at[j]) && l.fits(at, j) {
				reached = append(reached, node)
			}
		}
		slices.Sort(reached)
		lines = append(lines, strings.TrimPrefix(name, "default/")+":"+strings.Join(reached, ""))
	}
	return strings.Join(lines, " ")
}

// reachCase has the nodes a and b in zone 1, and c and d in zone 2, each with 4 cores.
type reachCase struct {
	pods         pods
	change       func(*world)
	want, notice string
}

func (c reachCase) world() *world {
	w := &world{pods: c.pods}
	for k, name := range "abcd" {
		w.nodes = append(w.nodes, newNode(string(name), "cpu=4 memory=8Gi", fmt.Sprint(zone, "=", 1+k/2)))
	}
	if c.change != nil {
		c.change(w)
	}
	return w
}

func (c reachCase) check(t *testing.T, options Options) {
	t.Helper()
	s := mustTake(t, c.world(), options)
	if got := reachOf(t, s); got != c.want {
		t.Errorf("got  %s\nwant %s", got, c.want)
	}
	if notices := strings.Join(s.Notices, "\n"); !strings.Contains(notices, c.notice) {
		t.Errorf("no %q in\n%s", c.notice, notices)
	}
}

func on(name, node string, changes ...change) *corev1.Pod {
	return newPod(name, node, "cpu=1", changes...)
}

func deleted(p *corev1.Pod) { p.DeletionTimestamp = &metav1.Time{} }

// replicas returns a pod of one workload on each of the nodes.
func replicas(nodes string, changes ...change) (list pods) {
	for k, node := range nodes {
		list = append(list, on(fmt.Sprint("web-", k), string(node), changes...))
	}
	return list
}

func TestWherePodsMayGo(t *testing.T) {
	for name, c := range map[string]reachCase{
		"every resource is a limit": {
			pods{newPod("train", "a", "example.com/gpu=1"), newPod("cache", "a", "memory=5Gi"), newPod("db", "c", "memory=5Gi"), on("agent", "d", daemon)},
			func(w *world) {
				w.nodes[0] = newNode("a", "cpu=4 memory=8Gi example.com/gpu=1", "")
				w.nodes[3] = newNode("d", "cpu=4 memory=8Gi example.com/gpu=1 pods=1", "")
			},
			"train:a cache:ab db:bc", "existing load: 1",
		},
		"selectors and affinity": {
			pods{on("one", "a", selecting(zone+"=2")), on("two", "", requiring(zone, corev1.NodeSelectorOpNotIn, "2"))}, nil, "one:acd two:ab", "",
		},
		"cordons and taints": {
			pods{on("one", "a"), on("two", "d", tolerating(corev1.TaintNodeUnschedulable)), on("three", "b"), on("four", "c", tolerating("batch"))},
			func(w *world) {
				w.nodes[0].Spec.Unschedulable = true
				tainted("batch", corev1.TaintEffectNoSchedule)(w.nodes[1])
				tainted("failing", corev1.TaintEffectNoExecute)(w.nodes[2])
				tainted("soft", corev1.TaintEffectPreferNoSchedule)(w.nodes[3])
			},
			"one:ad two:d three:bd four:bd", "",
		},
		"features that nodes declare": {
			pods{on("web", "a", func(p *corev1.Pod) {
				p.Spec.Containers[0].RestartPolicyRules = []corev1.ContainerRestartRule{{Action: corev1.ContainerRestartRuleActionRestartAllContainers}}
			})},
			func(w *world) { w.nodes[2].Status.DeclaredFeatures = []string{"RestartAllContainersOnContainerExits"} },
			"web:ac", "",
		},
		"what should not move": {
			pods{
				on("bare", "a", bare), on("k", "b", marked("karpenter.sh/do-not-disrupt=true")), on("device", "c", claimingDevice),
				on("ca", "d", marked("cluster-autoscaler.kubernetes.io/safe-to-evict=false")), on("new", "", bare),
				on("safe", "a", marked("cluster-autoscaler.kubernetes.io/safe-to-evict=true karpenter.sh/do-not-disrupt=false")),
			},
			nil, "bare:a k:b device:c ca:d new:abcd safe:abcd", "pinned 2 pods marked do-not-disrupt, or not safe-to-evict: default/k, default/ca",
		},
		"static pods keep a node of the control plane, and go with any other": {
			pods{on("etcd", "a", static), on("proxy", "b", static)},
			func(w *world) { w.nodes[0].Labels["node-role.kubernetes.io/control-plane"] = "" },
			"etcd:a", "existing load: 1",
		},
		"disruption budgets": {
			pods{on("spent", "a"), on("open", "a"), on("twice", "a"), on("spent", "b", in("other"))},
			func(w *world) {
				w.addBudget("one", "app=spent", 0)
				w.addBudget("two", "app in (open,twice)", 1)
				w.addBudget("three", "app=twice", 1)
			},
			"spent:a open:abcd twice:a other/spent:abcd", "pinned 2 pods under a disruption budget",
		},
		"gated and terminating pods take no room": {
			pods{
				newPod("big", "a", "cpu=4"), on("old", "c", deleted),
				on("gated", "", func(p *corev1.Pod) { p.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: "quota"}} }),
			},
			nil, "big:abcd", "left out 1 pod held by a scheduling gate: default/gated",
		},
		"a nominated pod keeps its room, and its node": {
			pods{newPod("big", "a", "cpu=4"), on("urgent", "", func(p *corev1.Pod) { p.Status.NominatedNodeName = "b" })}, nil, "big:acd urgent:b", "nominated: default/urgent",
		},
		"a pod with no node is a job only while there is room": {
			pods{
				newPod("x", "a", "cpu=4"), newPod("y", "b", "cpu=4"), newPod("orphan", "lost", "cpu=3"), newPod("fits", "", "cpu=3"),
				newPod("late", "", "cpu=3"), newPod("huge", "", "cpu=1e30"), newPod("device", "", "", claimingDevice),
			},
			nil, "x:a y:b orphan:cd fits:cd", "which no node is sure to take: default/device, default/late, default/huge",
		},
		"an overfull node may stay so, and takes no more": {
			pods{newPod("x", "a", "cpu=3"), newPod("y", "a", "cpu=3"), on("z", "b"), newPod("idle", "b", "")},
			nil, "x:abcd y:abcd z:bcd idle:abcd", "1 node overfull today",
		},
		"host ports": {
			pods{
				on("all", "a", listening("", 80)), on("one", "b", listening("127.0.0.2", 80)), on("two", "c", listening("127.0.0.3", 80)),
				on("other", "a", listening("", 81)), on("agent", "d", daemon, listening("0.0.0.0", 81)),
			},
			nil, "all:ad one:bcd two:bcd other:abc", "",
		},
		"anti-affinity among replicas": {replicas("ab", avoiding(term("app=web", host))), nil, "web-0:acd web-1:bcd", ""},
		"anti-affinity that is broken today": {
			replicas("ab", avoiding(term("app=web", zone))), nil, "web-0:acd web-1:b", "pinned 1 pod in a place that is too crowded",
		},
		"anti-affinity works both ways, and across namespaces": {
			pods{on("db", "a", avoiding(term("app=web", zone, inSelected("tier=front")))), on("web", "c", in("blue")), on("web", "c", in("green"))},
			func(w *world) { w.addNamespace("blue", "tier=front") },
			"db:ab blue/web:cd green/web:abcd", "",
		},
		"pods that are avoided may share a node": {
			append(replicas("bbc"), on("db", "a", avoiding(term("app=web", host)))), nil, "web-0:bcd web-1:bcd web-2:bcd db:a", "kept to their side's share",
		},
		"affinity pins one pod in a zone": {
			append(replicas("bb"), on("api", "a", near(term("app=web", zone)))), nil, "web-0:b web-1:abcd api:ab", "pinned 1 pod, one in each place",
		},
		"affinity to a DaemonSet's pod": {
			pods{on("api", "a", near(term("app=agent", host))), on("agent-a", "a", daemon), on("agent-c", "c", daemon)}, nil, "api:ac", "",
		},
		"spread of a few":   {replicas("a", spreading("app=web", zone, 1)), nil, "web-0:abcd", ""},
		"spread over nodes": {replicas("aab", spreading("app=web", host, 2)), nil, "web-0:abcd web-1:abcd web-2:bcd", ""},
		"spread of many keeps the zones": {
			replicas("aac", spreading("app=web", zone, 1)), nil, "web-0:ab web-1:ab web-2:cd", "topology spread: 3 pods kept in their zone",
		},
		"spread that is broken today": {replicas("aaac", spreading("app=web", zone, 1)), nil, "web-0:a web-1:a web-2:a web-3:cd", "too crowded"},
		"spread of many over two labels": {
			replicas("abcd", spreading("app=web", zone, 1), spreading("app=web", "rack", 1)),
			func(w *world) {
				for k, n := range w.nodes {
					n.Labels["rack"] = fmt.Sprint(k % 2)
				}
			},
			"web-0:a web-1:b web-2:c web-3:d", "pinned 4 pods under several",
		},
		"spread by revision": {
			append(replicas("a", labelled("hash=1"), spreading("app=web", host, 1, func(c *corev1.TopologySpreadConstraint) {
				c.MatchLabelKeys = []string{"hash"}
			})), on("web-old", "b", labelled("hash=0"))),
			nil, "web-0:abcd web-old:abcd", "",
		},
		"volumes": {
			pods{
				on("zonal", "a", mounting("zonal")), on("labelled", "c", mounting("labelled")), on("unbound", "a", mounting("absent")),
				on("reader", "b", mounting("shared")), on("writer", "b", mounting("shared")),
			},
			func(w *world) {
				w.addVolume("zonal", reachedFrom(zone, "1"))
				w.addVolume("labelled", func(v *corev1.PersistentVolume) { v.Labels = pairs(corev1.LabelFailureDomainBetaZone + "=2__3") })
				w.addVolume("shared")
			},
			"zonal:ab labelled:cd unbound:a reader:b writer:b", "pinned 2 pods sharing a volume",
		},
		"limits on attached volumes": {
			pods{on("x", "a", mounting("x")), on("y", "b", mounting("y"))},
			func(w *world) {
				w.addVolume("x")
				w.addVolume("y")
				w.addDriver("a", 1)
				w.addDriver("b", 2)
				w.addDriver("c", 1)
			},
			"x:abc y:bc", "",
		},
		"in-tree disks count against the limit of the driver that serves them": {
			pods{on("x", "a", mounting("x")), on("old", "b", mounting("old")), on("inline", "c", func(p *corev1.Pod) {
				p.Spec.Volumes = []corev1.Volume{{VolumeSource: corev1.VolumeSource{AWSElasticBlockStore: &corev1.AWSElasticBlockStoreVolumeSource{}}}}
			})},
			func(w *world) {
				const ebs = "ebs.csi.aws.com"
				w.addVolume("x", func(v *corev1.PersistentVolume) { v.Spec.CSI.Driver = ebs })
				w.addVolume("old", func(v *corev1.PersistentVolume) {
					v.Spec.CSI, v.Spec.AWSElasticBlockStore = nil, &corev1.AWSElasticBlockStoreVolumeSource{}
				})
				for k, n := range w.nodes {
					w.addDriver(n.Name, 1)
					w.csiNodes[k].Spec.Drivers[0].Name = ebs
				}
			},
			"x:ad old:bd inline:c", "pinned 1 pod with an unbound or ephemeral volume, or a disk with no claim",
		},
		"without the right to list namespaces": {
			pods{on("db", "a", avoiding(term("app=web", host, inSelected("tier=front")))), on("web", "c", in("green"))},
			func(w *world) { w.forbidden = []kind{namespaceKind} },
			"db:a green/web:bcd", "default/db; the right to list namespaces would free them",
		},
	} {
		t.Run(name, func(t *testing.T) { c.check(t, Options{IgnorePreferences: true}) })
	}
}

func TestRequestsCountAsInTheScheduler(t *testing.T) {
	s := mustTake(t, &world{nodes: nodes{newNode("a", "cpu=64", "")}, pods: pods{
		newPod("init", "a", "cpu=1", func(p *corev1.Pod) { p.Spec.InitContainers = []corev1.Container{container("i", "cpu=3")} }),
		newPod("sidecar", "a", "cpu=1", func(p *corev1.Pod) {
			p.Spec.InitContainers = []corev1.Container{container("s", "cpu=3")}
			p.Spec.InitContainers[0].RestartPolicy = new(corev1.ContainerRestartPolicyAlways)
		}),
		newPod("overhead", "a", "cpu=1", func(p *corev1.Pod) { p.Spec.Overhead = quantities("cpu=250m") }),
		newPod("whole", "a", "cpu=1", func(p *corev1.Pod) { p.Spec.Resources = &corev1.ResourceRequirements{Requests: quantities("cpu=5")} }),
		newPod("shrinking", "a", "cpu=1", func(p *corev1.Pod) {
			p.Status.ContainerStatuses = []corev1.ContainerStatus{{Name: "app", Resources: &corev1.ResourceRequirements{Requests: quantities("cpu=2")}}}
		}),
	}}, Options{})
	for j, want := range []string{"3", "4", "1250m", "5", "2"} {
		if job := s.Spec.Jobs[j]; fmt.Sprint(job.Requests) != "map[cpu:"+want+" pods:1]" {
			t.Errorf("%s requests %v, want %s cores", job.Name, job.Requests, want)
		}
	}
}

func TestEntries(t *testing.T) {
	const kind = corev1.LabelInstanceTypeStable
	for name, c := range map[string]struct {
		options Options
		nodes   nodes
		want    []string
		notice  string
	}{
		"equal nodes share an entry, the emptiest last": {
			Options{}, nodes{newNode("a", "cpu=4", "zone=1"), newNode("b", "cpu=4", "zone=2"), newNode("c", "cpu=8", "")},
			[]string{"nodes [b a] cpu=4", "c [c] cpu=8"}, "nodes: 3, entries: 2, pods: 1",
		},
		"memory that differs by a few pages is equal": {
			Options{}, nodes{newNode("a", "cpu=4 memory=16777228Ki", ""), newNode("b", "cpu=4 memory=16Gi", ""), newNode("c", "cpu=4 memory=17Gi", "")},
			[]string{"nodes [b a] cpu=4 memory=16Gi", "c [c] cpu=4 memory=17Gi"}, "",
		},
		"pools name the entries": {
			Options{Pool: "pool"}, nodes{newNode("a", "cpu=4", "pool=web", cordoned), newNode("b", "cpu=4", "pool=web"), newNode("d", "cpu=4", "")},
			[]string{"web [b] cpu=4", "unlabelled [d] cpu=4", "web/2 [a] cpu=4"}, "",
		},
		"prices, for the selected nodes": {
			Options{Nodes: labels.SelectorFromSet(pairs("pool=web")), Prices: []v1alpha1.Machine{priced("old", 0.25, ""), priced("spot", 0, "")}},
			nodes{
				newNode("a", "cpu=4", "pool=web "+kind+"=old"), newNode("b", "cpu=4", "pool=web "+kind+"=old"),
				newNode("c", "cpu=4", "pool=web "+kind+"=spot"), newNode("d", "cpu=4", ""),
			},
			[]string{"old [b a] cpu=4 at 0.25", "c [c] cpu=4 at 0"}, "",
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := mustTake(t, &world{nodes: c.nodes, pods: pods{newPod("web", "b", "cpu=1")}}, c.options)
			var got []string
			for _, m := range s.Spec.Machines {
				line := fmt.Sprint(m.Name, " ", m.Names, " cpu=", m.Allocatable["cpu"])
				if memory, ok := m.Allocatable["memory"]; ok {
					line += " memory=" + string(memory)
				}
				if m.Price != nil {
					line += fmt.Sprint(" at ", *m.Price)
				}
				got = append(got, line)
			}
			if notices := strings.Join(s.Notices, "\n"); !slices.Equal(got, c.want) || !strings.Contains(notices, c.notice) {
				t.Errorf("got %q, want %q, with the notices\n%s", got, c.want, notices)
			}
			inputOf(t, s)
		})
	}
}

func TestOptionsThatDoNotSuitTheCluster(t *testing.T) {
	w := &world{
		nodes: nodes{newNode("a", "cpu=4 memory=1Gi", "pool=web "+corev1.LabelInstanceTypeStable+"=m5.large"), newNode("b", "cpu=4", "")},
		pods:  pods{newPod("web", "a", "cpu=1")},
	}
	for want, options := range map[string]Options{
		`--resource: no node offers "memroy"; did you mean "memory"?`:           {Balance: []corev1.ResourceName{"cpu", "memroy"}},
		`--pool: no node has the label "pol"; did you mean "pool"?`:             {Pool: "pol"},
		`--node-selector: no node matches "pool=wbe"; did you mean "pool=web"?`: {Nodes: labels.SelectorFromSet(pairs("pool=wbe"))},
		`--prices: there is no price for "m5.large", the instance type of a`:    {Prices: []v1alpha1.Machine{priced("m5.larg", 1, "")}},
		`instance-type is missing on b`:                                         {Prices: []v1alpha1.Machine{priced("m5.large", 1, "")}},
	} {
		_, err := w.take(options)
		if _, usage := errors.AsType[*diagnose.Error](err); !usage || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if _, err := (&world{nodes: w.nodes}).take(Options{}); err == nil {
		t.Error("a cluster with no pods gives a problem")
	}
}

func priced(name string, price float64, labels string) v1alpha1.Machine {
	return v1alpha1.Machine{Name: name, Price: &price, Labels: pairs(labels)}
}

func TestPodsWithTheRarestResourcesStayIfThereAreTooMany(t *testing.T) {
	w, offered := &world{}, "cpu=4 memory=1Gi"
	for k := range model.MaxResources {
		name := fmt.Sprintf("example.com/%c=1", 'a'+k)
		offered, w.pods = offered+" "+name, append(w.pods, newPod(fmt.Sprint("p", k), "a", name))
	}
	w.nodes = nodes{newNode("a", offered, ""), newNode("b", offered, "")}
	if got := reachOf(t, mustTake(t, w, Options{})); !strings.HasSuffix(got, "p12:ab p13:a p14:a p15:a") {
		t.Errorf("got %s", got)
	}
}

// Each pod avoids another node, which takes more labels than a problem should have.
func TestTooManySetsOfNodesAreCutShort(t *testing.T) {
	const count = mostLabels + 20
	w := &world{}
	for i := range count {
		w.nodes = append(w.nodes, newNode(fmt.Sprint("n", i), "cpu=4", ""))
		w.pods = append(w.pods, newPod(fmt.Sprint("p", i), fmt.Sprint("n", (i+1)%count), "cpu=1", requiring(host, corev1.NodeSelectorOpNotIn, fmt.Sprint("n", i))))
	}
	s := mustTake(t, w, Options{})
	if notices := strings.Join(s.Notices, "\n"); !strings.Contains(notices, "so 20 pods may go only to a sample") {
		t.Errorf("the notices are\n%s", notices)
	}
	in := inputOf(t, s)
	for j := range in.Jobs {
		l, barred := limitsOf(in.Problem), int32(slices.Index(in.Machines, fmt.Sprint("n", j)))
		if l.allows(j, barred) || !l.allows(j, l.current[j]) || len(l.Allowed[l.Class[j]]) < mostNames {
			t.Fatalf("%s is allowed on %v", in.Jobs[j], s.Spec.Jobs[j].Allowed)
		}
	}
	if err := new(walked).replay(&naive{world: w}, randomSteps(t, s, rand.New(rand.NewPCG(1, 2))), false); err != nil {
		t.Error(err)
	}
}
