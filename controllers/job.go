package controllers

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
)

const (
	workerContainer = "worker"
	// retries is how often a shard's pod may fail and be replaced. Kubernetes
	// waits 10 s before the first replacement, and twice as long each time.
	retries = 2
	// downNodeSeconds is how long a worker stays on a node that is down. It goes on
	// elsewhere from its report, so the default five minutes would be wasted.
	downNodeSeconds = 30

	// A worker can use a whole core, but asks for little so that small clusters
	// run a few at once.
	defaultMilliCPU = 250
	// baseMemory is for the program and the solver's tables and searches, which
	// are as large for a small hard problem as for any.
	baseMemory = 128 << 20
	// memoryHeadroom is the default memory limit, in requests.
	memoryHeadroom = 4
)

// newJob returns the Indexed Job whose pod i solves shard i.
func newJob(problem *v1alpha1.LoadBalanceProblem, admin Settings, inputBytes int64) (*batchv1.Job, error) {
	pod, err := newPodTemplate(problem, admin, inputBytes)
	if err != nil {
		return nil, err
	}
	workers := problem.Status.Run.Workers
	metadata, given := childMeta(problem, jobName(problem)), jobMetadata(problem)
	metadata.Labels, metadata.Annotations = overlay(given.Labels, metadata.Labels), maps.Clone(given.Annotations)
	return &batchv1.Job{
		ObjectMeta: metadata,
		Spec: batchv1.JobSpec{
			CompletionMode: new(batchv1.IndexedCompletion),
			Completions:    &workers,
			Parallelism:    &workers,
			// With a limit per index, one shard's failure does not stop the others.
			BackoffLimitPerIndex: new(int32(retries)),
			// An eviction or a deletion is no fault of the shard's, so it does not count. See
			// excused for the pods that no rule can match.
			PodFailurePolicy: &batchv1.PodFailurePolicy{Rules: []batchv1.PodFailurePolicyRule{{
				Action: batchv1.PodFailurePolicyActionIgnore,
				OnPodConditions: []batchv1.PodFailurePolicyOnPodConditionsPattern{
					{Type: corev1.DisruptionTarget, Status: corev1.ConditionTrue},
					{Type: corev1.PodScheduled, Status: corev1.ConditionFalse},
				},
			}, {
				Action: batchv1.PodFailurePolicyActionIgnore,
				OnExitCodes: &batchv1.PodFailurePolicyOnExitCodesRequirement{
					ContainerName: new(workerContainer), Operator: batchv1.PodFailurePolicyOnExitCodesOpIn, Values: []int32{shard.InterruptedStatus},
				},
			}}},
			Template: pod,
		},
	}, nil
}

func newPodTemplate(problem *v1alpha1.LoadBalanceProblem, admin Settings, inputBytes int64) (corev1.PodTemplateSpec, error) {
	settings := problem.Spec.Pod
	resources, err := workerResources(settings.Resources, inputBytes)
	if err != nil {
		return corev1.PodTemplateSpec{}, err
	}
	var platform map[string]string
	if admin.Architecture != "" {
		platform = map[string]string{corev1.LabelOSStable: string(corev1.Linux), corev1.LabelArchStable: admin.Architecture}
	}

	pod := corev1.PodSpec{
		RestartPolicy:      corev1.RestartPolicyNever,
		ServiceAccountName: runName(problem),
		EnableServiceLinks: new(false),
		NodeSelector:       overlay(platform, settings.NodeSelector),
		Tolerations:        tolerations(settings.Tolerations),
		PriorityClassName:  settings.PriorityClassName,
		SecurityContext: &corev1.PodSecurityContext{
			RunAsNonRoot:   new(true),
			SeccompProfile: &corev1.SeccompProfile{Type: corev1.SeccompProfileTypeRuntimeDefault},
		},
		Containers: []corev1.Container{{
			Name:            workerContainer,
			Image:           admin.Image.Name,
			ImagePullPolicy: admin.Image.PullPolicy,
			Args: []string{
				"worker", "--namespace=" + problem.Namespace, "--run=" + runName(problem), "--index=$(SHARD)", "--pod=$(POD_NAME)",
			},
			Env: []corev1.EnvVar{
				fieldVariable("SHARD", "metadata.annotations['"+batchv1.JobCompletionIndexAnnotation+"']"),
				fieldVariable("POD_NAME", "metadata.name"),
				{Name: shard.TerminationLogVariable, Value: corev1.TerminationMessagePathDefault},
				// The rest is for CLP, whose memory Go does not see.
				{Name: "GOMEMLIMIT", Value: strconv.FormatInt(resources.Limits.Memory().Value()/4*3, 10)},
			},
			Resources:                resources,
			TerminationMessagePolicy: corev1.TerminationMessageFallbackToLogsOnError,
			SecurityContext: &corev1.SecurityContext{
				AllowPrivilegeEscalation: new(false),
				ReadOnlyRootFilesystem:   new(true),
				Capabilities:             &corev1.Capabilities{Drop: []corev1.Capability{"ALL"}},
			},
		}},
	}
	for _, secret := range settings.ImagePullSecrets {
		pod.ImagePullSecrets = append(pod.ImagePullSecrets, corev1.LocalObjectReference{Name: secret.Name})
	}
	metadata := metav1.ObjectMeta{Labels: overlay(settings.Labels, childLabels(problem)), Annotations: maps.Clone(settings.Annotations)}
	return corev1.PodTemplateSpec{ObjectMeta: metadata, Spec: pod}, nil
}

// overlay returns the entries of both maps. Those of top win.
func overlay(base, top map[string]string) map[string]string {
	merged := map[string]string{}
	maps.Copy(merged, base)
	maps.Copy(merged, top)
	return merged
}

// tolerations adds to the user's own a short patience with a node that is down.
func tolerations(given []v1alpha1.Toleration) []corev1.Toleration {
	var all []corev1.Toleration
	for _, t := range given {
		all = append(all, corev1.Toleration{
			Key: t.Key, Operator: corev1.TolerationOperator(t.Operator), Value: t.Value,
			Effect: corev1.TaintEffect(t.Effect), TolerationSeconds: t.TolerationSeconds,
		})
	}
	for _, taint := range []string{corev1.TaintNodeNotReady, corev1.TaintNodeUnreachable} {
		if !slices.ContainsFunc(all, func(t corev1.Toleration) bool {
			return (t.Key == "" || t.Key == taint) && (t.Effect == "" || t.Effect == corev1.TaintEffectNoExecute)
		}) {
			all = append(all, corev1.Toleration{
				Key: taint, Operator: corev1.TolerationOpExists, Effect: corev1.TaintEffectNoExecute, TolerationSeconds: new(int64(downNodeSeconds)),
			})
		}
	}
	return all
}

func fieldVariable(name, path string) corev1.EnvVar {
	return corev1.EnvVar{Name: name, ValueFrom: &corev1.EnvVarSource{FieldRef: &corev1.ObjectFieldSelector{FieldPath: path}}}
}

// workerResources completes the user's resources with defaults that give way
// to them: a default request never exceeds a given limit, nor the reverse.
func workerResources(given v1alpha1.Resources, inputBytes int64) (corev1.ResourceRequirements, error) {
	requests, err := parseQuantities("requests", given.Requests)
	if err != nil {
		return corev1.ResourceRequirements{}, err
	}
	limits, err := parseQuantities("limits", given.Limits)
	if err != nil {
		return corev1.ResourceRequirements{}, err
	}

	const mebibyte = 1 << 20
	memory := (baseMemory + 2*inputBytes) / mebibyte * mebibyte
	for name, request := range (corev1.ResourceList{
		corev1.ResourceCPU:    *resource.NewMilliQuantity(defaultMilliCPU, resource.DecimalSI),
		corev1.ResourceMemory: *resource.NewQuantity(memory, resource.BinarySI),
	}) {
		if limit, ok := limits[name]; ok && limit.Cmp(request) < 0 {
			request = limit
		}
		if _, ok := requests[name]; !ok {
			requests[name] = request
		}
	}
	if _, ok := limits[corev1.ResourceMemory]; !ok {
		limit := *resource.NewQuantity(memoryHeadroom*memory, resource.BinarySI)
		if requests.Memory().Cmp(limit) > 0 {
			limit = *requests.Memory()
		}
		limits[corev1.ResourceMemory] = limit
	}
	return corev1.ResourceRequirements{Requests: requests, Limits: limits}, nil
}

func parseQuantities(field string, given map[string]v1alpha1.Quantity) (corev1.ResourceList, error) {
	list := corev1.ResourceList{}
	for name, text := range given {
		quantity, err := resource.ParseQuantity(string(text))
		if err != nil {
			return nil, fmt.Errorf("spec.pod.resources.%s.%s: %q is not a quantity such as 500m or 1Gi", field, name, text)
		}
		list[corev1.ResourceName(name)] = quantity
	}
	return list, nil
}
