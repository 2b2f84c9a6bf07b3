package snapshot

import (
	"fmt"
	"math/rand/v2"
	"slices"

	corev1 "k8s.io/api/core/v1"
)

type change = func(*corev1.Pod)

// mustStay labels the generated pods that no plan may move.
const mustStay = "must-stay"

// generator makes a cluster with every rule that a snapshot knows.
type generator struct {
	*rand.Rand
	// prefix keeps the names of nodes and volumes apart from those of earlier clusters.
	prefix string
	// taintsCount lets topology spread skip tainted nodes. A cordon then changes its counts.
	taintsCount bool

	// world has the nodes and their own pods, and waiting the pods for a scheduler to place.
	world   *world
	waiting []*corev1.Pod
	// millicores is what the nodes have left.
	millicores, workloads int
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

// generate adds the nodes, a workload of each kind, and plain ones until a share of the cpu is requested.
func (g *generator) generate(nodes int, kinds []func(), share float64) {
	g.world = &world{}
	g.world.addNamespace("blue", "tier=front")
	g.world.addNamespace("green", "tier=back")
	for i := range nodes {
		g.addNode(i)
	}
	spare := int(float64(g.millicores) * (1 - share))
	g.workload(6, labelled("role=base"))
	for _, k := range g.Perm(len(kinds)) {
		kinds[k]()
	}
	for g.millicores > spare {
		g.workload(1+g.IntN(10), in(pick(g, "default", "blue", "green")))
	}
}

func (g *generator) addNode(i int) {
	name, cores := fmt.Sprint(g.prefix, "n", i), pick(g, 8, 8, 12)
	resources := fmt.Sprintf("cpu=%d memory=%dKi pods=%d", cores, pick(g, 2, 4)*cores<<20-4*g.IntN(4), pick(g, 20, 110))
	n := newNode(name, resources, fmt.Sprintf("%s=z%d rack=r%d pool=%s %s=amd64", zone, i%3, i%6, pick(g, "web", "web", "batch"), arch))
	switch {
	case i%12 == 5:
		n.Status.Allocatable[gpu] = quantities("gpus=2")["gpus"]
		n.Status.Capacity[gpu] = n.Status.Allocatable[gpu]
		tainted("gpu", corev1.TaintEffectNoSchedule)(n)
	case i == 7:
		delete(n.Labels, zone)
	case i == 10:
		n.Labels[arch] = "arm64"
	case i == 13:
		n.Annotations = pairs("cluster-autoscaler.kubernetes.io/scale-down-disabled=true")
	case i == 14:
		n.Labels["type"] = "virtual-kubelet"
		tainted("virtual-kubelet.io/provider", corev1.TaintEffectNoSchedule)(n)
	case i%12 == 2:
		g.world.pods = append(g.world.pods, newPod("probe-"+name, name, "cpu=50m", bare, marked(agentMark+"=true"), labelled("node="+name)))
	}
	agent := newPod("agent-"+name, name, "cpu=100m memory=100Mi", daemon, tolerating(""), labelled("node="+name))
	if i%4 == 0 {
		with(agent, []change{listening("", 8080), labelled("role=gateway")})
	}
	g.world.nodes, g.world.pods = append(g.world.nodes, n), append(g.world.pods, agent)
	g.world.addDriver(name, int32(1+g.IntN(2)))
	g.millicores += 1000*cores - 100
}

// next selects the pods of the next workload.
func (g *generator) next() string { return fmt.Sprint("app=w", g.workloads) }

func (g *generator) workload(replicas int, changes ...change) {
	millicores := pick(g, 100, 250, 500, 500, 1000)
	requests := fmt.Sprintf("cpu=%dm memory=%dMi", millicores, 128<<g.IntN(5))
	for k := range replicas {
		g.waiting = append(g.waiting, newPod(fmt.Sprintf("w%d-%d", g.workloads, k), "", requests, changes...))
	}
	g.millicores -= replicas * millicores
	g.workloads++
}

func (g *generator) policies() func(*corev1.TopologySpreadConstraint) {
	ignore, honour := corev1.NodeInclusionPolicyIgnore, corev1.NodeInclusionPolicyHonor
	affinity, taints, domains := pick(g, &ignore, &ignore, nil), pick(g, nil, nil, &honour), pick(g, nil, nil, new(int32(3)), new(int32(4)))
	return func(c *corev1.TopologySpreadConstraint) {
		c.NodeAffinityPolicy, c.MinDomains = affinity, domains
		if g.taintsCount {
			c.NodeTaintsPolicy = taints
		}
	}
}

// withVolume gives each replica a volume of its own.
func (g *generator) withVolume(volume func() func(*corev1.PersistentVolume)) change {
	return func(p *corev1.Pod) {
		g.world.addVolume(g.prefix+p.Name, volume())
		mounting(g.prefix + p.Name)(p)
	}
}

// kinds returns a way to add each kind of workload.
func (g *generator) kinds() []func() {
	stays := labelled(mustStay + "=yes")
	inZone := func() func(*corev1.PersistentVolume) {
		name := fmt.Sprint("z", g.IntN(3))
		return pick(g, reachedFrom(zone, name), func(v *corev1.PersistentVolume) { v.Labels = pairs(zone + "=" + name) })
	}
	onNode := func() func(*corev1.PersistentVolume) { return reachedFrom(host, pick(g, g.world.nodes...).Name) }
	return slices.Concat(g.spreadKinds(), g.affinityKinds(), []func(){
		func() { g.workload(4, selecting("pool=batch")) },
		func() { g.workload(3, requiring(zone, corev1.NodeSelectorOpNotIn, "z1")) },
		func() {
			g.workload(1, stays, pick[change](g, tolerating(corev1.TaintNodeUnschedulable), runsOnce, usingDisk(false)))
		},
		func() {
			g.workload(3, tolerating("gpu"), func(p *corev1.Pod) { p.Spec.Containers[0] = container("app", "cpu=500m example.com/gpu=1") })
		},
		func() { g.workload(3, listening(pick(g, "", "127.0.0.2"), 8080)) },
		func() { g.workload(3, listening(pick(g, "", "127.0.0.3"), 8080)) },
		func() { g.workload(6, g.withVolume(inZone)) },
		func() { g.workload(1, g.withVolume(onNode)) },
		func() {
			g.workload(2, g.withVolume(func() func(*corev1.PersistentVolume) { return inTree(fmt.Sprint("z", g.IntN(3))) }))
		},
		func() { g.workload(3, pick[change](g, usingScratch, usingDisk(true))) },
		func() { g.workload(4, shunning(term(g.next(), pick(g, host, host, zone)))) },
		func() {
			g.workload(4+g.IntN(5), spreading(g.next(), pick(g, host, zone, "rack"), 1, g.policies(), anyway))
		},
		func() {
			g.workload(1, stays, pick(g, bare, marked("karpenter.sh/do-not-disrupt=true"), marked("cluster-autoscaler.kubernetes.io/safe-to-evict=false")))
		},
		func() { g.world.addBudget("spent", g.next(), 0); g.workload(2, stays) },
		func() { g.world.addBudget("open", g.next(), 1); g.workload(3) },
		func() {
			// No driver runs here to allocate its claim.
			g.world.pods = append(g.world.pods, newPod("device", pick(g, g.world.nodes...).Name, "cpu=100m", stays, claimingDevice))
		},
	})
}

func (g *generator) spreadKinds() []func() {
	skew := func() int { return pick(g, 1, 1, 2) }
	return []func(){
		func() { g.workload(2+g.IntN(3), spreading(g.next(), zone, skew(), g.policies())) },
		func() { g.workload(6+g.IntN(9), spreading(g.next(), zone, skew(), g.policies())) },
		func() { g.workload(3+g.IntN(6), spreading(g.next(), host, skew(), g.policies())) },
		func() {
			g.workload(5+g.IntN(4), spreading(g.next(), zone, skew(), g.policies()), spreading(g.next(), pick(g, host, host, "rack"), 1, g.policies()))
		},
		func() { g.workload(5+g.IntN(4), spreading(g.next(), zone, 1, g.policies()), selecting("pool=web")) },
		func() {
			g.workload(6+g.IntN(6), spreading(g.next(), zone, 1, g.policies()), spreading(g.next(), "pool", 1, g.policies()))
		},
		func() {
			// The rule also counts pods that do not have it, and perhaps not those that do.
			g.workload(2+g.IntN(3), labelled("team=a"))
			g.workload(3+g.IntN(3), labelled("team="+pick(g, "a", "a", "a", "b")), spreading("team=a", zone, skew(), g.policies()))
		},
		func() { g.workload(2, labelled("role=gateway"), spreading("role=gateway", zone, 3, g.policies())) },
	}
}

func (g *generator) affinityKinds() []func() {
	return []func(){
		func() { g.workload(3+g.IntN(5), avoiding(term(g.next(), host))) },
		func() { g.workload(2+g.IntN(2), avoiding(term(g.next(), pick(g, zone, "rack")))) },
		func() {
			others := term(g.next(), pick(g, host, host, "rack"), pick(g, inNamespaces("blue"), inSelected("tier=front"), inSelected("")))
			g.workload(2+g.IntN(6), in("blue"))
			g.workload(2+g.IntN(3), in("green"), avoiding(others))
		},
		func() {
			g.workload(2+g.IntN(3), labelled("noisy=yes"))
			g.workload(2, labelled("noisy=yes"), avoiding(term("noisy", host)))
		},
		func() { g.workload(2, avoiding(term("role=gateway", host))) },
		func() { g.workload(5, in("green"), near(term("role=base", zone, inNamespaces("default")))) },
		func() { g.workload(2, near(term("role=base", host)), near(term("app", zone))) },
		func() { g.workload(4, near(term(g.next(), pick(g, zone, "rack")))) },
		func() { g.workload(2, near(term("app=agent,role=gateway", pick(g, host, "rack")))) },
	}
}

// age does what happens to a cluster after its pods were placed, and may break their rules.
func (g *generator) age(s scheduler) {
	w := s.state()
	s.changeNode(pick(g, w.nodes...).Name, cordoned)
	s.changeNode(pick(g, w.nodes...).Name, pick(g,
		tainted("failing", corev1.TaintEffectNoExecute), tainted("old", corev1.TaintEffectNoSchedule), func(n *corev1.Node) { n.Labels["pool"] = "none" }))
	if g.IntN(4) == 0 {
		s.changeNode(pick(g, w.nodes...).Name, pick(g,
			tainted(corev1.TaintNodeUnreachable, corev1.TaintEffectNoExecute), tainted("ToBeDeletedByClusterAutoscaler", corev1.TaintEffectNoSchedule)))
	}
	for k := range 6 {
		p := pick(g, w.pods...)
		if goesWithNode(p) || p.Spec.NodeName == "" {
			continue
		}
		s.remove(p)
		if p = p.DeepCopy(); k%2 == 0 {
			// The pod waits for a node, since no scheduler of this name runs.
			p.Spec.NodeName, p.Spec.SchedulerName = "", "absent"
		} else {
			p.Spec.NodeName = pick(g, w.nodes...).Name
		}
		s.put(p)
	}
}
