package controllers_test

import (
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/manager"
)

// Each manager here cannot act for longer than the deadline. The run must then
// get its Job, and the whole deadline, before it stalls.
func TestTimeInWhichTheManagerCannotActDoesNotCount(t *testing.T) {
	const deadline = 3 * time.Second
	for name, fails := range map[string]func(*http.Request) bool{
		"reading the Job": func(r *http.Request) bool { return strings.Contains(r.URL.Path, "/jobs/") },
		"creating the Job": func(r *http.Request) bool {
			return r.Method == http.MethodPost && strings.HasSuffix(r.URL.Path, "/jobs")
		},
	} {
		t.Run(name, func(t *testing.T) {
			f, cluster := newFixture(t), env.As(managerUser)
			var mended atomic.Bool
			intercept(cluster, func(request *http.Request, next http.RoundTripper) (*http.Response, error) {
				if !mended.Load() && fails(request) {
					return nil, errors.New("the proxy is down")
				}
				return next.RoundTrip(request)
			})
			f.startManager(cluster, manager.Options{})
			f.create(f.parse(`{progressDeadline: ` + deadline.String() + `, ` + easy[1:]))
			f.await(progressing, v1alpha1.ReasonRequestFailed)
			f.outlast(deadline)
			f.await(progressing, v1alpha1.ReasonRequestFailed)
			since := time.Now()
			mended.Store(true)
			f.expectStallAfter(since, deadline)
		})
	}
	t.Run("being away", func(t *testing.T) {
		f := newFixture(t)
		stop := f.startManager(env.As(managerUser), manager.Options{})
		f.create(f.parse(easy))
		f.awaitSolving()
		stop()
		f.patch(`{"spec":{"progressDeadline":"` + deadline.String() + `"}}`)
		time.Sleep(deadline)
		since := time.Now()
		f.startManager(env.As(managerUser), manager.Options{})
		f.expectStallAfter(since, deadline)
	})
}

func (f *fixture) expectStallAfter(since time.Time, deadline time.Duration) {
	f.Helper()
	f.await(stalled, v1alpha1.ReasonProgressDeadlineExceeded)
	if waited := time.Since(since); waited < deadline {
		f.Errorf("it stalled %v after the manager could act, with a deadline of %v", waited, deadline)
	}
}

func TestWaitingRunListsEventsLessAndLessOften(t *testing.T) {
	f := start(t)
	f.create(f.parse(easy))
	created := f.job().CreationTimestamp.Time
	f.eventually(func() error {
		if len(f.sent(func(request string) bool { return strings.Contains(request, "FailedCreate") })) < 2 {
			f.settle() // A pass for another reason must not list them either.
			return errors.New("the events have not been listed twice")
		}
		return nil
	})
	if waited := time.Since(created); waited < 15*time.Second {
		t.Errorf("the second listing came after %v, not after 5 s and 10 s", waited)
	}
}
