package snapshot

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/normlb/normlb/api/v1alpha1"
)

const arch = corev1.LabelArchStable

func runsOnce(p *corev1.Pod) { p.Spec.RestartPolicy = corev1.RestartPolicyNever }

func stateful(p *corev1.Pod) { p.OwnerReferences = owners("StatefulSet", p.Labels["app"]) }

func unready(p *corev1.Pod) {
	p.Status.Conditions = []corev1.PodCondition{{Type: corev1.PodReady, Status: corev1.ConditionFalse}}
}

func usingDisk(readOnly bool) change {
	return func(p *corev1.Pod) {
		p.Spec.Volumes = []corev1.Volume{{Name: "data", VolumeSource: corev1.VolumeSource{HostPath: &corev1.HostPathVolumeSource{Path: "/data"}}}}
		p.Spec.Containers[0].VolumeMounts = []corev1.VolumeMount{{Name: "data", MountPath: "/data", ReadOnly: readOnly}}
	}
}

func usingScratch(p *corev1.Pod) {
	p.Spec.Volumes = []corev1.Volume{{Name: "tmp", VolumeSource: corev1.VolumeSource{EmptyDir: &corev1.EmptyDirVolumeSource{}}}}
}

func managedBy(manager, subresource, fields string) change {
	return func(p *corev1.Pod) {
		p.ManagedFields = []metav1.ManagedFieldsEntry{{Manager: manager, Subresource: subresource, FieldsV1: metav1.NewFieldsV1(fields)}}
	}
}

// madeFor ties a pod to a node as the DaemonSet controller does.
func madeFor(node string) change {
	return func(p *corev1.Pod) {
		affinityOf(p).NodeAffinity = &corev1.NodeAffinity{RequiredDuringSchedulingIgnoredDuringExecution: &corev1.NodeSelector{
			NodeSelectorTerms: []corev1.NodeSelectorTerm{{MatchFields: []corev1.NodeSelectorRequirement{
				{Key: metav1.ObjectNameField, Operator: corev1.NodeSelectorOpIn, Values: []string{node}},
			}}},
		}}
	}
}

func shunning(t corev1.PodAffinityTerm) change {
	return func(p *corev1.Pod) {
		affinityOf(p).PodAntiAffinity.PreferredDuringSchedulingIgnoredDuringExecution = []corev1.WeightedPodAffinityTerm{{Weight: 100, PodAffinityTerm: t}}
	}
}

func anyway(c *corev1.TopologySpreadConstraint) {
	c.WhenUnsatisfiable, c.MinDomains = corev1.ScheduleAnyway, nil
}

func notReady(n *corev1.Node) {
	n.Status.Conditions = []corev1.NodeCondition{{Type: corev1.NodeReady, Status: corev1.ConditionUnknown}}
}

func inTree(zoneName string) func(*corev1.PersistentVolume) {
	return func(v *corev1.PersistentVolume) {
		v.Spec.CSI, v.Spec.AWSElasticBlockStore = nil, &corev1.AWSElasticBlockStoreVolumeSource{VolumeID: "vol-1"}
		reachedFrom(zone, zoneName)(v)
	}
}

func TestNoPlanHarmsAPod(t *testing.T) {
	const nodeField = `{"f:spec":{"f:nodeName":{}}}`
	for name, c := range map[string]reachCase{
		"work that would be lost": {
			pods{
				on("argo", "a", runsOnce), on("job", "a", func(p *corev1.Pod) { p.OwnerReferences = owners("Job", "job") }),
				on("safe", "b", runsOnce, marked(safeToEvict+"=true")), on("ci", "b", runsOnce), on("next", "", runsOnce),
			},
			nil, "argo:a job:a safe:abcd ci:abcd next:abcd", "pinned 2 pods whose work would be lost",
		},
		"data on the node": {
			pods{
				on("cache", "a", usingDisk(false)), on("reader", "a", usingDisk(true)), on("ci", "b", usingDisk(false)),
				on("logs", "b", usingDisk(false), marked(safeToEvictVolumes+"=tmp,data")), on("mesh", "c", usingScratch),
			},
			nil, "cache:a reader:abcd ci:abcd logs:abcd mesh:abcd", "1 pod may move, and would lose what is in an emptyDir: default/mesh",
		},
		"--pin wins, and --movable frees nothing else": {
			pods{on("db", "a", marked(safeToEvict+"=true")), on("ci", "b", bare)}, nil, "db:a ci:b", "pinned 1 pod by --pin",
		},
		"pods that would not come back where the plan has them": {
			pods{
				on("named", "a", managedBy("kube-controller-manager", "", nodeField)), on("restored", "a", managedBy("velero", "", nodeField)),
				on("k3s", "b", managedBy("k3s", "", `{"f:metadata":{"f:generateName":{}},"f:spec":{"f:nodeName":{}}}`)),
				on("any", "b", tolerating("")), on("batch", "c", func(p *corev1.Pod) { p.Spec.SchedulerName = "volcano" }),
				on("shrunk", "d", managedBy("vpa", "resize", "{}")), on("dumped", "d", func(p *corev1.Pod) { p.Generation = 2 }),
			},
			nil, "named:a restored:abcd k3s:b any:b batch:c shrunk:d dumped:d", "pinned 2 pods resized in place",
		},
		"a dead node is no room, and its pods must move": {
			pods{on("web", "a"), on("job", "a", runsOnce), on("bare", "a", bare), on("guarded", "a"), on("other", "b")},
			func(w *world) { notReady(w.nodes[0]); w.addBudget("spent", "app=guarded", 0) },
			"web:bcd job:bcd guarded:bcd other:bcd", "left out 1 pod that cannot leave a dead node: default/bare",
		},
		"nodes that are being removed": {
			pods{on("x", "a"), on("y", "b"), on("z", "c"), on("job", "c", runsOnce)},
			func(w *world) {
				tainted("ToBeDeletedByClusterAutoscaler", corev1.TaintEffectNoSchedule)(w.nodes[0])
				w.nodes[1].DeletionTimestamp = &metav1.Time{}
				tainted("karpenter.sh/disrupted", corev1.TaintEffectNoSchedule)(w.nodes[2])
			},
			"x:d y:d z:d job:c", "3 nodes dead or being removed",
		},
		"a taint that is tolerated only for some seconds": {
			pods{on("brief", "a", tolerating("spot"), func(p *corev1.Pod) { p.Spec.Tolerations[0].TolerationSeconds = new(int64(300)) }), on("hardy", "b", tolerating("spot"))},
			func(w *world) { tainted("spot", corev1.TaintEffectNoExecute)(w.nodes[0]) },
			"brief:bcd hardy:abcd", "",
		},
		"virtual nodes": {
			pods{on("web", "a"), on("burst", "c"), on("lambda", "d")},
			func(w *world) {
				w.nodes[2].Labels["type"], w.nodes[3].Labels["eks.amazonaws.com/compute-type"] = "virtual-kubelet", "fargate"
			},
			"web:ab", "left out 2 nodes that only stand for a service",
		},
		"operating systems and architectures": {
			pods{
				on("plain", "a"), on("named", "a", requiring(arch, corev1.NodeSelectorOpIn, "amd64", "arm64")),
				on("mixed-0", "b"), on("mixed-1", "c"), on("broken-0", "b"), on("broken-1", "c", unready), on("plain-1", ""),
			},
			func(w *world) {
				for k, platform := range []string{"linux amd64", "linux amd64", "linux arm64", "windows amd64"} {
					w.nodes[k].Labels[corev1.LabelOSStable], w.nodes[k].Labels[arch], _ = strings.Cut(platform, " ")
				}
			},
			"plain:ab named:abc mixed-0:abc mixed-1:abc broken-0:ab broken-1:abc plain-1:ab", "kept on their operating system and architecture",
		},
		"a DaemonSet's pod has its room while it waits or restarts": {
			pods{newPod("big", "a", "cpu=4"), on("agent-b", "", daemon, madeFor("b")), on("agent-c", "c", daemon, deleted)}, nil, "big:ad", "existing load: 2",
		},
		"a pending pod gets no room that a step is to use": {
			pods{newPod("big", "", "cpu=3500m"), newPod("x", "a", "cpu=2"), on("y", "a"), newPod("z", "b", "cpu=2"), on("v", "b"), on("w", "c"), on("u", "d")},
			nil, "x:a y:abc z:b v:abc w:c u:abcd", "pinned 3 pods whose room a pending pod would take",
		},
		"a pending replica would take the seat of one that moves": {
			append(replicas("ac", avoiding(term("app=web", zone))), on("web-2", "", avoiding(term("app=web", zone))), on("other", "a")),
			nil, "web-0:a web-1:c other:abcd", "left out 1 pod waiting for a node",
		},
		"a pod that waits for a volume holds nothing up": {pods{on("web", "a"), on("stuck", "", mounting("absent"))}, nil, "web:abcd", "default/stuck"},
		"a StatefulSet's pod that is restarting":         {pods{newPod("pg-0", "a", "cpu=4", stateful, deleted), on("web", "b")}, nil, "pg-0:a web:bcd", "StatefulSet is replacing"},
		"in-tree volumes": {
			pods{on("gp2", "a", mounting("gp2"))},
			func(w *world) {
				w.addVolume("gp2", inTree("1"))
				// Where a driver serves the disk, the driver's own label counts.
				for k, n := range w.nodes {
					w.addDriver(n.Name, 25)
					w.csiNodes[k].Annotations = pairs(corev1.MigratedPluginsAnnotationKey + "=kubernetes.io/aws-ebs")
					w.csiNodes[k].Spec.Drivers[0].Name, n.Labels["topology.ebs.csi.aws.com/zone"] = "ebs.csi.aws.com", "1212"[k:k+1]
				}
			},
			"gp2:ac", "",
		},
		"agents that no DaemonSet owns": {pods{newPod("big", "a", "cpu=4"), on("agent", "b", bare, marked(agentMark+"=true"))}, nil, "big:acd", "existing load: 1"},
		"unready pods under a spent budget": {
			pods{on("always-0", "a", unready), on("always-1", "a"), on("healthy", "b", unready), on("ailing", "c", unready)},
			func(w *world) {
				for _, app := range []string{"always", "healthy", "ailing"} {
					w.addBudget(app, "app="+app, 0)
				}
				w.budgets[0].Spec.UnhealthyPodEvictionPolicy = new(policyv1.AlwaysAllow)
				w.budgets[1].Status.CurrentHealthy, w.budgets[1].Status.DesiredHealthy = 1, 1
			},
			"always-0:abcd always-1:a healthy:abcd ailing:c", "",
		},
		"an even spread by node is not crowded": {
			replicas("aabbccdd", spreading("app=web", host, 1)), nil,
			"web-0:a web-1:a web-2:b web-3:b web-4:c web-5:c web-6:d web-7:d", "counts an emptied node until it is deleted",
		},
		"a pending replica goes to the emptiest zone": {
			append(replicas("aac", spreading("app=web", zone, 1)), on("web-3", "", spreading("app=web", zone, 1))), nil, "web-0:ab web-1:ab web-2:cd web-3:cd", "",
		},
	} {
		options := Options{IgnorePreferences: true, Pin: labels.Set{"app": "db"}.AsSelector(), Movable: labels.Set{"app": "ci"}.AsSelector()}
		t.Run(name, func(t *testing.T) { c.check(t, options) })
	}
}

func TestReplicasStayApart(t *testing.T) {
	for name, c := range map[string]reachCase{
		"in two zones":                 {replicas("aac"), nil, "web-0:abcd web-1:abcd web-2:cd", "--ignore-preferences frees them"},
		"on two nodes":                 {replicas("ab"), nil, "web-0:acd web-1:bcd", ""},
		"on one node":                  {replicas("aa"), nil, "web-0:abcd web-1:abcd", ""},
		"preferred anti-affinity":      {replicas("abc", shunning(term("app=web", host))), nil, "web-0:ad web-1:bd web-2:cd", ""},
		"unless it is broken today":    {replicas("aacd", shunning(term("app=web", host))), nil, "web-0:abcd web-1:abcd web-2:abcd web-3:abcd", ""},
		"preferred between workloads":  {pods{on("db", "a", shunning(term("app=web", zone))), on("web", "c")}, nil, "db:ab web:cd", ""},
		"ScheduleAnyway by zone":       {replicas("aabcc", spreading("app=web", zone, 1, anyway)), nil, "web-0:abcd web-1:ab web-2:ab web-3:cd web-4:cd", ""},
		"unless it is uneven today":    {replicas("aabbcd", spreading("app=web", zone, 1, anyway)), nil, "web-0:abcd web-1:abcd web-2:abcd web-3:abcd web-4:abcd web-5:abcd", ""},
		"ScheduleAnyway holds no node": {replicas("aabcd", spreading("app=web", host, 1, anyway)), nil, "web-0:abcd web-1:abcd web-2:bcd web-3:bcd web-4:bcd", ""},
		"a pod that must move does so": {replicas("ac"), func(w *world) { notReady(w.nodes[0]); notReady(w.nodes[1]) }, "web-0:cd web-1:cd", ""},
		"and keeps its zone if it can": {replicas("ac"), func(w *world) { notReady(w.nodes[0]) }, "web-0:b web-1:cd", ""},
	} {
		t.Run(name, func(t *testing.T) { c.check(t, Options{}) })
	}
	t.Run("a hard rule spares a second one", func(t *testing.T) {
		s := mustTake(t, reachCase{pods: replicas("aacc", spreading("app=web", zone, 1), shunning(term("app=web", zone)))}.world(), Options{})
		if rules := inputOf(t, s).Problem.Limits.Spread; len(rules) != 1 {
			t.Errorf("the rules are %v", rules)
		}
	})
	t.Run("with replicas on nodes that take no part", func(t *testing.T) {
		reachCase{replicas("ac"), nil, "web-0:ab", ""}.check(t, Options{Nodes: must(labels.Parse(host + "!=c"))})
	})
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestNodesThatStayEvenIfEmpty(t *testing.T) {
	w := &world{pods: pods{on("web", "plain"), on("agent", "guarded", daemon, marked(doNotDisrupt+"=true")), on("logs", "plain", daemon, marked(safeToEvict+"=false"))}}
	annotated := func(text string) func(*corev1.Node) { return func(n *corev1.Node) { n.Annotations = pairs(text) } }
	w.nodes = nodes{
		newNode("plain", "cpu=4", ""), newNode("spare", "cpu=4", "", annotated(doNotDisrupt+"=false")), newNode("guarded", "cpu=4", ""),
		newNode("bastion", "cpu=4", "", annotated("cluster-autoscaler.kubernetes.io/scale-down-disabled=true")),
		newNode("karpenter", "cpu=4", "", annotated(doNotDisrupt+"=true")), newNode("gone", "cpu=4", "", annotated(doNotDisrupt+"=true"), notReady),
		newNode("k3s", "cpu=4", "node-role.kubernetes.io/control-plane=true"), newNode("etcd", "cpu=4", "node-role.kubernetes.io/etcd=true", notReady),
	}
	s := mustTake(t, w, Options{})
	s.Spec.Capacity = &v1alpha1.Capacity{Target: 0.85}
	in := inputOf(t, s)
	var kept []string
	for _, rule := range in.Problem.Limits.Keep {
		for _, i := range rule.Machines[:min(rule.Min, len(rule.Machines))] {
			kept = append(kept, in.Machines[i])
		}
	}
	if slices.Sort(kept); fmt.Sprint(kept) != "[bastion etcd guarded k3s karpenter]" || !in.Problem.Limits.Receivers {
		t.Errorf("%v are kept, and the target is for %s", kept, s.Spec.TargetScope)
	}
}

func TestAPinnedJobSaysWhyAndWhereItCouldRun(t *testing.T) {
	s := mustTake(t, reachCase{pods: pods{
		on("job", "a", runsOnce, selecting(zone+"=1")), on("device", "c", claimingDevice), on("both", "d", runsOnce, mounting("absent")),
		on("db-0", "a", bare, avoiding(term("app=db", host))), on("db-1", "b", bare, avoiding(term("app=db", host))),
	}}.world(), Options{})
	if job := s.Spec.Jobs[0]; !job.Pinned || job.Note != "it does not restart, so its work would be lost" {
		t.Errorf("got %+v", job)
	}
	for j := range s.Spec.Jobs {
		s.Spec.Jobs[j].Pinned = false
	}
	if got, want := reachOf(t, s), "job:ab device:c both:d db-0:acd db-1:bcd"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestAnnotations(t *testing.T) {
	cost := func(text string) change { return marked(v1alpha1.MoveCostAnnotation + "=" + text) }
	w := reachCase{pods: pods{
		on("a", "a", cost("20")), on("b", "a", cost("2Ki")), on("c", "b", cost("0")), on("d", "b", cost("-1")), on("e", "c", cost("0.5")),
		on("f", "c", cost("1e999999999")), newPod("huge", "", "cpu=9"), on("stuck", "", claimingDevice),
	}}.world()
	w.addNamespace(metav1.NamespaceSystem, "")
	w.namespaces[0].UID, w.nodes[0].Labels["karpenter.sh/nodepool"] = "uid", "general"
	given := Options{Balance: []corev1.ResourceName{"memory"}, Nodes: must(labels.Parse(zone)), Pin: must(labels.Parse("app in (x,y)")), IgnorePreferences: true}
	s := mustTake(t, w, given)

	var costs []string
	for _, job := range s.Spec.Jobs {
		if job.MoveCost != nil {
			costs = append(costs, fmt.Sprint(*job.MoveCost))
		}
	}
	notices := strings.Join(s.Notices, "\n")
	if fmt.Sprint(costs) != "[20 2048 0]" || !strings.Contains(notices, "move-cost on 3 pods") || !strings.Contains(notices, `--pin "app in (x,y)" matches no pod`) {
		t.Errorf("the costs are %v, with\n%s", costs, notices)
	}
	for key, want := range map[string]string{
		v1alpha1.ClusterAnnotation: "uid", v1alpha1.PoolLabelAnnotation: "karpenter.sh/nodepool",
		v1alpha1.LeftOutAnnotation: `{"count":2,"pods":[{"name":"default/stuck","reason":"it has dynamic resource claims"},{"name":"default/huge","reason":"no node is sure to take it"}]}`,
	} {
		if got := s.Annotations[key]; got != want {
			t.Errorf("%s is %s", key, got)
		}
	}
	if got, isSnapshot, err := OptionsOf(s.Annotations); !isSnapshot || err != nil || fmt.Sprint(got) != fmt.Sprint(given) {
		t.Errorf("the options come back as %v, %v", got, err)
	}
}

func TestAnExpiredListStartsAgain(t *testing.T) {
	w := reachCase{pods: replicas("ab")}.world()
	for expiries, wantPods := range map[int]int{attempts - 1: 2, attempts: 0} {
		from := w.lists()
		from[podKind] = func(_ context.Context, options metav1.ListOptions) (runtime.Object, error) {
			if options.Continue == "" {
				return &corev1.PodList{ListMeta: metav1.ListMeta{Continue: "more"}, Items: []corev1.Pod{*w.pods[0]}}, nil
			} else if expiries--; expiries >= 0 {
				return nil, apierrors.NewResourceExpired("the provided continue parameter is too old")
			}
			return &corev1.PodList{Items: []corev1.Pod{*w.pods[1]}}, nil
		}
		if c, err := read(t.Context(), from, Options{}); (err != nil) != (wantPods == 0) || err == nil && len(c.pods) != wantPods {
			t.Errorf("got %d pods and %v, want %d", len(c.pods), err, wantPods)
		}
	}
}
