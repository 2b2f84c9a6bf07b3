// Package shard is the protocol between the controller and its workers: how a
// run and its shards are named, how the solver's tasks and reports travel in
// LoadBalanceShards and its deals in a LoadBalanceDeal, and at what pace.
package shard

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/solver"
)

// What a worker's pod and the program in it agree on.
const (
	// TerminationLogVariable names the file of the pod's termination message. Only
	// the controller sets it.
	TerminationLogVariable = "NORMLB_TERMINATION_LOG"
	// InterruptedStatus is then the exit status after SIGTERM, as in a shell. The
	// Job runs the shard again, and counts no failure.
	InterruptedStatus = 128 + 15
)

// longestTask is the schema's limit on status.task.
const longestTask = 128

// runIDBytes gives 128 bits, so that two inputs never share a result.
const runIDBytes = 16

// RunID identifies the run that answers a problem whose input has the digest.
// It must stay the same from one release to the next, or an upgrade would solve
// every finished problem again.
func RunID(problem *v1alpha1.LoadBalanceProblem, inputDigest string) string {
	// Marshalling fails only on a NaN or an infinity, which JSON cannot have carried here.
	settings, _ := json.Marshal(problem.Spec.Solver)
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %s",
		problem.UID, inputDigest, Request(problem), settings))
	return hex.EncodeToString(sum[:runIDBytes])
}

// Request returns the value of normlb.io/requested-at to answer. Flux removes an
// annotation that kubectl added, so without one the last value stands.
func Request(problem *v1alpha1.LoadBalanceProblem) string {
	return cmp.Or(problem.Annotations[v1alpha1.RequestedAtAnnotation], problem.Status.LastHandledRequestedAt)
}

// ProgressDeadline returns how long a problem's workers may all stay silent.
func ProgressDeadline(problem *v1alpha1.LoadBalanceProblem) time.Duration {
	if deadline := problem.Spec.ProgressDeadline; deadline != nil {
		return deadline.Duration
	}
	return 10 * time.Minute
}

// Name returns the name of one shard of the named run.
func Name(run string, index int) string {
	return run + "-" + strconv.Itoa(index)
}

// RunName is the inverse of Name. The run's deal has that name.
func RunName(shard *v1alpha1.LoadBalanceShard) string {
	return strings.TrimSuffix(shard.Name, Name("", int(shard.Spec.Index)))
}

// Spec returns the spec that hands a task to a worker.
func Spec(problem, runID string, task solver.Shard) v1alpha1.LoadBalanceShardSpec {
	return v1alpha1.LoadBalanceShardSpec{
		Problem: problem,
		Run:     runID,
		Index:   int32(task.Index),
		Seed:    strconv.FormatUint(task.Seed, 10),
		Boxes:   task.Boxes,
		Rounds:  int32(task.Rounds),
	}
}

// Task is the inverse of Spec.
func Task(spec v1alpha1.LoadBalanceShardSpec) (solver.Shard, error) {
	seed, err := strconv.ParseUint(spec.Seed, 10, 64)
	if err != nil {
		return solver.Shard{}, fmt.Errorf("read the shard's seed: %w", err)
	}
	return solver.Shard{Index: int(spec.Index), Seed: seed, Boxes: spec.Boxes, Rounds: int(spec.Rounds)}, nil
}

// SetReport puts a report into a shard's status.
func SetReport(status *v1alpha1.LoadBalanceShardStatus, report solver.Report) error {
	packed, err := report.MarshalBinary()
	if err != nil {
		return fmt.Errorf("pack the report: %w", err)
	}
	status.Report, status.Round, status.Task = packed, int32(report.Round), fmt.Sprintf("%.*s", longestTask, report.Task)
	status.Objective = strconv.FormatFloat(report.Objective, 'g', 6, 64)
	status.LowerBound = strconv.FormatFloat(report.LowerBound, 'g', 6, 64)
	status.StopReason = v1alpha1.StopReason(report.StopReason)
	return nil
}

// Report is the inverse of SetReport. The report is not yet checked against
// the problem.
func Report(shard *v1alpha1.LoadBalanceShard) (solver.Report, error) {
	var report solver.Report
	if err := report.UnmarshalBinary(shard.Status.Report); err != nil {
		return solver.Report{}, err
	}
	if report.Index != int(shard.Spec.Index) {
		return solver.Report{}, fmt.Errorf("it is the report of shard %d", report.Index)
	}
	return report, nil
}

// Final tells whether a shard holds its last report. An interrupted shard is
// run again.
func Final(shard *v1alpha1.LoadBalanceShard) bool { return final(&shard.Status) }

func final(status *v1alpha1.LoadBalanceShardStatus) bool {
	return status.StopReason != "" && status.StopReason != v1alpha1.StopInterrupted
}

// Done tells whether a shard has no work left in a round of an effort.
func Done(status *v1alpha1.LoadBalanceShardStatus, round int) bool {
	return final(status) || int(status.Round) > round || int(status.Round) == round && status.RoundFinished
}
