package snapshot

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	autoscalingv1 "k8s.io/api/autoscaling/v1"
	autoscalingv2 "k8s.io/api/autoscaling/v2"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/utils/ptr"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
)

// Additions are workloads that the cluster is to run.
type Additions struct {
	workloads []*addition
	// namespace, unless empty, is that of the workloads that name none.
	namespace string
	// least holds the minReplicas of the autoscalers, by the workloadName of their target.
	least map[string]int32
	// unknown holds the kinds that were passed over, though they may make pods.
	unknown sets.Set[string]
}

type addition struct {
	kind string
	metav1.ObjectMeta
	// replicas is nil if the manifest leaves them to an autoscaler.
	replicas *int32
	template corev1.PodTemplateSpec
	// claims and firstOrdinal are a StatefulSet's.
	claims       []corev1.PersistentVolumeClaim
	firstOrdinal int32
}

// ReadAdditions reads manifests as Helm and kustomize print them. Of two for one workload the later counts.
func ReadAdditions(files []source.Source, namespace string) (*Additions, error) {
	a := &Additions{namespace: namespace, least: map[string]int32{}, unknown: sets.New[string]()}
	for _, file := range files {
		if err := readObjects(file, a.add); err != nil {
			return nil, err
		}
	}
	if len(a.workloads) == 0 {
		return nil, diagnose.Errorf("--add", "there is no Deployment, StatefulSet, DaemonSet, Job or other workload in %s; give manifests as helm template prints them", files[0].Name)
	}
	return a, nil
}

func (a *Additions) add(object runtime.Object) error {
	w := &addition{kind: object.GetObjectKind().GroupVersionKind().Kind}
	job := func(meta metav1.ObjectMeta, s *batchv1.JobSpec, suspended *bool) {
		w.ObjectMeta, w.template, w.replicas = meta, s.Template, new(ptr.Deref(s.Parallelism, 1))
		if ptr.Deref(suspended, false) {
			*w.replicas = 0
		} else if s.Completions != nil {
			*w.replicas = min(*w.replicas, *s.Completions)
		}
	}
	switch o := object.(type) {
	case *appsv1.Deployment:
		w.ObjectMeta, w.template, w.replicas = o.ObjectMeta, o.Spec.Template, o.Spec.Replicas
	case *appsv1.ReplicaSet:
		w.ObjectMeta, w.template, w.replicas = o.ObjectMeta, o.Spec.Template, o.Spec.Replicas
	case *corev1.ReplicationController:
		w.ObjectMeta, w.template, w.replicas = o.ObjectMeta, ptr.Deref(o.Spec.Template, w.template), o.Spec.Replicas
	case *appsv1.StatefulSet:
		w.ObjectMeta, w.template, w.replicas, w.claims = o.ObjectMeta, o.Spec.Template, o.Spec.Replicas, o.Spec.VolumeClaimTemplates
		w.firstOrdinal = ptr.Deref(o.Spec.Ordinals, appsv1.StatefulSetOrdinals{}).Start
	case *appsv1.DaemonSet:
		w.ObjectMeta, w.template = o.ObjectMeta, o.Spec.Template
	case *batchv1.Job:
		job(o.ObjectMeta, &o.Spec, nil) // A queue lifts its suspension.
	case *batchv1.CronJob:
		job(o.ObjectMeta, &o.Spec.JobTemplate.Spec, o.Spec.Suspend)
	case *corev1.Pod:
		w.ObjectMeta, w.template, w.replicas = o.ObjectMeta, corev1.PodTemplateSpec{ObjectMeta: o.ObjectMeta, Spec: o.Spec}, new(int32(1))
	case *autoscalingv2.HorizontalPodAutoscaler:
		a.least[workloadName(o.Namespace, o.Spec.ScaleTargetRef.Kind, o.Spec.ScaleTargetRef.Name)] = ptr.Deref(o.Spec.MinReplicas, 1)
		return nil
	case *autoscalingv1.HorizontalPodAutoscaler:
		a.least[workloadName(o.Namespace, o.Spec.ScaleTargetRef.Kind, o.Spec.ScaleTargetRef.Name)] = ptr.Deref(o.Spec.MinReplicas, 1)
		return nil
	case *metav1.PartialObjectMetadata:
		a.unknown.Insert(w.kind)
		return nil
	default:
		if slices.Contains([]string{"Deployment", "ReplicaSet", "StatefulSet", "DaemonSet", "CronJob"}, w.kind) {
			return fmt.Errorf("Kubernetes no longer serves a %s of %s; use the version v1", w.kind, object.GetObjectKind().GroupVersionKind().GroupVersion()) //nolint:staticcheck // A name.
		}
		return nil
	}
	if w.Name == "" {
		w.Name = strings.TrimSuffix(w.GenerateName, "-")
	}
	if err := w.check(); err != nil {
		return fmt.Errorf("the %s %s %w", w.kind, diagnose.Quote(w.Name), err)
	}
	// Helm's tests run only on demand, and what has a controller comes with that.
	if !strings.HasPrefix(w.Annotations["helm.sh/hook"], "test") && metav1.GetControllerOfNoCopy(w) == nil {
		same := func(v *addition) bool { return v.kind == w.kind && v.Namespace == w.Namespace && v.Name == w.Name }
		a.workloads = append(slices.DeleteFunc(a.workloads, same), w)
	}
	return nil
}

// mostAdded is the most pods that a problem takes.
const mostAdded = 200_000

// check refuses what an API server would, as far as that shows a text that was cut short.
func (w *addition) check() error {
	const remedy = "; if the text was cut short, print it again"
	containers := w.template.Spec.Containers
	switch replicas := ptr.Deref(w.replicas, 1); {
	case w.Name == "":
		return errors.New("has no name" + remedy)
	case len(containers) == 0:
		return errors.New("has no containers" + remedy)
	case slices.ContainsFunc(containers, func(c corev1.Container) bool { return c.Image == "" || c.Name == "" }):
		return errors.New("has a container with no name or no image" + remedy)
	case replicas < 0 || replicas > mostAdded:
		return fmt.Errorf("has %d replicas; give from 0 to %s", replicas, diagnose.Count(mostAdded))
	}
	return nil
}

// pod returns a replica as its controller and the API server would make it.
func (w *addition) pod(namespace string, k int) *corev1.Pod {
	p := &corev1.Pod{ObjectMeta: *w.template.ObjectMeta.DeepCopy(), Spec: *w.template.Spec.DeepCopy()}
	p.Namespace, p.Name, p.Generation, p.ManagedFields = namespace, newName(w.Name, k), 0, nil
	p.OwnerReferences = []metav1.OwnerReference{{Kind: w.kind, Name: w.Name, Controller: new(true)}}
	switch w.kind {
	case "Pod":
		p.Name, p.OwnerReferences = w.Name, nil
	case "Deployment":
		metav1.SetMetaDataLabel(&p.ObjectMeta, appsv1.DefaultDeploymentUniqueLabelKey, "added")
	case "StatefulSet":
		p.Name = fmt.Sprint(w.Name, "-", int(w.firstOrdinal)+k)
		metav1.SetMetaDataLabel(&p.ObjectMeta, appsv1.StatefulSetPodNameLabel, p.Name)
		metav1.SetMetaDataLabel(&p.ObjectMeta, appsv1.ControllerRevisionHashLabelKey, w.Name+"-added")
		for _, claim := range w.claims {
			p.Spec.Volumes = append(p.Spec.Volumes, corev1.Volume{Name: claim.Name, VolumeSource: corev1.VolumeSource{
				PersistentVolumeClaim: &corev1.PersistentVolumeClaimVolumeSource{ClaimName: claim.Name + "-" + p.Name},
			}})
		}
	}
	setDefaults(&p.Spec)
	mergeLabelKeys(p)
	return p
}

// newName is that of a pod whose controller would choose one. No real pod has a plus in its name.
func newName(workload string, k int) string { return fmt.Sprint(workload, "+", k+1) }

// setDefaults has the API server's defaults that the scheduler reads.
func setDefaults(s *corev1.PodSpec) {
	requested := sets.New[corev1.ResourceName]()
	requestLimits := func(r *corev1.ResourceRequirements, except sets.Set[corev1.ResourceName]) {
		for name, limit := range r.Limits {
			if _, given := r.Requests[name]; !given && !except.Has(name) {
				if r.Requests == nil {
					r.Requests = corev1.ResourceList{}
				}
				r.Requests[name] = limit
			}
		}
		requested = requested.Union(sets.KeySet(r.Requests))
	}
	for _, containers := range [][]corev1.Container{s.InitContainers, s.Containers} {
		for k := range containers {
			requestLimits(&containers[k].Resources, nil)
			for i, port := range containers[k].Ports {
				if s.HostNetwork && port.HostPort == 0 {
					containers[k].Ports[i].HostPort = port.ContainerPort
				}
			}
		}
	}
	if s.Resources != nil {
		requestLimits(s.Resources, requested)
	}
}

// mergeLabelKeys does for required pod affinity and anti-affinity what the API server does.
func mergeLabelKeys(p *corev1.Pod) {
	a := ptr.Deref(p.Spec.Affinity, corev1.Affinity{})
	for _, term := range slices.Concat(
		ptr.Deref(a.PodAffinity, corev1.PodAffinity{}).RequiredDuringSchedulingIgnoredDuringExecution,
		ptr.Deref(a.PodAntiAffinity, corev1.PodAntiAffinity{}).RequiredDuringSchedulingIgnoredDuringExecution,
	) {
		requireLabels(term.LabelSelector, metav1.LabelSelectorOpIn, term.MatchLabelKeys, p.Labels)
		requireLabels(term.LabelSelector, metav1.LabelSelectorOpNotIn, term.MismatchLabelKeys, p.Labels)
	}
}

// requireLabels adds to a selector a pod's own values of some labels.
func requireLabels(selector *metav1.LabelSelector, operator metav1.LabelSelectorOperator, keys []string, own map[string]string) {
	for _, key := range keys {
		if value, ok := own[key]; ok && selector != nil {
			selector.MatchExpressions = append(selector.MatchExpressions, metav1.LabelSelectorRequirement{Key: key, Operator: operator, Values: []string{value}})
		}
	}
}
