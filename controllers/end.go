package controllers

import (
	"cmp"
	"fmt"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/solver"
)

// over tells whether a run has its answer, or no worker left to give one.
func over(in *input, run *view) bool {
	return answered(in, run) || run.workers.pending+run.workers.unreported == 0
}

// closeLastRound makes every report final once the round that they finish is the last.
// One final report makes it so, and the other shards' pods cannot know that.
func (run *runMemo) closeLastRound(in *input) {
	if !in.inRounds() || !run.roundDone() {
		return
	}
	if run.dealer.round() >= in.plan[0].Rounds || slices.ContainsFunc(run.workers, func(w worker) bool { return w.final }) {
		for index := range run.workers {
			run.workers[index].final = true
		}
	}
}

// answered tells whether the reports so far prove all that was asked. With an
// effort that is not enough: the result must not depend on which pod is quickest.
func answered(in *input, run *view) bool {
	proofs := []solver.StopReason{solver.Optimal, solver.TargetGap, solver.GuaranteeMet}
	best := run.best
	if in.Options.Effort != 0 || best == nil {
		return false
	}
	// Where nothing can meet the limits or the target there is no gap to close.
	hopeless := best.NoPlan != nil && best.NoPlan.Verdict == solver.Infeasible || in.Cheapest() && best.NoPlan == nil && best.Target == solver.Infeasible
	return slices.Contains(proofs, best.StopReason) || hopeless && best.StopReason == solver.Exhausted
}

// end closes a run that is over or, unless late is nil, past its deadline. If it
// is answered or any worker finished, the result stands. Otherwise the problem
// stalls, and shows the best that was seen.
func (p *pass) end(in *input, run *view, late *trouble) error {
	status := &p.problem.Status
	loss := cmp.Or(late, &trouble{v1alpha1.ReasonWorkersFailed, run.workers.failure})
	if late != nil {
		status.Run.Failed = status.Run.Workers - status.Run.Finished
	}
	if run.best != nil {
		if err := p.record(in, run.best); err != nil {
			return err
		}
	}
	if run.workers.finished == 0 && !answered(in, run) {
		return loss
	}
	if loss.message != "" {
		status.Warnings = append(status.Warnings,
			clip(fmt.Sprintf("lost %d of %d workers: %s", status.Run.Failed, status.Run.Workers, loss.message), longestMessage))
	}
	status.CompletionTime = new(metav1.NewTime(p.now()))
	p.markReady()
	return nil
}

func (p *pass) record(in *input, best *solver.Result) error {
	result := *best
	result.StopReason = cmp.Or(result.StopReason, solver.Interrupted)
	in.SetResult(p.problem, &result)
	if err := in.Pack(p.problem); err != nil {
		status := &p.problem.Status
		status.Assignment, status.PackedAssignment, status.Unplaced, status.Survival, status.Certificate = nil, nil, nil, nil, nil
		return &trouble{v1alpha1.ReasonTooLarge, err.Error()}
	}
	return nil
}
