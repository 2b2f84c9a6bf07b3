package controllers

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/solver"
)

// The labels of every object of a run.
const (
	managedByLabel, managedBy = "app.kubernetes.io/managed-by", "normlb"
	componentLabel            = "app.kubernetes.io/component"
	problemLabel              = "normlb.io/problem-uid"
	runLabel                  = "normlb.io/run"
)

// contentLabel is on a child that an edit can change within one run. It holds a
// digest of the content, since the cache has only metadata to compare.
const contentLabel = "normlb.io/content"

var errNotOurs = errors.New("an object of that name belongs to someone else: delete it, or set a new " + v1alpha1.RequestedAtAnnotation)

// stemLength leaves room for two digests and an index in a pod's host name,
// which is a DNS label: 63 characters, with no dots.
const stemLength = 36

// runName is the name of the run's deal, service account, role and binding, and
// the start of every other name.
func runName(problem *v1alpha1.LoadBalanceProblem) string {
	stem := strings.ReplaceAll(problem.Name[:min(len(problem.Name), stemLength)], ".", "-")
	return strings.TrimRight(stem, "-") + "-" + problem.Status.Run.ID[:12]
}

// jobName depends on spec.pod and spec.job, since a Job's pod template cannot be
// edited, nor can its queue once it runs. The shards' names do not, so their
// reports survive such an edit.
func jobName(problem *v1alpha1.LoadBalanceProblem) string {
	settings, _ := json.Marshal(problem.Spec.Pod) // Strings and integers always marshal.
	// Without any, the name must stay as it was released, or an upgrade would replace every Job.
	if given := jobMetadata(problem); len(given.Labels)+len(given.Annotations) > 0 {
		metadata, _ := json.Marshal(given)
		settings = append(settings, metadata...)
	}
	return fmt.Sprintf("%s-%.3x", runName(problem), sha256.Sum256(settings))
}

func childLabels(problem *v1alpha1.LoadBalanceProblem) map[string]string {
	return map[string]string{
		managedByLabel: managedBy,
		componentLabel: "worker",
		problemLabel:   string(problem.UID),
		runLabel:       problem.Status.Run.ID,
	}
}

func childMeta(problem *v1alpha1.LoadBalanceProblem, name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{
		Namespace:       problem.Namespace,
		Name:            name,
		Labels:          childLabels(problem),
		OwnerReferences: []metav1.OwnerReference{*metav1.NewControllerRef(problem, problemKind)},
	}
}

func newShard(problem *v1alpha1.LoadBalanceProblem, task solver.Shard) *v1alpha1.LoadBalanceShard {
	return &v1alpha1.LoadBalanceShard{
		ObjectMeta: childMeta(problem, shard.Name(runName(problem), task.Index)),
		Spec:       shard.Spec(problem.Name, problem.Status.Run.ID, task),
	}
}

// newIdentity returns a service account that may read this problem's input and
// this run's deal, and report in this run's shards, and nothing else.
func newIdentity(problem *v1alpha1.LoadBalanceProblem) []client.Object {
	name := runName(problem)
	shards := make([]string, problem.Status.Run.Workers)
	for index := range shards {
		shards[index] = shard.Name(name, index)
	}
	role := &rbacv1.Role{ObjectMeta: childMeta(problem, name)}
	allow := func(verb, group, resource string, names ...string) {
		if len(names) > 0 { // A rule with no names grants every name.
			role.Rules = append(role.Rules, rbacv1.PolicyRule{
				Verbs: []string{verb}, APIGroups: []string{group}, Resources: []string{resource}, ResourceNames: names,
			})
		}
	}
	allow("get", problemKind.Group, "loadbalanceproblems", problem.Name)
	allow("get", configMapKind.Group, "configmaps", configMapNames(problem)...)
	allow("get", shardKind.Group, "loadbalanceshards", shards...)
	allow("update", shardKind.Group, "loadbalanceshards/status", shards...)
	if len(shards) > 1 {
		for _, verb := range []string{"get", "list", "watch"} {
			allow(verb, dealKind.Group, "loadbalancedeals", name)
		}
	}
	// A ConfigMap with a new name and the same content is the same run.
	role.Labels[contentLabel] = fmt.Sprintf("%.16x", sha256.Sum256(fmt.Appendf(nil, "%q", role.Rules)))

	return []client.Object{
		&corev1.ServiceAccount{ObjectMeta: childMeta(problem, name)},
		role,
		&rbacv1.RoleBinding{
			ObjectMeta: childMeta(problem, name),
			RoleRef:    rbacv1.RoleRef{APIGroup: rbacv1.GroupName, Kind: "Role", Name: name},
			Subjects:   []rbacv1.Subject{{Kind: rbacv1.ServiceAccountKind, Namespace: problem.Namespace, Name: name}},
		},
	}
}

// ensure creates a child, or brings it up to date. An object that has its name
// but another owner is neither used nor changed.
func (p *pass) ensure(ctx context.Context, child client.Object) error {
	kind, err := p.writer.GroupVersionKindFor(child)
	if err != nil {
		return err
	}
	key, existing := client.ObjectKeyFromObject(child), metadataOf(kind)
	if p.cache.Get(ctx, key, existing) == nil && metav1.IsControlledBy(existing, p.problem) {
		return p.refresh(ctx, child, existing)
	}

	err = p.writer.Create(ctx, child)
	// A full quota refuses an object before the server sees that it exists.
	if apierrors.IsAlreadyExists(err) || apierrors.IsForbidden(err) {
		if p.live.Get(ctx, key, existing) == nil {
			if metav1.IsControlledBy(existing, p.problem) {
				return p.refresh(ctx, child, existing)
			}
			err = errNotOurs
		}
	}
	if err != nil {
		return fmt.Errorf("create the %s %s: %w", kind.Kind, key.Name, err)
	}
	return nil
}

// refresh overwrites a child whose content is not the wanted one.
func (p *pass) refresh(ctx context.Context, child client.Object, existing *metav1.PartialObjectMetadata) error {
	if want := child.GetLabels()[contentLabel]; want == "" || want == existing.Labels[contentLabel] {
		return nil
	}
	child.SetResourceVersion(existing.ResourceVersion)
	// After a conflict the cache is behind, and its catching up queues another pass.
	if err := p.writer.Update(ctx, child); err != nil && !apierrors.IsConflict(err) && !apierrors.IsNotFound(err) {
		return fmt.Errorf("update %s: %w", child.GetName(), err)
	}
	return nil
}

// prune deletes the children that the problem's status has no use for. It runs
// after the status is stored, so that a result is never only in memory.
func (p *pass) prune(ctx context.Context) error {
	status := &p.problem.Status
	keepRun, keepJob := "", ""
	if status.Run != nil && status.CompletionTime == nil && !settled(status) {
		keepRun, keepJob = status.Run.ID, status.Run.Job
	}
	if keepJob == "" {
		p.memory.setInput(p.memo, nil)
		p.memo.run = runMemo{}
	}
	for _, kind := range childKinds {
		children := metadataListOf(kind)
		if err := p.cache.List(ctx, children, client.InNamespace(p.problem.Namespace),
			client.MatchingFields{byController: string(p.problem.UID)}); err != nil {
			return err
		}
		for i := range children.Items {
			child := &children.Items[i]
			if keepRun != "" && child.Labels[runLabel] == keepRun && (kind != jobKind || child.Name == keepJob) {
				continue
			}
			child.SetGroupVersionKind(kind)
			if err := p.remove(ctx, child); err != nil {
				return err
			}
		}
	}
	return nil
}

// remove deletes this very object, and no later one of the same name. Unless
// told otherwise, the API server would leave a Job's pods running.
func (p *pass) remove(ctx context.Context, object client.Object) error {
	if object.GetDeletionTimestamp() != nil {
		return nil
	}
	err := p.writer.Delete(ctx, object,
		client.Preconditions{UID: new(object.GetUID())}, client.PropagationPolicy(metav1.DeletePropagationBackground))
	if err != nil && !apierrors.IsNotFound(err) && !apierrors.IsConflict(err) {
		return fmt.Errorf("delete %s: %w", object.GetName(), err)
	}
	return nil
}
