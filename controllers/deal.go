package controllers

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/solver"
)

// Workers hear of each other through the run's LoadBalanceDeal. With a time limit, the
// controller combines whatever they have reported, at a pace. With an effort the result
// must repeat, so it combines whole rounds. Nobody waits for a shard that has no pod:
// the deal says which are present, and their pods do the others' work.

// startGrace is how long a round waits for a pod that is about to run. It counts from the
// run's first report at the earliest, since all pods may be slow to start.
const startGrace = 15 * time.Second

// A dealer is what is remembered of a run's deal.
type dealer struct {
	// deal was last read or written, and took that many bytes. It is zero before the first.
	deal  solver.Deal
	bytes int
	// version is the object's resource version, and empty if there is none. Unless
	// known, it has to be read.
	version string
	known   bool
	// stale says that the object lacks the deal, as when it was deleted.
	stale    bool
	written  time.Time
	attempts backoff
	// news says that a report has come since the deal, and finish that a final one has.
	news, finish bool
	firstNews    time.Time
	// silent names the pods that have held up a round without a sign of life.
	silent map[string]bool
}

func (d *dealer) round() int { return max(d.deal.Round, 1) }

// hear notes a worker's new report.
func (d *dealer) hear(w *worker, now time.Time) {
	d.firstNews = cmp.Or(d.firstNews, now)
	d.news, d.finish = true, d.finish || w.final
	delete(d.silent, w.status.Pod)
}

func (run *runMemo) done(w *worker) bool { return w.final || shard.Done(&w.status, run.dealer.round()) }

func (run *runMemo) roundDone() bool {
	return !slices.ContainsFunc(run.workers, func(w worker) bool { return !run.done(&w) })
}

// readDeal reads the run's deal, unless that is known.
func (p *pass) readDeal(ctx context.Context, in *input) error {
	if !shard.Dealt(in.Options, in.plan[0]) {
		return nil
	}
	d, key, cached := &p.memo.run.dealer, client.ObjectKey{Namespace: p.problem.Namespace, Name: runName(p.problem)}, metadataOf(dealKind)
	if err := p.cache.Get(ctx, key, cached); client.IgnoreNotFound(err) != nil || d.known && cached.ResourceVersion == d.version {
		return client.IgnoreNotFound(err)
	}
	var object v1alpha1.LoadBalanceDeal
	if err := p.live.Get(ctx, key, &object); client.IgnoreNotFound(err) != nil {
		return fmt.Errorf("read the deal: %w", err)
	}
	d.known = true
	if !metav1.IsControlledBy(&object, p.problem) {
		d.version, d.stale = "", d.deal.Round > 0
	} else if object.ResourceVersion != d.version {
		deal, err := shard.Deal(object.Spec, in.Input)
		if d.version, d.stale = object.ResourceVersion, err != nil; d.stale {
			log.FromContext(ctx).Info("The deal is broken, and is written again", "error", err.Error())
		} else {
			d.deal, d.bytes, p.memo.run.merged = deal, len(object.Spec.Report), nil
		}
	}
	return nil
}

// deal writes the next deal if one is due. It returns the run's obstacle, which may now
// be that the deal is refused.
func (p *pass) deal(ctx context.Context, in *input, run *view) (*trouble, error) {
	if !shard.Dealt(in.Options, in.plan[0]) {
		return run.obstacle, nil
	}
	d, plan := &p.memo.run.dealer, p.planByTime
	if in.inRounds() {
		plan = p.planByRound
	}
	next := plan(in)
	if !next.wanted && !d.stale {
		return run.obstacle, nil
	}
	if due := d.written.Add(next.pause); p.now().Before(due) {
		p.wakeAt(due)
		return run.obstacle, nil
	}

	deal := solver.Deal{Round: d.round(), Start: d.deal.Start, Present: next.present}
	if len(next.combine) > 0 {
		start, err := solver.Combine(in.Problem, in.Options, next.combine)
		if err != nil {
			return nil, unmergeable(err)
		}
		deal.Round, deal.Start = d.round()+1, []solver.Report{start}
	}
	switch err := p.writeDeal(ctx, deal); {
	case err == nil:
		d.attempts = backoff{}
	case apierrors.IsConflict(err) || apierrors.IsNotFound(err):
		p.wakeAt(p.now())
	case refused(err):
		return cmp.Or(run.obstacle, p.retryLater(&d.attempts, err)), nil
	default:
		return nil, err
	}
	return run.obstacle, nil
}

// A dealPlan says whether there is a next deal, and what goes into it.
type dealPlan struct {
	wanted bool
	// pause is the least time since the last.
	pause time.Duration
	// combine holds the reports that start a new round. Without any, the round stays.
	combine []solver.Report
	present []int
}

// planByTime passes on any news. That of a finished worker is urgent, since a quota may
// now admit the next.
func (p *pass) planByTime(in *input) dealPlan {
	run, pace := &p.memo.run, shard.PaceOf(p.problem, in.Input)
	d, present := &run.dealer, p.present(0)
	next := dealPlan{wanted: d.news || d.deal.Round > 0 && !slices.Equal(present, d.deal.Present), present: present}
	if next.pause = pace.Progress(max(len(present), 1), d.bytes); !d.finish {
		next.pause = max(next.pause, shard.ShortestPause)
	}
	if d.news {
		next.combine = append(run.reports(), d.deal.Start...)
	}
	return next
}

// planByRound starts the next round once all of this one is in. Until then it only sees
// that no pod waits for a shard on which nobody works.
func (p *pass) planByRound(in *input) dealPlan {
	run := &p.memo.run
	d, bytes := &run.dealer, run.dealer.bytes
	overdue := run.clock.peek(p.now()) >= shard.ProgressDeadline(p.problem)/2
	waiting := false
	for _, w := range run.workers {
		bytes, waiting = max(bytes, w.bytes), waiting || run.done(&w) && !w.final
		if overdue && !run.done(&w) && w.pod != nil {
			d.silent[w.pod.Name] = true
		}
	}
	next := dealPlan{pause: shard.PaceOf(p.problem, in.Input).Round(len(run.workers), bytes), present: p.present(startGrace)}
	if run.roundDone() {
		next.wanted, next.combine = true, run.reports()
	} else if waiting && (d.deal.Round == 0 || !slices.Equal(next.present, d.deal.Present)) {
		for index := range run.workers {
			next.wanted = next.wanted || !run.done(&run.workers[index]) && !slices.Contains(next.present, index)
		}
	}
	return next
}

// present returns the unfinished shards whose pod runs, or has nothing in its way and
// is within its grace.
func (p *pass) present(grace time.Duration) []int {
	run, present := &p.memo.run, []int{}
	for index, w := range run.workers {
		if w.final || w.pod == nil || !alive(w.pod) || podObstacle(w.pod) != nil || run.dealer.silent[w.pod.Name] {
			continue
		}
		// A pod's first report can come before its phase does.
		if w.pod.Status.Phase != corev1.PodRunning && w.status.Pod != w.pod.Name {
			late := later(w.pod.CreationTimestamp.Time, run.dealer.firstNews).Add(grace)
			if !p.now().Before(late) {
				continue
			}
			p.wakeAt(late)
		}
		present = append(present, index)
	}
	return present
}

func (p *pass) writeDeal(ctx context.Context, deal solver.Deal) error {
	d := &p.memo.run.dealer
	packed, err := shard.DealSpec(p.problem.Name, deal)
	if err != nil {
		return err
	}
	object := &v1alpha1.LoadBalanceDeal{ObjectMeta: childMeta(p.problem, runName(p.problem)), Spec: packed}
	if object.ResourceVersion = d.version; d.version != "" {
		err = p.writer.Update(ctx, object)
	} else if err = p.writer.Create(ctx, object); apierrors.IsAlreadyExists(err) {
		err = errNotOurs
	}
	if d.written = p.now(); err != nil {
		d.known = false // The write may have got through.
		return fmt.Errorf("write the %s %s: %w", dealKind.Kind, object.Name, err)
	}
	d.deal, d.bytes, d.version, d.stale, d.news, d.finish = deal, len(packed.Report), object.ResourceVersion, false, false, false
	return nil
}
