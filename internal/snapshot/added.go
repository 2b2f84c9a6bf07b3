package snapshot

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/normlb/normlb/internal/diagnose"
)

// addWorkloads adds the pods of Options.Add as if they were pending, in place of those that their
// workloads have today.
func (c *cluster) addWorkloads() error {
	if c.Add == nil {
		return nil
	}
	// A bare pod is a workload by itself.
	keyOf := func(p *pod) string {
		return cmp.Or(p.workload, workloadName(p.namespace, "Pod", strings.TrimPrefix(p.name, p.namespace+"/")))
	}
	running, namespaces := map[string]int{}, sets.New[string]()
	for _, p := range c.pods {
		running[keyOf(p)]++
		namespaces.Insert(p.namespace)
	}
	var added []*pod
	replaced := sets.New[string]()
	for _, w := range c.Add.workloads {
		namespace := cmp.Or(w.Namespace, c.Add.namespace)
		if namespace == "" {
			// helm template leaves it out, and a workload that is counted twice would mislead.
			homes := slices.DeleteFunc(sets.List(namespaces), func(namespace string) bool { return running[workloadName(namespace, w.kind, w.Name)] == 0 })
			if len(homes) > 1 {
				return diagnose.Errorf("--add", "the %s %s names no namespace, and runs in %s; choose one with -n", w.kind, diagnose.Quote(w.Name), strings.Join(homes, ", "))
			}
			namespace = append(homes, metav1.NamespaceDefault)[0]
		}
		key := workloadName(namespace, w.kind, w.Name)
		if replaced.Has(key) {
			return diagnose.Errorf("--add", "%s is there twice, with and without its namespace; leave one out", diagnose.Quote(key))
		}
		pods := c.podsOf(w, namespace, running[key])
		replaced.Insert(key)
		if added = append(added, pods...); len(added) > mostAdded {
			return diagnose.Errorf("--add", "the workloads have more than %s pods; add fewer", diagnose.Count(mostAdded))
		}
		if running[key] > 0 {
			c.notes[replacedWorkload].add(fmt.Sprintf("%s (%d pods, was %d)", key, len(pods), running[key]))
		} else {
			c.notes[addedWorkload].add(fmt.Sprintf("%s (%s)", key, count(len(pods), none)))
		}
	}
	c.pods = append(slices.DeleteFunc(c.pods, func(p *pod) bool { return replaced.Has(keyOf(p)) }), added...)
	if c.Add.unknown.Len() > 0 {
		c.remarks = append(c.remarks, "--add passed over kinds that are not built in, whose operators may make pods: "+strings.Join(sets.List(c.Add.unknown), ", "))
	}
	return nil
}

// podsOf makes the pods of a workload that has so many today.
func (c *cluster) podsOf(w *addition, namespace string, today int) (pods []*pod) {
	if _, known := c.namespaces[namespace]; !known {
		c.namespaces[namespace] = map[string]string{corev1.LabelMetadataName: namespace}
	}
	if w.kind == "DaemonSet" {
		return c.daemonsOf(w.pod(namespace, 0))
	}
	replicas := max(today, 1)
	if w.replicas != nil {
		replicas = int(*w.replicas)
	}
	if least := int(c.Add.least[workloadName(w.Namespace, w.kind, w.Name)]); least > 0 && replicas > 0 {
		replicas = min(max(replicas, least, today), mostAdded)
	}
	for k := range replicas {
		made := w.pod(namespace, k)
		// A volume that does not exist yet is made where the pod lands. Without the claims, there is no
		// telling whether a workload that runs has one.
		before := len(made.Spec.Volumes)
		made.Spec.Volumes = slices.DeleteFunc(made.Spec.Volumes, func(v corev1.Volume) bool {
			claim, unknown := v.PersistentVolumeClaim, today > 0 && c.forbidden.Has(claimKind)
			return v.Ephemeral != nil || claim != nil && !unknown && c.storage.claims[namespace+"/"+claim.ClaimName] == ""
		})
		p := &pod{replica: c.replicaOf(made), name: namespace + "/" + made.Name, nodeName: made.Spec.NodeName, added: true}
		if len(made.Spec.Volumes) < before {
			c.notes[newVolume].add(p.name)
		}
		if p.demand.amounts[corev1.ResourceCPU] == 0 && p.demand.amounts[corev1.ResourceMemory] == 0 {
			c.notes[noRequests].add(p.name)
		}
		if p.nodeName != "" {
			p.hold, p.node = namesNode, firstOf(c.nodes, func(n *node) bool { return n.Name == p.nodeName })
		}
		pods = append(pods, p)
	}
	return pods
}

// daemonsOf puts a pod on each node that a DaemonSet would. Its controller adds tolerations for the
// taints that Kubernetes itself sets.
func (c *cluster) daemonsOf(made *corev1.Pod) (pods []*pod) {
	r, rule := c.replicaOf(made), c.nodeRuleOf(made)
	for _, n := range c.nodes {
		if rule.selects(n.Node) && rule.tolerates(&corev1.Node{Spec: corev1.NodeSpec{Taints: lastingTaints(n)}}) {
			pods = append(pods, &pod{replica: r, name: r.workload + "@" + n.Name, nodeName: n.Name, node: n, added: true, unsettled: true})
		}
	}
	return pods
}

// lastingTaints are those that are not about a node's present condition.
func lastingTaints(n *node) []corev1.Taint {
	return slices.DeleteFunc(slices.Clone(n.Spec.Taints), func(taint corev1.Taint) bool {
		return strings.HasPrefix(taint.Key, "node.kubernetes.io/") || taint.Effect == corev1.TaintEffectPreferNoSchedule
	})
}

// grow adds replicas to each Deployment or ReplicaSet, rounded up as an autoscaler does. They copy its
// largest pod, which matters during a rollout. One whose pods are all pending today would only fail again.
func (c *cluster) grow() error {
	if c.Grow <= 1 {
		return nil
	}
	before := len(c.pods)
	for _, pods := range byWorkload(c.pods) {
		kind, name, _ := strings.Cut(strings.TrimPrefix(pods[0].workload, pods[0].namespace+"/"), "/")
		models := slices.DeleteFunc(slices.Clone(pods), func(p *pod) bool { return !p.added && (p.node == nil || p.unsettled || !p.node.takesPart) })
		if kind != "Deployment" && kind != "ReplicaSet" || len(models) == 0 {
			continue
		}
		model := slices.MaxFunc(models, func(a, b *pod) int {
			return cmp.Compare(a.demand.amounts[c.Balance[0]], b.demand.amounts[c.Balance[0]])
		})
		const rounding = 1e-9 // 10 × 1.1 is 11
		more := math.Ceil(float64(len(pods))*c.Grow-rounding) - float64(len(pods))
		if float64(len(c.pods))+more > mostAdded {
			return diagnose.Errorf("--grow", "that makes more than %s pods; give a factor such as 1.3, for 30%% more", diagnose.Count(mostAdded))
		}
		for k := range int(more) {
			c.pods = append(c.pods, &pod{replica: model.replica, name: model.namespace + "/" + newName(name, len(pods)+k), added: true, grown: true})
		}
	}
	if len(c.pods) == before {
		return diagnose.Errorf("--grow", "no Deployment has a pod on these nodes, so nothing grows; add workloads with --add")
	}
	c.remarks = append(c.remarks, fmt.Sprintf("--grow added %s, rounding each Deployment up", count(len(c.pods)-before, none)))
	return nil
}

// byWorkload returns the pods of each workload, but for the fixed ones.
func byWorkload(pods []*pod) (workloads [][]*pod) {
	place := map[string]int{}
	for _, p := range pods {
		if p.workload == "" || p.fixed {
			continue
		}
		if _, known := place[p.workload]; !known {
			place[p.workload], workloads = len(workloads), append(workloads, nil)
		}
		workloads[place[p.workload]] = append(workloads[place[p.workload]], p)
	}
	return workloads
}

// checkAdded refuses to leave out a pod that was asked about, since the answer would be that all fits.
func (c *cluster) checkAdded() error {
	var mistakes diagnose.List
	told := sets.New[string]()
	for _, p := range c.leftOut {
		if !p.added || p.grown || p.fixed || told.Has(cmp.Or(p.workload, p.name)) {
			continue
		}
		told.Insert(cmp.Or(p.workload, p.name))
		why := explanations[p.leftOut].note
		if p.leftOut == homeless && p.feasible == c.noNodes {
			why = "no node suits its selector, tolerations and volumes"
		} else if p.leftOut == homeless {
			why = "no node is sure to suit its pod affinity, anti-affinity and topology spread"
		}
		mistakes.Addf("--add", "%s cannot be placed: %s", diagnose.Quote(p.name), why)
	}
	return mistakes.Err()
}
