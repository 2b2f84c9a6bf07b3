package apply

import (
	"context"
	_ "embed"
	"fmt"
	"slices"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/kubernetes"
	typedbatchv1 "k8s.io/client-go/kubernetes/typed/batch/v1"

	"github.com/normlb/normlb/internal/apply/decide"
)

// Policy holds the manifests that let pods be steered.
//
//go:embed policy.yaml
var Policy string

// These names are those of policy.yaml.
const (
	holdPolicy    = "normlb-hold"
	releasePolicy = "normlb-release"
	holdPrefix    = "normlb-move-"
	ownerLabel    = "normlb.io/owner"
	seenLabel     = "normlb.io/seen"
	podAnnotation = "normlb.io/pod"
	gate          = "normlb.io/steer"
)

// hold is the Job that makes the policy gate the new pods of one controller.
type hold struct {
	jobs typedbatchv1.JobInterface
	job  *batchv1.Job
	// term is how long the Job lasts after it was created or renewed.
	term             time.Duration
	created, renewed time.Time
}

// newHold holds the pods that may replace this one.
func newHold(ctx context.Context, client kubernetes.Interface, p *decide.Pod, term time.Duration) (*hold, error) {
	owner := string(metav1.GetControllerOfNoCopy(p).UID)
	job := &batchv1.Job{
		ObjectMeta: metav1.ObjectMeta{Name: holdPrefix + owner, Labels: map[string]string{ownerLabel: owner, "app.kubernetes.io/managed-by": fieldManager}},
		Spec: batchv1.JobSpec{
			Parallelism: new(int32(0)), Completions: new(int32(1)),
			ActiveDeadlineSeconds: new(int64(term.Seconds())), TTLSecondsAfterFinished: new(int32(0)),
			// No pod is ever made from this. It is written to pass the restricted Pod Security Standard.
			Template: corev1.PodTemplateSpec{Spec: corev1.PodSpec{
				RestartPolicy: corev1.RestartPolicyNever,
				SecurityContext: &corev1.PodSecurityContext{
					RunAsNonRoot: new(true), SeccompProfile: &corev1.SeccompProfile{Type: corev1.SeccompProfileTypeRuntimeDefault},
				},
				Containers: []corev1.Container{{Name: "none", Image: "none.invalid/none:none", SecurityContext: &corev1.SecurityContext{
					AllowPrivilegeEscalation: new(false), Capabilities: &corev1.Capabilities{Drop: []corev1.Capability{"ALL"}},
				}}},
			}},
		},
	}
	if decide.KeepsName(p) {
		job.Annotations = map[string]string{podAnnotation: p.Name}
	}
	h := &hold{jobs: client.BatchV1().Jobs(p.Namespace), job: job, term: term, created: time.Now(), renewed: time.Now()}
	created, err := h.jobs.Create(ctx, job, metav1.CreateOptions{})
	if apierrors.IsAlreadyExists(err) { // From a run that was killed.
		if err = h.release(ctx); err == nil {
			created, err = h.jobs.Create(ctx, job, metav1.CreateOptions{})
		}
	}
	if err != nil {
		return nil, err
	}
	h.job = created
	return h, nil
}

// inForce reports whether the policy acts on the Job. It learns of a new one a moment late, and
// ignores one that would not expire, as when a queue has suspended it.
func (h *hold) inForce(ctx context.Context) (bool, error) {
	job, err := h.jobs.Patch(ctx, h.job.Name, types.MergePatchType, []byte("{}"), metav1.PatchOptions{DryRun: []string{metav1.DryRunAll}})
	return err == nil && job.Labels[seenLabel] != "", err
}

// renew puts the Job's end off, if that is due.
func (h *hold) renew(ctx context.Context) error {
	if time.Since(h.renewed) < h.term/3 {
		return nil
	}
	patch := fmt.Appendf(nil, `{"spec":{"activeDeadlineSeconds":%d}}`, int64((time.Since(h.created) + h.term).Seconds()))
	_, err := h.jobs.Patch(ctx, h.job.Name, types.MergePatchType, patch, metav1.PatchOptions{})
	if err == nil {
		h.renewed = time.Now()
	}
	return err
}

// release deletes the Job, upon which Kubernetes lifts the gates.
func (h *hold) release(ctx context.Context) error {
	options := metav1.DeleteOptions{PropagationPolicy: new(metav1.DeletePropagationBackground)}
	if h.job.UID != "" {
		options.Preconditions = &metav1.Preconditions{UID: &h.job.UID}
	}
	if err := h.jobs.Delete(ctx, h.job.Name, options); !apierrors.IsNotFound(err) && !apierrors.IsConflict(err) {
		return err
	}
	return nil
}

func gated(p *decide.Pod) bool {
	return slices.ContainsFunc(p.Spec.SchedulingGates, func(g corev1.PodSchedulingGate) bool { return g.Name == gate })
}

// nominate asks the scheduler to try one node first. It still applies all its filters.
func nominate(ctx context.Context, client kubernetes.Interface, p *decide.Pod, node string) error {
	patch := fmt.Appendf(nil, `{"metadata":{"uid":%q},"status":{"nominatedNodeName":%q}}`, p.UID, node)
	_, err := client.CoreV1().Pods(p.Namespace).Patch(ctx, p.Name, types.MergePatchType, patch, metav1.PatchOptions{FieldManager: fieldManager}, "status")
	return err
}

// ungate lifts the gate without the garbage collector and the policy. Not every caller has that right.
func ungate(ctx context.Context, client kubernetes.Interface, p *decide.Pod) error {
	patch := fmt.Appendf(nil, `{"spec":{"schedulingGates":[{"$patch":"delete","name":%q}]}}`, gate)
	_, err := client.CoreV1().Pods(p.Namespace).Patch(ctx, p.Name, types.StrategicMergePatchType, patch, metav1.PatchOptions{FieldManager: fieldManager})
	return err
}
