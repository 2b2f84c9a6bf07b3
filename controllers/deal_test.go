package controllers_test

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/manager"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/internal/testenv/harness"
	"github.com/normlb/normlb/solver"
)

// beginRounds starts a run whose effort is enough for several rounds.
func (f *fixture) beginRounds(given v1alpha1.LoadBalanceProblemSpec) *batchv1.Job {
	f.Helper()
	f.create(harness.InRounds(f, given, 3))
	return f.job()
}

func (f *fixture) addRunningPod(job *batchv1.Job, index int) *corev1.Pod {
	f.Helper()
	return f.addPod(job, index, corev1.PodStatus{Phase: corev1.PodRunning})
}

// addRunningPods returns once the manager has seen the pods of the first shards.
func (f *fixture) addRunningPods(job *batchv1.Job, count int) (pods []*corev1.Pod) {
	f.Helper()
	for index := range count {
		pods = append(pods, f.addRunningPod(job, index))
	}
	f.awaitSolving(says(fmt.Sprint(count, " running")))
	return pods
}

func (f *fixture) awaitDeal(job *batchv1.Job, check func(v1alpha1.LoadBalanceDealSpec) bool) *v1alpha1.LoadBalanceDeal {
	f.Helper()
	var deal *v1alpha1.LoadBalanceDeal
	f.eventually(func() error {
		deal = &v1alpha1.LoadBalanceDeal{}
		if err := admin.Get(f.Context(), f.key(runOf(job)), deal); err != nil || check(deal.Spec) {
			return err
		}
		return fmt.Errorf("the deal is of round %d, with %v present", deal.Spec.Round, deal.Spec.Present)
	})
	return deal
}

func (f *fixture) awaitSecondShard(job *batchv1.Job, check func(v1alpha1.LoadBalanceShardStatus) bool) *v1alpha1.LoadBalanceShard {
	f.Helper()
	var object *v1alpha1.LoadBalanceShard
	f.eventually(func() error {
		if object = f.shard(job, 1); !check(object.Status) {
			return fmt.Errorf("the shard is in round %d, at %s", object.Status.Round, object.Status.Objective)
		}
		return nil
	})
	return object
}

// holdInSecondRound runs worker 0, which gets no write through after its first round
// until release is called. It returns once the second round has begun.
func (f *fixture) holdInSecondRound(job *batchv1.Job) (release func()) {
	f.Helper()
	var released atomic.Bool
	cluster := asWorker(job)
	intercept(cluster, func(request *http.Request, next http.RoundTripper) (*http.Response, error) {
		var object v1alpha1.LoadBalanceShard
		if request.Method == http.MethodPut && !released.Load() &&
			admin.Get(request.Context(), f.key(shard.Name(runOf(job), 0)), &object) == nil && shard.Done(&object.Status, 1) {
			return nil, errors.New("the network is down")
		}
		return next.RoundTrip(request)
	})
	f.backgroundAs(cluster, job, 0)
	release = func() { released.Store(true) }
	f.Cleanup(release) // Or the worker would go on trying to report once it is stopped.
	f.awaitDeal(job, func(deal v1alpha1.LoadBalanceDealSpec) bool { return deal.Round == 2 })
	return release
}

func TestRoundsGiveTheLocalResult(t *testing.T) {
	t.Run("with one pod at a time", func(t *testing.T) {
		f := start(t)
		f.background(f.beginRounds(hard(3)), 1)
		f.expectLocalResult()
		f.awaitOnlyRun("")
	})
	t.Run("with a pod that is lost for good", func(t *testing.T) {
		f := start(t)
		job := f.beginRounds(hard(3))
		pod := f.addRunningPods(job, 3)[0]
		f.background(job, 1)
		f.background(job, 2)
		f.holdInSecondRound(job)
		pod.Status.Phase, pod.Status.ContainerStatuses = outOfMemory.Phase, outOfMemory.ContainerStatuses
		f.patchJobStatus(job, `{"failedIndexes":"0"}`)
		f.must(admin.Status().Update(t.Context(), pod))
		f.expectLocalResult()
	})
	t.Run("with a pod that never starts", func(t *testing.T) {
		f := start(t)
		job := f.beginRounds(hard(2))
		f.addPod(job, 1, corev1.PodStatus{Phase: corev1.PodPending})
		f.background(job, 0)
		f.expectLocalResult()
	})
	t.Run("with a pod that hangs", func(t *testing.T) {
		f := start(t)
		job := f.beginRounds(hard(2))
		f.addRunningPods(job, 2)
		f.background(job, 1)
		f.awaitSecondShard(job, func(status v1alpha1.LoadBalanceShardStatus) bool { return status.RoundFinished })
		f.settle()
		if err := admin.Get(t.Context(), f.key(runOf(job)), &v1alpha1.LoadBalanceDeal{}); !apierrors.IsNotFound(err) {
			t.Errorf("there is a deal while a running pod has its time: %v", err)
		}
		f.patch(`{"spec":{"progressDeadline":"20s"}}`)
		f.expectLocalResult()
	})
	t.Run("with a new manager and a new pod", func(t *testing.T) {
		f := newFixture(t)
		stopManager := f.startManager(env.As(managerUser), manager.Options{})
		job := f.beginRounds(hard(2))
		f.addRunningPods(job, 2)
		stopPod := f.background(job, 1)
		release := f.holdInSecondRound(job)
		stopManager()
		_ = stopPod() // Interrupted, at work or waiting.
		release()
		f.background(job, 1)
		f.startManager(env.As(managerUser), manager.Options{})
		f.expectLocalResult()
	})
	t.Run("with the deal deleted", func(t *testing.T) {
		f := start(t)
		job := f.beginRounds(hard(2))
		f.addRunningPods(job, 2)
		f.background(job, 1)
		release := f.holdInSecondRound(job)
		f.delete(&v1alpha1.LoadBalanceDeal{ObjectMeta: f.meta(runOf(job))})
		f.awaitDeal(job, func(deal v1alpha1.LoadBalanceDealSpec) bool { return deal.Round == 2 && len(deal.Report) > 0 })
		release()
		f.expectLocalResult()
	})
}

func TestRoundsAreShown(t *testing.T) {
	f := start(t)
	job := f.beginRounds(hard(2))
	f.addRunningPods(job, 2)
	f.background(job, 1)
	f.holdInSecondRound(job)
	status := f.awaitSecondShard(job, func(s v1alpha1.LoadBalanceShardStatus) bool { return s.Round == 2 && s.RoundFinished }).Status
	f.awaitSolving(says("in round 2 of"), func(p *problem) bool { return p.Status.Objective != nil })
	if status.Task == "" {
		t.Error("the shard names no task")
	}
	f.contains(strings.Join(strings.Fields(f.kubectl("", "get", "loadbalanceshards")), " "), "ROUND TASK", "2 "+status.Task)
}

func TestRoundsOfManyWorkersKeepAPace(t *testing.T) {
	const workers, pods, perSecond = 32, 4, 50
	f := start(t)
	given := hard(workers)
	given.Jobs = given.Jobs[:60]
	job := f.beginRounds(given)
	rounds := int(f.firstShard(job).Spec.Rounds)
	f.addRunningPods(job, pods)
	var writes, reads atomic.Int64
	began := time.Now()
	for index := range pods {
		cluster := asWorker(job)
		intercept(cluster, func(request *http.Request, next http.RoundTripper) (*http.Response, error) {
			if request.Method == http.MethodPut {
				writes.Add(1)
			} else {
				reads.Add(1)
			}
			return next.RoundTrip(request)
		})
		f.backgroundAs(cluster, job, index)
	}
	f.awaitSolved()
	took := time.Since(began).Seconds()
	// Progress adds 10 writes a second at most, and a pod that leaves may hand parts to two others.
	if most := workers*(rounds+1) + int(10*took); int(writes.Load()) > most || int(reads.Load()) > 3*most {
		t.Errorf("%d rounds of %d shards took %d writes and %d reads", rounds, workers, writes.Load(), reads.Load())
	}
	if deals := f.dealsWritten(); deals > 2+int(took*perSecond/workers) {
		t.Errorf("%d deals in %.1f s", deals, took)
	}
}

func (f *fixture) dealsWritten() int {
	return len(f.sent(func(request string) bool {
		return isWrite(request) && !strings.HasPrefix(request, "DELETE ") && strings.Contains(request, "/loadbalancedeals")
	}))
}

// The release before rounds made shards without them, whose workers report once.
func TestShardsWithoutRoundsEndAsBefore(t *testing.T) {
	f := start(t)
	job := f.beginRounds(hard(2))
	for index := range 2 {
		f.must(admin.Patch(t.Context(), f.shard(job, index), client.RawPatch(types.MergePatchType, []byte(`{"spec":{"rounds":null}}`))))
	}
	f.work(0, 1)
	harness.Recheck(t, f.await(healthy, v1alpha1.ReasonSolved, finished(2)))
	if deals := f.dealsWritten(); deals > 0 {
		t.Errorf("%d deals were written", deals)
	}
}

// shared starts a run of three workers with a time limit, whose first has a good report to give.
func (f *fixture) shared(limit time.Duration) (*batchv1.Job, solver.Report) {
	f.Helper()
	given := timed(limit)
	given.Solver.Workers = new(int32(3))
	f.create(given)
	given.Solver.TimeLimit, given.Solver.Effort = nil, new(int64(200))
	good := f.report(given, 0)
	good.StopReason = solver.TimeLimit
	return f.job(), good
}

func asGoodAs(report solver.Report) func(v1alpha1.LoadBalanceShardStatus) bool {
	return func(status v1alpha1.LoadBalanceShardStatus) bool {
		var own solver.Report
		return status.Round > 1 && own.UnmarshalBinary(status.Report) == nil && own.Objective <= report.Objective && own.LowerBound >= report.LowerBound
	}
}

// With no time of its own, the second pod can only have the result from the first.
func TestLatePodGoesOnFromAnothersResult(t *testing.T) {
	f := start(t)
	job, good := f.shared(time.Nanosecond)
	f.leave(job, good, 0)
	f.awaitDeal(job, func(deal v1alpha1.LoadBalanceDealSpec) bool { return len(deal.Report) > 0 })
	f.work(1)
	f.awaitSecondShard(job, asGoodAs(good))

	// The deal keeps the result, even if the shards lose it.
	f.delete(f.shard(job, 0))
	f.delete(f.shard(job, 1))
	f.awaitSolving(finished(0))
	f.runOutOfMemory(job, 2)
	if p := f.await(stalled, v1alpha1.ReasonWorkersFailed); *p.Status.Objective > good.Objective {
		t.Errorf("%v was reported, and the status has %v", good.Objective, *p.Status.Objective)
	}
}

func TestRunningPodHearsOfAnothersResult(t *testing.T) {
	f := start(t)
	began := time.Now()
	job, good := f.shared(time.Hour)
	f.addRunningPod(job, 1)
	f.background(job, 1)
	f.awaitDeal(job, func(deal v1alpha1.LoadBalanceDealSpec) bool { return slices.Equal(deal.Present, []int32{1}) })
	f.leave(job, good, 0)
	f.awaitSolving(finished(1))
	round := f.awaitDeal(job, func(v1alpha1.LoadBalanceDealSpec) bool { return true }).Spec.Round
	f.awaitSecondShard(job, func(status v1alpha1.LoadBalanceShardStatus) bool {
		return status.Round > round && asGoodAs(good)(status)
	})

	// However often the shards change, deals come once a second, and once for a finished worker.
	good.Index, good.StopReason = 2, ""
	for range 30 {
		object := f.shard(job, 2)
		object.Status.Heartbeat++
		f.must(shard.SetReport(&object.Status, good))
		f.must(admin.Status().Update(t.Context(), object))
		time.Sleep(50 * time.Millisecond)
	}
	if deals, allowed := f.dealsWritten(), 2+int(time.Since(began).Seconds()); deals > allowed {
		t.Errorf("%d deals, where %d are allowed", deals, allowed)
	}
}

func TestWorkerOnlyReadsItsOwnDeal(t *testing.T) {
	f := start(t)
	f.create(hard(2))
	job := f.job()
	run := runOf(job)
	f.awaitRights(asWorker(job), "get loadbalanceproblems nightly",
		"get loadbalancedeals "+run, "list loadbalancedeals "+run, "watch loadbalancedeals "+run,
		"get loadbalanceshards "+run+"-0", "update loadbalanceshards/status "+run+"-0",
		"get loadbalanceshards "+run+"-1", "update loadbalanceshards/status "+run+"-1")
	if err := f.clientOf(asWorker(job)).List(t.Context(), &v1alpha1.LoadBalanceDealList{}, client.InNamespace(f.namespace)); !apierrors.IsForbidden(err) {
		t.Errorf("list all deals: want Forbidden, got %v", err)
	}
}

func TestStrangersDealIsNeitherUsedNorChanged(t *testing.T) {
	f := start(t)
	job := f.beginRounds(hard(2))
	stranger := &v1alpha1.LoadBalanceDeal{ObjectMeta: f.meta(runOf(job)), Spec: v1alpha1.LoadBalanceDealSpec{Round: 3}}
	f.must(admin.Create(t.Context(), stranger))
	f.background(job, 0)
	f.await(progressing, v1alpha1.ReasonCreateFailed, says("belongs to someone else"))
	f.delete(stranger)
	f.expectLocalResult()
}
