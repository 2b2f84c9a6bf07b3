package worker

import (
	"bytes"
	"context"
	"errors"
	"time"

	"k8s.io/client-go/util/retry"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
)

// errFinished says that the shard holds its last report already, or that of the round.
var errFinished = errors.New("the work is done")

// An outdoneError refuses a final report, since the shard holds a better one.
type outdoneError struct{ by solver.Report }

func (*outdoneError) Error() string { return "another pod has reported a better result" }

// A store writes one shard's status. Another pod may hold the same shard, as when
// a node is cut off or a Job is replaced, so each write reads first.
type store struct {
	client client.Client
	key    client.ObjectKey
	pod    string
	in     *spec.Input
	// round is that of an effort in rounds, and else 0.
	round int
	// began is when this pod would have begun, had it done all of the shard's work.
	began time.Time
	// own is the packed report that this pod last wrote, or went on from. The solver
	// may replace that as it sees fit: its last step gives up a little for fewer moves.
	own []byte
	// final and bytes are about the shard's report, as of the last write.
	final bool
	bytes int
}

// validReport returns a shard's report, if it has one that the controller takes.
func validReport(object *v1alpha1.LoadBalanceShard, in *spec.Input) (solver.Report, bool) {
	report, err := shard.Report(object)
	return report, err == nil && solver.CheckReport(in.Problem, in.Options, report) == nil
}

// write stores a report, unless the work is done or the shard holds another pod's
// better one. It shows life in the second case too. A finished report ends the work.
func (s *store) write(ctx context.Context, report solver.Report, finished bool) error {
	return retry.RetryOnConflict(retry.DefaultBackoff, func() error {
		var object v1alpha1.LoadBalanceShard
		if err := s.client.Get(ctx, s.key, &object); err != nil {
			return err
		}
		status := &object.Status
		if s.final = shard.Final(&object); s.final || s.round > 0 && shard.Done(status, s.round) {
			return errFinished
		}
		better, outdone := s.betterThan(report, finished, &object)
		switch {
		case !outdone:
			status.Pod = s.pod
			if err := shard.SetReport(status, report); err != nil {
				return err
			}
			if s.round > 0 {
				status.Round, status.RoundFinished = int32(s.round), finished
			}
		case !finished:
			status.StopReason = v1alpha1.StopReason(report.StopReason)
		default:
			s.own = status.Report
			return &outdoneError{better}
		}
		status.Heartbeat++
		status.ElapsedMilliseconds = max(status.ElapsedMilliseconds, time.Since(s.began).Milliseconds())
		if err := s.client.Status().Update(ctx, &object); err != nil {
			return err
		}
		if s.final, s.bytes = shard.Final(&object), len(status.Report); !outdone {
			s.own = status.Report
		}
		return nil
	})
}

// betterThan returns the shard's report if that is another pod's, and better.
func (s *store) betterThan(report solver.Report, finished bool, object *v1alpha1.LoadBalanceShard) (solver.Report, bool) {
	// A pod that has spent its whole effort has been through all that another reported,
	// and an earlier round's report is part of the deal.
	includes := s.in.Options.Effort > 0 && finished && report.StopReason != solver.TimeLimit || int(object.Status.Round) < s.round
	if includes || bytes.Equal(object.Status.Report, s.own) {
		return solver.Report{}, false
	}
	stored, valid := validReport(object, s.in)
	if !valid {
		return solver.Report{}, false
	}
	// A higher bound alone does not hold back a better assignment, but the last report joins both.
	return stored, solver.Better(s.in.Problem, stored, report) ||
		(stored.LowerBound > report.LowerBound && (finished || !solver.Better(s.in.Problem, report, stored)))
}
