package apply_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/intstr"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"

	"github.com/normlb/normlb/internal/apply"
	"github.com/normlb/normlb/internal/testenv"
	"github.com/normlb/normlb/internal/testenv/checkout"
)

// account is that of the sample CronJob. Every apply in these tests has its role and no other.
const account = "system:serviceaccount:normlb-apply:normlb-apply"

// cluster has the real API server, scheduler and controllers. Its pods are in the namespace default.
type cluster struct {
	testing.TB
	env      *testenv.Env
	client   kubernetes.Interface
	kubelets *testenv.Kubelets
	// want is how many pods the workloads ask for.
	want int
}

func newCluster(tb testing.TB) *cluster {
	c := &cluster{TB: tb, env: testenv.New(tb)}
	config := rest.CopyConfig(c.env.Config)
	config.QPS, config.ContentType = -1, runtime.ContentTypeProtobuf
	c.client = kubernetes.NewForConfigOrDie(config)
	c.env.StartScheduler(tb)
	c.env.StartControllers(tb)
	c.kubelets = testenv.StartKubelets(tb, c.client)
	c.kubectl(apply.Policy, "apply", "-f", "-", "-f", checkout.Path("config", "samples", "apply", "cronjob.yaml"))
	return c
}

// emptied returns the cluster for another test, with no nodes and no pods.
func (c *cluster) emptied(tb testing.TB) *cluster {
	c = &cluster{TB: tb, env: c.env, client: c.client, kubelets: c.kubelets}
	c.kubelets.Stall(nil)
	c.kubectl("", "delete", "--all", "--wait=false", "deployments,statefulsets,jobs,poddisruptionbudgets,resourcequotas")
	c.await("the pods to go", func() bool {
		c.must(c.client.CoreV1().Pods("default").DeleteCollection(c.Context(), metav1.DeleteOptions{GracePeriodSeconds: new(int64(0))}, metav1.ListOptions{}))
		sets, err := c.client.AppsV1().ReplicaSets("default").List(c.Context(), metav1.ListOptions{})
		return err == nil && len(sets.Items) == 0 && len(c.pods()) == 0
	})
	c.must(c.client.CoreV1().Nodes().DeleteCollection(c.Context(), metav1.DeleteOptions{}, metav1.ListOptions{}))
	return c
}

// plain takes the steering policy out of force until the test ends.
func (c *cluster) plain() {
	bindings := c.client.AdmissionregistrationV1().MutatingAdmissionPolicyBindings()
	binding, err := bindings.Get(c.Context(), "normlb-release", metav1.GetOptions{})
	c.must(errors.Join(err, bindings.Delete(c.Context(), "normlb-release", metav1.DeleteOptions{})))
	c.Cleanup(func() {
		binding.ResourceVersion = ""
		_, err := bindings.Create(context.WithoutCancel(c.Context()), binding, metav1.CreateOptions{})
		c.must(err)
	})
}

func (c *cluster) must(err error) {
	c.Helper()
	if err != nil {
		c.Fatal(err)
	}
}

func (c *cluster) kubectl(stdin string, args ...string) string {
	c.Helper()
	out, err := c.env.Kubectl(c, stdin, args...)
	c.must(err)
	return out
}

// await has the two minutes within which a gate must be lifted, or more for a large cluster.
func (c *cluster) await(what string, done func() bool) {
	c.Helper()
	large := time.Duration(c.want) * time.Millisecond
	for start := time.Now(); !done(); time.Sleep(50*time.Millisecond + large) {
		if time.Since(start) > 2*time.Minute+200*large {
			c.Fatalf("timed out waiting for %s", what)
		}
	}
}

func (c *cluster) pods() []corev1.Pod {
	list, err := c.client.CoreV1().Pods("default").List(c.Context(), metav1.ListOptions{})
	c.must(err)
	return list.Items
}

func (c *cluster) nodes() []corev1.Node {
	list, err := c.client.CoreV1().Nodes().List(c.Context(), metav1.ListOptions{})
	c.must(err)
	return list.Items
}

func resources(millicores, mebibytes int) corev1.ResourceList {
	return corev1.ResourceList{
		corev1.ResourceCPU: *resource.NewMilliQuantity(int64(millicores), resource.DecimalSI), corev1.ResourceMemory: *resource.NewQuantity(int64(mebibytes)<<20, resource.BinarySI),
	}
}

func (c *cluster) addNode(name, zone string, room corev1.ResourceList) error {
	room = maps.Clone(room)
	room[corev1.ResourcePods] = resource.MustParse("110")
	_, err := c.client.CoreV1().Nodes().Create(c.Context(), &corev1.Node{
		ObjectMeta: metav1.ObjectMeta{Name: name, Labels: map[string]string{corev1.LabelHostname: name, corev1.LabelTopologyZone: zone}},
		Status:     corev1.NodeStatus{Capacity: room, Allocatable: room, Conditions: []corev1.NodeCondition{{Type: corev1.NodeReady, Status: corev1.ConditionTrue}}},
	}, metav1.CreateOptions{})
	// The API server taints a new node as not ready, and no controller here takes that off.
	return errors.Join(err, c.patchNode(name, `{"spec":{"taints":null}}`))
}

func (c *cluster) patchNode(name, patch string) error {
	_, err := c.client.CoreV1().Nodes().Patch(c.Context(), name, types.MergePatchType, []byte(patch), metav1.PatchOptions{})
	return err
}

// app is a Deployment, or a StatefulSet.
type app struct {
	name                  string
	millicores, mebibytes int
	// on holds the node of each replica. Without it, the scheduler places so many replicas.
	on       []string
	replicas int
	// among, unless nil, holds the nodes that its pods select.
	among []string
	// apart is the label of the domains of which no two replicas share one, and spread that of a topology spread.
	apart, spread            string
	stateful, pinned, budget bool
}

func (c *cluster) create(a app) error {
	meta := metav1.ObjectMeta{Name: a.name, Labels: map[string]string{"app": a.name}}
	selector, replicas := &metav1.LabelSelector{MatchLabels: meta.Labels}, new(int32(a.replicas+len(a.on)))
	template := corev1.PodTemplateSpec{ObjectMeta: metav1.ObjectMeta{Labels: meta.Labels}, Spec: corev1.PodSpec{
		Containers: []corev1.Container{{Name: "main", Image: "none", Resources: corev1.ResourceRequirements{Requests: resources(a.millicores, a.mebibytes)}}},
	}}
	template.Spec.Affinity = &corev1.Affinity{}
	if a.among != nil {
		template.Spec.Affinity.NodeAffinity = &corev1.NodeAffinity{RequiredDuringSchedulingIgnoredDuringExecution: &corev1.NodeSelector{
			NodeSelectorTerms: []corev1.NodeSelectorTerm{{MatchExpressions: []corev1.NodeSelectorRequirement{{Key: corev1.LabelHostname, Operator: corev1.NodeSelectorOpIn, Values: a.among}}}},
		}}
	}
	if a.pinned {
		template.Annotations = map[string]string{"karpenter.sh/do-not-disrupt": "true"}
	}
	if a.apart != "" {
		template.Spec.Affinity.PodAntiAffinity = &corev1.PodAntiAffinity{
			RequiredDuringSchedulingIgnoredDuringExecution: []corev1.PodAffinityTerm{{TopologyKey: a.apart, LabelSelector: selector}},
		}
	}
	if a.spread != "" {
		template.Spec.TopologySpreadConstraints = []corev1.TopologySpreadConstraint{{MaxSkew: 1, TopologyKey: a.spread, WhenUnsatisfiable: corev1.DoNotSchedule, LabelSelector: selector}}
	}
	var err, budgetErr error
	if a.stateful {
		_, err = c.client.AppsV1().StatefulSets("default").Create(c.Context(), &appsv1.StatefulSet{ObjectMeta: meta, Spec: appsv1.StatefulSetSpec{
			Replicas: replicas, Selector: selector, Template: template, PodManagementPolicy: appsv1.ParallelPodManagement,
		}}, metav1.CreateOptions{})
	} else {
		_, err = c.client.AppsV1().Deployments("default").Create(c.Context(),
			&appsv1.Deployment{ObjectMeta: meta, Spec: appsv1.DeploymentSpec{Replicas: replicas, Selector: selector, Template: template}}, metav1.CreateOptions{})
	}
	if a.budget {
		_, budgetErr = c.client.PolicyV1().PodDisruptionBudgets("default").Create(c.Context(), &policyv1.PodDisruptionBudget{
			ObjectMeta: meta, Spec: policyv1.PodDisruptionBudgetSpec{Selector: selector, MaxUnavailable: new(intstr.FromInt32(1))},
		}, metav1.CreateOptions{})
	}
	return errors.Join(err, budgetErr)
}

// lay builds a cluster of nodes with four cores, in one zone. The pods are bound before their nodes exist.
func (c *cluster) lay(nodes string, apps ...app) {
	for _, a := range apps {
		c.must(c.create(a))
		c.want += len(a.on)
	}
	c.await("the pods to be created", func() bool { return len(c.pods()) == c.want })
	for _, a := range apps {
		for k, p := range c.podsOf(a.name) {
			c.must(c.client.CoreV1().Pods("default").Bind(c.Context(),
				&corev1.Binding{ObjectMeta: metav1.ObjectMeta{Name: p.Name}, Target: corev1.ObjectReference{Name: a.on[k]}}, metav1.CreateOptions{}))
		}
	}
	for name := range strings.FieldsSeq(nodes) {
		c.must(c.addNode(name, "a", resources(4000, 16384)))
	}
	c.settle()
	c.kubelets.Reset()
}

// generate builds nodes of three shapes in three zones, and has the scheduler fill a share of their
// cores with services. Some are heavy on memory, and some have budgets and rules of placement.
func (c *cluster) generate(seed uint64, nodes int, share float64) {
	random := rand.New(rand.NewPCG(seed, 0))
	var group errgroup.Group
	group.SetLimit(8)
	for i := range nodes {
		group.Go(func() error {
			return c.addNode(fmt.Sprint("n", i), fmt.Sprint("zone-", i%3), resources(8000, 16384<<(i/3%3)))
		})
	}
	c.must(group.Wait())
	for k, left := 0, int(share*8000)*nodes; left > 0; k++ {
		a := app{name: fmt.Sprint("app", k), millicores: 250 * (1 + random.IntN(7)), replicas: 1 + random.IntN(3+nodes/50), stateful: k%5 == 1, pinned: k == 0}
		a.mebibytes, a.budget = a.millicores*(1+random.IntN(5)), a.replicas > 1 && random.IntN(2) == 0
		a.apart = []string{"", "", corev1.LabelHostname}[random.IntN(3)]
		a.spread = []string{"", "", corev1.LabelTopologyZone}[random.IntN(3)]
		group.Go(func() error { return c.create(a) })
		c.want, left = c.want+a.replicas, left-a.replicas*a.millicores
	}
	c.must(group.Wait())
	c.settle()
	c.kubelets.Reset()
}

// settle waits until all pods run, and the budgets know it.
func (c *cluster) settle() {
	c.Helper()
	c.await("all pods to run", func() bool {
		pods := c.pods()
		budgets, err := c.client.PolicyV1().PodDisruptionBudgets("default").List(c.Context(), metav1.ListOptions{})
		c.must(err)
		return len(pods) == c.want &&
			!slices.ContainsFunc(pods, func(p corev1.Pod) bool { return p.Status.Phase != corev1.PodRunning || p.DeletionTimestamp != nil }) &&
			!slices.ContainsFunc(budgets.Items, func(b policyv1.PodDisruptionBudget) bool {
				return b.Status.ObservedGeneration < b.Generation || b.Status.ExpectedPods == 0 || b.Status.CurrentHealthy < b.Status.ExpectedPods
			})
	})
}

func (c *cluster) podsOf(app string) []corev1.Pod {
	return slices.DeleteFunc(c.pods(), func(p corev1.Pod) bool { return p.Labels["app"] != app })
}

// placement returns the nodes of each app's pods, in order.
func (c *cluster) placement() map[string][]string {
	nodes := map[string][]string{}
	for _, p := range c.pods() {
		nodes[p.Labels["app"]] = append(nodes[p.Labels["app"]], p.Spec.NodeName)
		slices.Sort(nodes[p.Labels["app"]])
	}
	return nodes
}

// closed returns the nodes that are cordoned or tainted, in order.
func (c *cluster) closed() (names []string) {
	for _, n := range c.nodes() {
		if n.Spec.Unschedulable || len(n.Spec.Taints) > 0 {
			names = append(names, n.Name)
		}
	}
	return names
}

// harmless checks what must hold after any run, and returns the nodes that were freed.
func (c *cluster) harmless() []string {
	c.Helper()
	c.settle()
	record, closed := c.kubelets.Record(), c.closed()
	for _, p := range record.Deleted {
		c.Errorf("%s was deleted, not evicted", p.Name)
	}
	for _, p := range record.Evicted {
		if p.Annotations["karpenter.sh/do-not-disrupt"] != "" {
			c.Errorf("%s was evicted, though it is marked to stay", p.Name)
		}
	}
	for app, down := range record.MostDown {
		if down > 1 {
			c.Errorf("%d pods of %s were on their way at once", down, app)
		}
	}
	for _, p := range c.pods() {
		if slices.Contains(closed, p.Spec.NodeName) {
			c.Errorf("%s is closed, but has the pod %s", p.Spec.NodeName, p.Name)
		}
	}
	jobs, err := c.client.BatchV1().Jobs("default").List(c.Context(), metav1.ListOptions{})
	if c.must(err); len(jobs.Items) > 0 {
		c.Errorf("the Job %s is left", jobs.Items[0].Name)
	}
	return closed
}

func (c *cluster) evictions() int { return len(c.kubelets.Record().Evicted) }

// expect compares two values as they print.
func expect[T any](c *cluster, what string, got, want T) {
	c.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		c.Errorf("%s: got %v, want %v", what, got, want)
	}
}
