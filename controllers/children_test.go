package controllers_test

import (
	"context"
	"fmt"
	"maps"
	"strconv"
	"sync"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/internal/worker"
)

// job returns the Job of the problem's present run, once there is one.
func (f *fixture) job() *batchv1.Job {
	f.Helper()
	var job batchv1.Job
	f.eventually(func() error {
		status := f.get().Status
		if status.Run == nil || status.Run.Job == "" {
			return fmt.Errorf("no run in %+v", status.Conditions)
		}
		return admin.Get(f.Context(), f.key(status.Run.Job), &job)
	})
	return &job
}

func runOf(job *batchv1.Job) string { return job.Spec.Template.Spec.ServiceAccountName }

func asWorker(job *batchv1.Job) *rest.Config {
	return env.As("system:serviceaccount:" + job.Namespace + ":" + runOf(job))
}

func (f *fixture) firstShard(job *batchv1.Job) *v1alpha1.LoadBalanceShard {
	f.Helper()
	return f.shard(job, 0)
}

func (f *fixture) shard(job *batchv1.Job, index int) *v1alpha1.LoadBalanceShard {
	f.Helper()
	var object v1alpha1.LoadBalanceShard
	f.eventually(func() error { return admin.Get(f.Context(), f.key(shard.Name(runOf(job), index)), &object) })
	return &object
}

func (f *fixture) runWorker(ctx context.Context, cluster *rest.Config, job *batchv1.Job, index int) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return worker.Run(ctx, cluster, f.key(shard.Name(runOf(job), index)), f.Name()+strconv.Itoa(index))
}

// work runs some of the present Job's workers to their end, one after another.
func (f *fixture) work(indexes ...int) {
	f.Helper()
	job := f.job()
	for _, index := range indexes {
		f.must(f.runWorker(f.Context(), asWorker(job), job, index))
	}
}

// background runs a worker until stop is called, which returns its error.
func (f *fixture) background(job *batchv1.Job, index int) (stop func() error) {
	return f.backgroundAs(asWorker(job), job, index)
}

func (f *fixture) backgroundAs(cluster *rest.Config, job *batchv1.Job, index int) (stop func() error) {
	ctx, cancel := context.WithCancel(f.Context())
	done := make(chan error, 1)
	go func() { done <- f.runWorker(ctx, cluster, job, index) }()
	stop = sync.OnceValue(func() error { cancel(); return <-done })
	f.Cleanup(func() { _ = stop() }) // Tests that care about the error have called it.
	return stop
}

// addPod plays the Job controller and the kubelet. The namespace enforces the
// restricted Pod Security level on it.
func (f *fixture) addPod(job *batchv1.Job, index int, status corev1.PodStatus, edits ...func(*corev1.Pod)) *corev1.Pod {
	f.Helper()
	pod := &corev1.Pod{ObjectMeta: f.meta(""), Spec: job.Spec.Template.Spec}
	pod.GenerateName = job.Name + "-"
	pod.Labels = maps.Clone(job.Spec.Template.Labels)
	pod.Labels[batchv1.JobCompletionIndexAnnotation] = strconv.Itoa(index)
	pod.OwnerReferences = []metav1.OwnerReference{*metav1.NewControllerRef(job, batchv1.SchemeGroupVersion.WithKind("Job"))}
	for _, edit := range edits {
		edit(pod)
	}
	f.must(admin.Create(f.Context(), pod))
	if len(pod.Spec.SchedulingGates) > 0 {
		return pod // The API server has set its status.
	}
	status.QOSClass = pod.Status.QOSClass
	pod.Status = status
	f.must(admin.Status().Update(f.Context(), pod))
	return pod
}

var outOfMemory = corev1.PodStatus{Phase: corev1.PodFailed, ContainerStatuses: []corev1.ContainerStatus{{
	Name: "worker", State: corev1.ContainerState{Terminated: &corev1.ContainerStateTerminated{Reason: "OOMKilled", ExitCode: 137}},
}}}

func (f *fixture) patchJobStatus(job *batchv1.Job, status string) {
	f.Helper()
	f.must(admin.Status().Patch(f.Context(), job, client.RawPatch(types.MergePatchType, []byte(`{"status":`+status+`}`))))
}

// runOutOfMemory fails the indexes 0 to last for good.
func (f *fixture) runOutOfMemory(job *batchv1.Job, last int) {
	f.Helper()
	f.addPod(job, 0, outOfMemory)
	f.awaitSolving(says("OOMKilled"))
	indexes := "0"
	if last > 0 {
		indexes += "-" + strconv.Itoa(last)
	}
	f.patchJobStatus(job, `{"failedIndexes":"`+indexes+`"}`)
}

// children returns everything in the namespace that a run could have made.
func (f *fixture) children() []client.Object {
	f.Helper()
	var all []client.Object
	for _, list := range []client.ObjectList{
		&batchv1.JobList{}, &v1alpha1.LoadBalanceShardList{}, &corev1.ServiceAccountList{}, &rbacv1.RoleList{}, &rbacv1.RoleBindingList{},
		&v1alpha1.LoadBalanceDealList{},
	} {
		f.must(admin.List(f.Context(), list, client.InNamespace(f.namespace)))
		f.must(meta.EachListItem(list, func(item runtime.Object) error {
			all = append(all, item.(client.Object))
			return nil
		}))
	}
	return all
}

// awaitOnlyRun waits until all children belong to one run, or with "" until there are none.
func (f *fixture) awaitOnlyRun(id string) {
	f.Helper()
	f.eventually(func() error {
		for _, child := range f.children() {
			if id == "" || child.GetLabels()["normlb.io/run"] != id {
				return fmt.Errorf("%T %s is left", child, child.GetName())
			}
		}
		return nil
	})
}

// awaitGone waits until this very object no longer exists.
func (f *fixture) awaitGone(object client.Object) {
	f.Helper()
	f.eventually(func() error {
		now := object.DeepCopyObject().(client.Object)
		if err := admin.Get(f.Context(), client.ObjectKeyFromObject(object), now); err != nil || now.GetUID() != object.GetUID() {
			return client.IgnoreNotFound(err)
		}
		return fmt.Errorf("%s still exists", object.GetName())
	})
}

func (f *fixture) delete(object client.Object) {
	f.Helper()
	f.must(admin.Delete(f.Context(), object, client.PropagationPolicy(metav1.DeletePropagationBackground)))
}
