package controllers_test

import (
	"errors"
	"net/http"
	"reflect"
	"sync"
	"testing"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/internal/testenv/harness"
	"github.com/normlb/normlb/internal/worker"
	"github.com/normlb/normlb/solver"
)

// timed is a problem whose one worker runs for the whole limit.
func timed(limit time.Duration) v1alpha1.LoadBalanceProblemSpec {
	spec := harness.Hard(1)
	spec.Solver.TimeLimit = &metav1.Duration{Duration: limit}
	return spec
}

// goodReport is unfinished, and better than what a worker finds in no time.
func (f *fixture) goodReport() solver.Report {
	f.Helper()
	given := hard(1)
	given.Solver.Effort = new(int64(200))
	report := f.report(given, 0)
	report.StopReason = solver.Interrupted
	return report
}

// leave writes a report as another pod of the first shard would.
func (f *fixture) leave(job *batchv1.Job, report solver.Report, elapsed time.Duration) {
	f.Helper()
	object := f.firstShard(job)
	object.Status.Pod, object.Status.ElapsedMilliseconds = "other", elapsed.Milliseconds()
	f.must(shard.SetReport(&object.Status, report))
	f.must(admin.Status().Update(f.Context(), object))
}

func (f *fixture) expectNoWorseThan(report solver.Report) {
	f.Helper()
	p := f.awaitSolved()
	harness.Recheck(f.T, p)
	if *p.Status.Objective > report.Objective || *p.Status.LowerBound < report.LowerBound {
		f.Errorf("%v above %v was reported, and the result is %v above %v", report.Objective, report.LowerBound, *p.Status.Objective, *p.Status.LowerBound)
	}
}

// A worker that took the whole hour again would outlast the test's patience.
func TestRestartedWorkerGoesOnWithTheTimeThatIsLeft(t *testing.T) {
	f := start(t)
	f.create(timed(time.Hour))
	job, earlier := f.job(), f.goodReport()
	f.leave(job, earlier, 10*time.Minute)
	stop := f.background(job, 0)
	f.eventually(func() error {
		if f.firstShard(job).Status.Pod == "other" {
			return errors.New("the worker has not reported")
		}
		return nil
	})
	if err := stop(); !errors.Is(err, worker.ErrInterrupted) {
		t.Fatalf("the worker returned %v", err)
	}
	if elapsed := f.firstShard(job).Status.ElapsedMilliseconds; elapsed <= (10 * time.Minute).Milliseconds() {
		t.Errorf("two pods have used %d ms", elapsed)
	}

	f.leave(job, earlier, time.Hour)
	f.work(0)
	f.expectNoWorseThan(earlier)
}

func TestRestartedWorkerWithAnEffortRepeatsItsResult(t *testing.T) {
	f := start(t)
	f.create(hard(1))
	f.work(0)
	want := f.awaitSolved().Status

	f.name = "restarted"
	f.create(hard(1))
	brief := hard(1)
	brief.Solver.Effort = new(int64(5))
	earlier := f.report(brief, 0)
	earlier.StopReason = solver.Interrupted
	f.leave(f.job(), earlier, time.Second)
	f.work(0)
	if got := f.awaitSolved().Status; !reflect.DeepEqual(got.Assignment, want.Assignment) || *got.LowerBound != *want.LowerBound {
		t.Errorf("got %s, want %s", f.yaml(got), f.yaml(want))
	}
}

func TestTwoPodsForOneShard(t *testing.T) {
	t.Run("the better report stays", func(t *testing.T) {
		f := start(t)
		f.create(timed(time.Nanosecond))
		job, better := f.job(), f.goodReport()
		// The other pod reports just before this one's first write.
		cluster, meanwhile := asWorker(job), sync.OnceFunc(func() { f.leave(job, better, 0) })
		intercept(cluster, func(request *http.Request, next http.RoundTripper) (*http.Response, error) {
			if request.Method == http.MethodPut {
				meanwhile()
			}
			return next.RoundTrip(request)
		})
		f.must(f.runWorker(t.Context(), cluster, job, 0))
		f.expectNoWorseThan(better)
	})
	t.Run("the slower one stops", func(t *testing.T) {
		f := start(t)
		given := endless(2)
		given.ProgressDeadline = &metav1.Duration{Duration: 20 * time.Second} // For frequent reports.
		f.create(given)
		job, final := f.job(), f.report(hard(2), 0)
		f.suspendJob(job, true) // So that the deadline cannot pass.
		cluster, meanwhile := asWorker(job), sync.OnceFunc(func() { f.leave(job, final, 0) })
		intercept(cluster, func(request *http.Request, next http.RoundTripper) (*http.Response, error) {
			if request.Method == http.MethodPut {
				meanwhile()
			}
			return next.RoundTrip(request)
		})
		began := time.Now()
		f.must(f.runWorker(t.Context(), cluster, job, 0))
		if status := f.firstShard(job).Status; status.Pod != "other" || time.Since(began) >= patience {
			t.Errorf("the pod ran on, or overwrote the final report: %s", status.Pod)
		}
	})
}
