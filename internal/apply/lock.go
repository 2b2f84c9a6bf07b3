package apply

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/rand"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/tools/leaderelection"
	"k8s.io/client-go/tools/leaderelection/resourcelock"
)

// errLockLost ends a run that can no longer tell whether it is the only one.
var errLockLost = errors.New("lost the API server, or the Lease kube-system/normlb-apply; " +
	"gated pods are released by themselves, and the same command goes on from here")

// lock is the Lease that admits one run at a time.
type lock struct {
	resourcelock.Interface
	// term is how long the Lease outlasts a run that was killed.
	term    time.Duration
	release func()

	mu sync.Mutex
	// renewed is by the wall clock, which also runs while the computer sleeps.
	renewed time.Time
	// holder is the other run that had the Lease when it was last read.
	holder string
	// heard is when that run had last renewed it, and alive is set once it has done so again.
	heard   time.Time
	alive   bool
	failure error
}

// acquire waits for one term, in which the Lease of a run that was killed expires.
func acquire(ctx context.Context, client kubernetes.Interface, term time.Duration, tell func(string)) (*lock, error) {
	host, _ := os.Hostname() // It only helps to find the other run.
	l := &lock{term: term, Interface: &resourcelock.LeaseLock{
		LeaseMeta: metav1.ObjectMeta{Namespace: metav1.NamespaceSystem, Name: fieldManager}, Client: client.CoordinationV1(),
		LockConfig: resourcelock.ResourceLockConfig{Identity: fmt.Sprintf("%s_%d_%s", host, os.Getpid(), rand.String(5))},
	}}
	acquired, ended := make(chan struct{}), make(chan struct{})
	elector, err := leaderelection.NewLeaderElector(leaderelection.LeaderElectionConfig{
		Lock: l, LeaseDuration: term, RenewDeadline: term * 2 / 3, RetryPeriod: term / 15, ReleaseOnCancel: true,
		Callbacks: leaderelection.LeaderCallbacks{OnStartedLeading: func(context.Context) { close(acquired) }, OnStoppedLeading: func() {}},
	})
	if err != nil {
		return nil, err
	}
	// The Lease is kept while an interrupted run tidies up.
	holding, stop := context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		elector.Run(holding)
		close(ended)
	}()
	l.release = func() {
		stop()
		<-ended
	}

	for start, told := time.Now(), false; ; {
		select {
		case <-acquired:
			return l, nil
		case <-time.After(tick):
		}
		l.mu.Lock()
		holder, alive, failure := l.holder, l.alive, l.failure
		l.mu.Unlock()
		switch late := time.Since(start) > term*4/3; {
		case ctx.Err() != nil:
			err = context.Cause(ctx)
		case apierrors.IsForbidden(failure), late && holder == "":
			err = fmt.Errorf("take the Lease %s, which keeps two runs apart: %w", l.Describe(), cmp.Or(failure, context.DeadlineExceeded))
		case late, alive && holder != "":
			err = fmt.Errorf("another normlb apply is at work on this cluster (%s holds the Lease %s); try again when it has ended", holder, l.Describe())
		case holder != "" && !told:
			tell(fmt.Sprintf("waiting to see whether another run, %s, is still alive", holder))
			told = true
		}
		if err != nil {
			l.release()
			return nil, err
		}
	}
}

// held reports whether no other run can have taken the Lease.
func (l *lock) held() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.holder == "" && time.Since(l.renewed) < l.term*2/3
}

// Get is that of the Lease, and notes who holds it.
func (l *lock) Get(ctx context.Context) (*resourcelock.LeaderElectionRecord, []byte, error) {
	record, raw, err := l.Interface.Get(ctx)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.failure = err; err == nil && record.HolderIdentity != l.Identity() {
		l.alive = l.holder == record.HolderIdentity && record.RenewTime.After(l.heard)
		l.holder, l.heard = record.HolderIdentity, record.RenewTime.Time
	}
	return record, raw, err
}

// Create is that of the Lease, and notes the outcome.
func (l *lock) Create(ctx context.Context, record resourcelock.LeaderElectionRecord) error {
	return l.wrote(time.Now(), l.Interface.Create(ctx, record))
}

// Update is that of the Lease, and notes the outcome.
func (l *lock) Update(ctx context.Context, record resourcelock.LeaderElectionRecord) error {
	return l.wrote(time.Now(), l.Interface.Update(ctx, record))
}

func (l *lock) wrote(at time.Time, err error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.failure = err; err == nil {
		l.renewed, l.holder = at.Round(0), ""
	}
	return err
}
