package worker

import (
	"context"
	"errors"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/normlb/normlb/internal/diagnose"
)

const (
	// outage is how long a worker waits for the API server before it fails.
	outage = 5 * time.Minute
	// farewell is how long it keeps trying after SIGTERM. A pod has 30 seconds.
	farewell = 20 * time.Second

	firstPause, longestPause = 100 * time.Millisecond, 5 * time.Second
)

// persist repeats a request until it succeeds. Even Forbidden and NotFound pass:
// a new role takes a moment to reach the authorizer, and the controller puts
// back what was deleted. Once stopping is done, they mean that the run is over.
func persist(ctx, stopping context.Context, request func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, outage)
	defer cancel()
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		err := request(ctx)
		if err == nil || ctx.Err() != nil || hopeless(err) || (stopping.Err() != nil && refused(err)) {
			return err
		}
		log.FromContext(ctx).Info("Retrying a request", "error", err.Error())
		select {
		case <-time.After(wait.Jitter(pause, 0.2)):
		case <-ctx.Done():
			return err
		}
	}
}

func hopeless(err error) bool {
	return errors.Is(err, errFinished) || errors.As(err, new(*outdoneError)) || errors.As(err, new(*diagnose.Error)) ||
		apierrors.IsInvalid(err) || apierrors.IsBadRequest(err) || apierrors.IsRequestEntityTooLargeError(err)
}

func refused(err error) bool {
	return apierrors.IsNotFound(err) || apierrors.IsForbidden(err) || apierrors.IsUnauthorized(err)
}

// outlast returns a context that ends some time after its parent does.
func outlast(parent context.Context, by time.Duration) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(parent))
	stop := context.AfterFunc(parent, func() { time.AfterFunc(by, cancel) })
	return ctx, func() { stop(); cancel() }
}
