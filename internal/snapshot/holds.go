package snapshot

import (
	"bytes"
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	resourcehelper "k8s.io/component-helpers/resource"
)

// The annotations by which a pod speaks to cluster-autoscaler and Karpenter.
const (
	doNotDisrupt       = "karpenter.sh/do-not-disrupt"
	safeToEvict        = "cluster-autoscaler.kubernetes.io/safe-to-evict"
	safeToEvictVolumes = "cluster-autoscaler.kubernetes.io/safe-to-evict-local-volumes"
	agentMark          = "cluster-autoscaler.kubernetes.io/daemonset-pod"
)

// defaultSchedulers are kube-scheduler with its default filters. GKE's profile only scores differently.
var defaultSchedulers = []string{"", corev1.DefaultSchedulerName, "gke.io/optimize-utilization-scheduler"}

// Workload names what a pod is a replica of, as NAMESPACE/KIND/NAME. That is its controller or, so
// that the name outlasts a rollout, the Deployment of its ReplicaSet. It is empty for a bare pod.
func Workload(p *corev1.Pod) string {
	owner := metav1.GetControllerOfNoCopy(p)
	if owner == nil {
		return ""
	}
	if hash := p.Labels[appsv1.DefaultDeploymentUniqueLabelKey]; owner.Kind == "ReplicaSet" && hash != "" {
		if name, ok := strings.CutSuffix(owner.Name, "-"+hash); ok {
			return workloadName(p.Namespace, "Deployment", name)
		}
	}
	return workloadName(p.Namespace, owner.Kind, owner.Name)
}

func workloadName(namespace, kind, name string) string { return namespace + "/" + kind + "/" + name }

// Fixed reports whether a pod comes and goes with its node: a DaemonSet's, a static one, or an
// agent that is marked as such.
func Fixed(p *corev1.Pod) bool {
	return isStatic(p) || ownedBy(p, "DaemonSet") || p.Annotations[agentMark] == "true"
}

func isStatic(p *corev1.Pod) bool {
	return metav1.HasAnnotation(p.ObjectMeta, corev1.MirrorPodAnnotationKey) || ownedBy(p, "Node")
}

func ownedBy(p *corev1.Pod, kind string) bool {
	return slices.ContainsFunc(p.OwnerReferences, func(owner metav1.OwnerReference) bool { return owner.Kind == kind })
}

// protected reports whether Karpenter must leave an object alone. It also takes a duration, for
// which that holds.
func protected(annotations map[string]string) bool {
	wish, marked := annotations[doNotDisrupt]
	return marked && wish != "false"
}

// holdOf returns why a pod's own object rules out a move. The reasons that leave it no other node
// come first.
func (o *Options) holdOf(p *corev1.Pod) reason {
	matches := func(s labels.Selector) bool { return s != nil && s.Matches(labels.Set(p.Labels)) }
	freed := p.Annotations[safeToEvict] == "true" || matches(o.Movable)
	switch {
	case p.Spec.NodeName == "" && p.Status.NominatedNodeName != "":
		return nominee
	case len(p.Spec.ResourceClaims) > 0 || p.Status.ExtendedResourceClaimStatus != nil:
		return resourceClaim
	case p.Spec.SchedulingGroup != nil:
		return gang
	case slices.ContainsFunc(p.Spec.Volumes, unjudgedVolume):
		return otherVolume
	case templateNamesNode(p):
		return namesNode
	case metav1.GetControllerOfNoCopy(p) == nil:
		return noController
	case protected(p.Annotations), p.Annotations[safeToEvict] == "false":
		return annotated
	case matches(o.Pin):
		return chosen
	case !freed && !restarts(p):
		return oneShot
	case !freed && writesToNode(p):
		return localData
	case wasResized(p):
		return resized
	case !slices.Contains(defaultSchedulers, p.Spec.SchedulerName):
		return otherScheduler
	case passesCordons(p.Spec.Tolerations):
		return ignoresCordon
	}
	return none
}

// restarts reports whether a pod is a service. Jobs, Argo, Tekton and Spark run theirs once.
func restarts(p *corev1.Pod) bool {
	return (p.Spec.RestartPolicy == "" || p.Spec.RestartPolicy == corev1.RestartPolicyAlways) && !ownedBy(p, "Job")
}

// writesToNode reports whether a container may write to a hostPath that is not marked as safe to lose.
func writesToNode(p *corev1.Pod) bool {
	return slices.ContainsFunc(p.Spec.Volumes, func(v corev1.Volume) bool {
		if v.HostPath == nil || safeToLose(p, v.Name) {
			return false
		}
		// A volume that nothing mounts may be mounted by a webhook or a debug container.
		mounted := false
		for _, container := range slices.Concat(p.Spec.InitContainers, p.Spec.Containers) {
			for _, mount := range container.VolumeMounts {
				if mount.Name == v.Name && !mount.ReadOnly {
					return true
				}
				mounted = mounted || mount.Name == v.Name
			}
		}
		return !mounted
	})
}

// hasScratch reports whether a pod would lose an emptyDir that is not marked as safe to lose.
func hasScratch(p *corev1.Pod) bool {
	return p.Annotations[safeToEvict] != "true" && slices.ContainsFunc(p.Spec.Volumes, func(v corev1.Volume) bool {
		return v.EmptyDir != nil && !safeToLose(p, v.Name)
	})
}

func safeToLose(p *corev1.Pod, volume string) bool {
	return slices.Contains(strings.Split(p.Annotations[safeToEvictVolumes], ","), volume)
}

// templateNamesNode reports whether a controller created the pod with its node set. A scheduler's
// binding leaves that field without a manager. Distributions rename kube-controller-manager, so
// any manager counts that had the pod's name generated, as controllers do.
func templateNamesNode(p *corev1.Pod) bool {
	return slices.ContainsFunc(p.ManagedFields, func(entry metav1.ManagedFieldsEntry) bool {
		owns := func(field string) bool { return bytes.Contains(entry.FieldsV1.GetRawBytes(), []byte(`"f:`+field+`"`)) }
		return entry.FieldsV1 != nil && entry.Subresource == "" && owns("nodeName") && (entry.Manager == "kube-controller-manager" || owns("generateName"))
	})
}

// wasResized reports whether a new pod may ask for other amounts than this one has. A dump without
// managedFields shows only that the spec has changed.
func wasResized(p *corev1.Pod) bool {
	return resourcehelper.IsPodResizeInfeasible(p) || len(p.ManagedFields) == 0 && p.Generation > 1 ||
		slices.ContainsFunc(p.ManagedFields, func(entry metav1.ManagedFieldsEntry) bool { return entry.Subresource == "resize" })
}

// budget is a PodDisruptionBudget.
type budget struct {
	namespace string
	selector  labels.Selector
	// spent is set if no ready pod may go, and sparesUnready if the others may all the same.
	spent, sparesUnready bool
}

func (c *cluster) addBudget(b *policyv1.PodDisruptionBudget) {
	selector, _ := parseSelector(b.Spec.Selector) // To the eviction API, too, one that does not parse matches no pod.
	policy, status := b.Spec.UnhealthyPodEvictionPolicy, b.Status
	c.budgets = append(c.budgets, budget{
		namespace: b.Namespace, selector: selector, spent: status.DisruptionsAllowed <= 0,
		sparesUnready: policy != nil && *policy == policyv1.AlwaysAllow || status.DesiredHealthy > 0 && status.CurrentHealthy >= status.DesiredHealthy,
	})
}

// keepBudgets pins the pods that the eviction API would refuse to evict. No budget saves those of a
// dead node.
func (c *cluster) keepBudgets() {
	covered := map[*pod]bool{}
	for _, b := range c.budgets {
		for _, p := range c.index.matching(b.namespace, b.selector) {
			refused := covered[p] || b.spent && (!p.unready || !b.sparesUnready)
			if refused && p.node != nil && p.node.state != dead {
				c.pin(p, disruptionBudget)
			}
			covered[p] = true
		}
	}
}
