package snapshot

import (
	"context"
	"errors"
	"maps"
	"strings"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	storagev1 "k8s.io/api/storage/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/client-go/tools/pager"
)

const (
	gpu    corev1.ResourceName = "example.com/gpu"
	host                       = corev1.LabelHostname
	zone                       = corev1.LabelTopologyZone
	driver                     = "disk.example.com"
)

// quantities parses "cpu=4 memory=16Gi".
func quantities(text string) corev1.ResourceList {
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
		ObjectMeta: metav1.ObjectMeta{Name: name, Labels: pairs(host + "=" + name + " " + labels)},
		Status:     corev1.NodeStatus{Capacity: quantities("pods=110 " + allocatable), Allocatable: quantities("pods=110 " + allocatable)},
	}, changes)
}

// cordoned also adds the taint, as the node controller would.
func cordoned(n *corev1.Node) {
	if !n.Spec.Unschedulable {
		n.Spec.Unschedulable = true
		tainted(corev1.TaintNodeUnschedulable, corev1.TaintEffectNoSchedule)(n)
	}
}

func tainted(key string, effect corev1.TaintEffect) func(*corev1.Node) {
	return func(n *corev1.Node) { n.Spec.Taints = append(n.Spec.Taints, corev1.Taint{Key: key, Effect: effect}) }
}

func container(name, requests string) corev1.Container {
	return corev1.Container{Name: name, Image: "localhost/app:1", Resources: corev1.ResourceRequirements{
		Requests: quantities(requests), Limits: quantities(requests),
	}}
}

// newPod returns a ReplicaSet's pod. Its label app is its name up to the first dash.
func newPod(name, node, requests string, changes ...func(*corev1.Pod)) *corev1.Pod {
	app, _, _ := strings.Cut(name, "-")
	return with(&corev1.Pod{
		ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: name, Labels: pairs("app=" + app), OwnerReferences: owners("ReplicaSet", app)},
		Spec:       corev1.PodSpec{NodeName: node, Containers: []corev1.Container{container("app", requests)}},
	}, changes)
}

func owners(kind, name string) []metav1.OwnerReference {
	return []metav1.OwnerReference{{APIVersion: "apps/v1", Kind: kind, Name: name, UID: "1", Controller: new(true)}}
}

func daemon(p *corev1.Pod) { p.OwnerReferences = owners("DaemonSet", p.Labels["app"]) }

func bare(p *corev1.Pod) { p.OwnerReferences = nil }

func static(p *corev1.Pod) {
	p.OwnerReferences, p.Annotations = nil, pairs(corev1.MirrorPodAnnotationKey+"=1")
}

func marked(annotation string) func(*corev1.Pod) {
	return func(p *corev1.Pod) { p.Annotations = pairs(annotation) }
}

func labelled(labels string) func(*corev1.Pod) {
	return func(p *corev1.Pod) { maps.Copy(p.Labels, pairs(labels)) }
}

func in(namespace string) func(*corev1.Pod) { return func(p *corev1.Pod) { p.Namespace = namespace } }

func claimingDevice(p *corev1.Pod) {
	p.Spec.ResourceClaims = []corev1.PodResourceClaim{{Name: "device", ResourceClaimName: new("device")}}
}

func listening(address string, port int32) func(*corev1.Pod) {
	return func(p *corev1.Pod) {
		p.Spec.Containers[0].Ports = []corev1.ContainerPort{{ContainerPort: port, HostPort: port, HostIP: address}}
	}
}

func mounting(claim string) func(*corev1.Pod) {
	return func(p *corev1.Pod) {
		p.Spec.Volumes = append(p.Spec.Volumes, corev1.Volume{Name: claim, VolumeSource: corev1.VolumeSource{
			PersistentVolumeClaim: &corev1.PersistentVolumeClaimVolumeSource{ClaimName: claim},
		}})
	}
}

func selecting(labels string) func(*corev1.Pod) {
	return func(p *corev1.Pod) { p.Spec.NodeSelector = pairs(labels) }
}

func tolerating(key string) func(*corev1.Pod) {
	return func(p *corev1.Pod) {
		p.Spec.Tolerations = append(p.Spec.Tolerations, corev1.Toleration{Key: key, Operator: corev1.TolerationOpExists})
	}
}

func nodeSelector(key string, operator corev1.NodeSelectorOperator, values ...string) *corev1.NodeSelector {
	return &corev1.NodeSelector{NodeSelectorTerms: []corev1.NodeSelectorTerm{{
		MatchExpressions: []corev1.NodeSelectorRequirement{{Key: key, Operator: operator, Values: values}},
	}}}
}

func affinityOf(p *corev1.Pod) *corev1.Affinity {
	if p.Spec.Affinity == nil {
		p.Spec.Affinity = &corev1.Affinity{PodAffinity: &corev1.PodAffinity{}, PodAntiAffinity: &corev1.PodAntiAffinity{}}
	}
	return p.Spec.Affinity
}

func requiring(key string, operator corev1.NodeSelectorOperator, values ...string) func(*corev1.Pod) {
	return func(p *corev1.Pod) {
		affinityOf(p).NodeAffinity = &corev1.NodeAffinity{RequiredDuringSchedulingIgnoredDuringExecution: nodeSelector(key, operator, values...)}
	}
}

func selector(text string) *metav1.LabelSelector {
	s, err := metav1.ParseToLabelSelector(text)
	if err != nil {
		panic(err)
	}
	return s
}

func term(pods, key string, changes ...func(*corev1.PodAffinityTerm)) corev1.PodAffinityTerm {
	return *with(&corev1.PodAffinityTerm{LabelSelector: selector(pods), TopologyKey: key}, changes)
}

func inNamespaces(names ...string) func(*corev1.PodAffinityTerm) {
	return func(t *corev1.PodAffinityTerm) { t.Namespaces = names }
}

func inSelected(namespaces string) func(*corev1.PodAffinityTerm) {
	return func(t *corev1.PodAffinityTerm) { t.NamespaceSelector = selector(namespaces) }
}

func near(t corev1.PodAffinityTerm) func(*corev1.Pod) {
	return func(p *corev1.Pod) {
		terms := &affinityOf(p).PodAffinity.RequiredDuringSchedulingIgnoredDuringExecution
		*terms = append(*terms, t)
	}
}

func avoiding(t corev1.PodAffinityTerm) func(*corev1.Pod) {
	return func(p *corev1.Pod) {
		terms := &affinityOf(p).PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution
		*terms = append(*terms, t)
	}
}

func spreading(pods, key string, skew int, changes ...func(*corev1.TopologySpreadConstraint)) func(*corev1.Pod) {
	return func(p *corev1.Pod) {
		p.Spec.TopologySpreadConstraints = append(p.Spec.TopologySpreadConstraints, *with(&corev1.TopologySpreadConstraint{
			LabelSelector: selector(pods), TopologyKey: key, MaxSkew: int32(skew), WhenUnsatisfiable: corev1.DoNotSchedule,
		}, changes))
	}
}

// world is a cluster's objects.
type world struct {
	nodes      []*corev1.Node
	pods       []*corev1.Pod
	namespaces []*corev1.Namespace
	claims     []*corev1.PersistentVolumeClaim
	volumes    []*corev1.PersistentVolume
	csiNodes   []*storagev1.CSINode
	budgets    []*policyv1.PodDisruptionBudget
	forbidden  []kind
}

func (w *world) addNamespace(name, labels string) {
	w.namespaces = append(w.namespaces, &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: name, Labels: pairs(labels)}})
}

// addVolume adds a claim and a volume of one name, bound to each other.
func (w *world) addVolume(name string, changes ...func(*corev1.PersistentVolume)) {
	size, modes := quantities("storage=1Gi"), []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOnce}
	w.claims = append(w.claims, &corev1.PersistentVolumeClaim{
		ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: name, Annotations: pairs("pv.kubernetes.io/bind-completed=yes")},
		Spec:       corev1.PersistentVolumeClaimSpec{VolumeName: name, AccessModes: modes, Resources: corev1.VolumeResourceRequirements{Requests: size}},
	})
	w.volumes = append(w.volumes, with(&corev1.PersistentVolume{
		ObjectMeta: metav1.ObjectMeta{Name: name},
		Spec: corev1.PersistentVolumeSpec{
			Capacity: size, AccessModes: modes, ClaimRef: &corev1.ObjectReference{Namespace: "default", Name: name},
			PersistentVolumeSource: corev1.PersistentVolumeSource{CSI: &corev1.CSIPersistentVolumeSource{Driver: driver, VolumeHandle: name}},
		},
	}, changes))
}

func reachedFrom(key, value string) func(*corev1.PersistentVolume) {
	return func(v *corev1.PersistentVolume) {
		v.Spec.NodeAffinity = &corev1.VolumeNodeAffinity{Required: nodeSelector(key, corev1.NodeSelectorOpIn, value)}
	}
}

func (w *world) addDriver(node string, attachable int32) {
	w.csiNodes = append(w.csiNodes, &storagev1.CSINode{ObjectMeta: metav1.ObjectMeta{Name: node}, Spec: storagev1.CSINodeSpec{
		Drivers: []storagev1.CSINodeDriver{{Name: driver, NodeID: node, Allocatable: &storagev1.VolumeNodeResources{Count: &attachable}}},
	}})
}

func (w *world) addBudget(name, pods string, allowed int32) {
	w.budgets = append(w.budgets, &policyv1.PodDisruptionBudget{
		ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: name},
		Spec:       policyv1.PodDisruptionBudgetSpec{Selector: selector(pods)},
		Status:     policyv1.PodDisruptionBudgetStatus{DisruptionsAllowed: allowed},
	})
}

func (w *world) lists() lists {
	from := lists{
		podKind: listOf(w.pods), nodeKind: listOf(w.nodes), namespaceKind: listOf(w.namespaces), claimKind: listOf(w.claims),
		volumeKind: listOf(w.volumes), csiNodeKind: listOf(w.csiNodes), budgetKind: listOf(w.budgets),
	}
	for _, k := range w.forbidden {
		from[k] = func(context.Context, metav1.ListOptions) (runtime.Object, error) {
			return nil, apierrors.NewForbidden(schema.ParseGroupResource(string(k)), "", errors.New("no role grants it"))
		}
	}
	return from
}

// take is Take without an API server.
func (w *world) take(options Options) (*Snapshot, error) {
	if options.Balance == nil {
		options.Balance = []corev1.ResourceName{corev1.ResourceCPU}
	}
	c, err := read(context.Background(), w.lists(), options)
	if err != nil {
		return nil, err
	}
	return c.snapshot()
}

func listOf[T runtime.Object](objects []T) pager.ListPageFunc {
	list := &metav1.List{}
	for _, object := range objects {
		list.Items = append(list.Items, runtime.RawExtension{Object: object})
	}
	return func(context.Context, metav1.ListOptions) (runtime.Object, error) { return list, nil }
}
