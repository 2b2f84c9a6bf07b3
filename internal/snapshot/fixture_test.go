package snapshot

import (
	"fmt"
	"math/rand/v2"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

const gpu corev1.ResourceName = "example.com/gpu"

// amounts parses "cpu=4 memory=16Gi".
func amounts(text string) corev1.ResourceList {
	list := corev1.ResourceList{}
	for name, amount := range pairs(text) {
		list[corev1.ResourceName(name)] = resource.MustParse(amount)
	}
	return list
}

// pairs parses "a=b c=d".
func pairs(text string) map[string]string {
	result := map[string]string{}
	for pair := range strings.FieldsSeq(text) {
		key, value, _ := strings.Cut(pair, "=")
		result[key] = value
	}
	return result
}

func with[T any](object *T, changes []func(*T)) *T {
	for _, change := range changes {
		change(object)
	}
	return object
}

func newNode(name, allocatable, labels string, changes ...func(*corev1.Node)) *corev1.Node {
	return with(&corev1.Node{
		ObjectMeta: metav1.ObjectMeta{Name: name, Labels: pairs(labels)},
		Status:     corev1.NodeStatus{Capacity: amounts(allocatable), Allocatable: amounts(allocatable)},
	}, changes)
}

func cordoned(n *corev1.Node) { n.Spec.Unschedulable = true }

func tainted(key string, effect corev1.TaintEffect) func(*corev1.Node) {
	return func(n *corev1.Node) { n.Spec.Taints = append(n.Spec.Taints, corev1.Taint{Key: key, Effect: effect}) }
}

func container(name, requests string) corev1.Container {
	return corev1.Container{Name: name, Image: "localhost/app:1", Resources: corev1.ResourceRequirements{
		Requests: amounts(requests), Limits: amounts(requests),
	}}
}

func newPod(name, node, requests string, changes ...func(*corev1.Pod)) *corev1.Pod {
	return with(&corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: name},
		Spec:       corev1.PodSpec{NodeName: node, Containers: []corev1.Container{container("app", requests)}},
	}, changes)
}

func ownedBy(kind string) func(*corev1.Pod) {
	return func(p *corev1.Pod) {
		p.OwnerReferences = []metav1.OwnerReference{{APIVersion: "apps/v1", Kind: kind, Name: "owner", UID: "1", Controller: new(true)}}
	}
}

func static(p *corev1.Pod) { p.Annotations = map[string]string{corev1.MirrorPodAnnotationKey: "1"} }

func selecting(labels string) func(*corev1.Pod) {
	return func(p *corev1.Pod) { p.Spec.NodeSelector = pairs(labels) }
}

func tolerating(key string) func(*corev1.Pod) {
	return func(p *corev1.Pod) {
		p.Spec.Tolerations = append(p.Spec.Tolerations, corev1.Toleration{Key: key, Operator: corev1.TolerationOpExists})
	}
}

func requiring(key string, operator corev1.NodeSelectorOperator, values ...string) func(*corev1.Pod) {
	return func(p *corev1.Pod) {
		p.Spec.Affinity = &corev1.Affinity{NodeAffinity: &corev1.NodeAffinity{
			RequiredDuringSchedulingIgnoredDuringExecution: &corev1.NodeSelector{NodeSelectorTerms: []corev1.NodeSelectorTerm{{
				MatchExpressions: []corev1.NodeSelectorRequirement{{Key: key, Operator: operator, Values: values}},
			}}},
		}}
	}
}

// fleet generates a cluster of four pools in three zones. One node in a hundred is cordoned, each
// runs two DaemonSet pods, and the other pods belong to workloads of up to 60 equal replicas that
// lie on random nodes with room for them.
func fleet(nodeCount, podCount int) ([]*corev1.Node, []*corev1.Pod) {
	random := rand.New(rand.NewPCG(1, 2))
	pools := []struct {
		name              string
		percent           int
		millicores, gibis int
	}{{"general", 60, 15890, 60}, {"compute", 25, 31850, 60}, {"memory", 10, 7910, 124}, {"batch", 5, 63770, 250}}

	var nodes []*corev1.Node
	var pods []*corev1.Pod
	free := map[string]int{}
	// hosts holds the nodes that each kind of workload may use.
	hosts := map[string][]string{}
	for _, pool := range pools {
		for k := range nodeCount * pool.percent / 100 {
			name, zone := fmt.Sprintf("%s-%04x", pool.name, k*40503%65536), fmt.Sprintf("zone-%d", k%3)
			n := newNode(name, fmt.Sprintf("cpu=%dm memory=%dKi pods=110", pool.millicores, pool.gibis<<20-4*random.IntN(8)),
				fmt.Sprintf("pool=%s zone=%s kubernetes.io/hostname=%s", pool.name, zone, name))
			n.Spec.Unschedulable = len(nodes)%100 == 99
			if pool.name == "batch" {
				tainted("batch", corev1.TaintEffectNoSchedule)(n)
			} else {
				hosts[""] = append(hosts[""], name)
			}
			hosts["pool="+pool.name] = append(hosts["pool="+pool.name], name)
			hosts["pool="+pool.name+" zone="+zone] = append(hosts["pool="+pool.name+" zone="+zone], name)
			free[name] = pool.millicores - 350
			nodes = append(nodes, n)
			pods = append(pods,
				newPod("logs-"+name, name, "cpu=100m memory=200Mi", ownedBy("DaemonSet")),
				newPod("network-"+name, name, "cpu=250m memory=128Mi", ownedBy("DaemonSet")))
		}
	}

	millicores := []int{0, 10, 50, 100, 100, 100, 150, 200, 250, 250, 300, 500, 500, 750, 1000, 1500, 2000}
	selectors := []string{"pool=batch", "pool=batch", "pool=memory", "pool=compute", "pool=compute zone=zone-0", "pool=general"}
	for workload := 0; len(pods) < podCount; workload++ {
		request, selector := millicores[random.IntN(len(millicores))], ""
		if k := random.IntN(5 * len(selectors)); k < len(selectors) {
			selector = selectors[k]
		}
		requests := fmt.Sprintf("cpu=%dm memory=%dMi", request, 64<<random.IntN(6))
		for replica := range min(1+random.IntN(60), podCount-len(pods)) {
			// A pod that finds no room stays pending.
			node := ""
			for try := 0; try < 100 && node == ""; try++ {
				if name := hosts[selector][random.IntN(len(hosts[selector]))]; free[name] >= request {
					node = name
					free[name] -= request
				}
			}
			p := newPod(fmt.Sprintf("service-%d-7d9c6b5f4-%05x", workload, replica*40503%(1<<20)), node, requests,
				ownedBy("ReplicaSet"), selecting(selector))
			if selector == "pool=batch" {
				tolerating("batch")(p)
			}
			pods = append(pods, p)
		}
	}
	return nodes, pods
}

// snapshotOf is Take without an API server.
func snapshotOf(options Options, nodes []*corev1.Node, pods []*corev1.Pod) (*Snapshot, error) {
	c := newCluster(options)
	for _, p := range pods {
		if err := c.addPod(p); err != nil {
			return nil, err
		}
	}
	for _, n := range nodes {
		if err := c.addNode(n); err != nil {
			return nil, err
		}
	}
	return c.snapshot()
}
