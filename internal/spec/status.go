package spec

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/solver"
)

// SetSummary writes what is known before any result: the problem's size and the warnings.
func (in *Input) SetSummary(problem *v1alpha1.LoadBalanceProblem) {
	status := &problem.Status
	status.Summary.Jobs, status.Summary.Machines = int32(len(in.Jobs)), int32(len(in.Machines))
	status.Summary.Norm = in.norm
	status.Warnings = slices.Clone(in.Warnings)
	if warning := leftOutWarning(problem); warning != "" {
		status.Warnings = append(status.Warnings, warning)
	}
}

// leftOutWarning tells of the pods that a snapshot could not make jobs of, or is empty.
func leftOutWarning(problem *v1alpha1.LoadBalanceProblem) string {
	var leftOut struct {
		Count int64 `json:"count"`
	}
	if json.Unmarshal([]byte(problem.Annotations[v1alpha1.LeftOutAnnotation]), &leftOut) != nil || leftOut.Count <= 0 {
		return ""
	}
	return fmt.Sprintf("the plan has no place for %s that the snapshot left out; the annotation %s says which", plural(leftOut.Count, "waiting pod"), v1alpha1.LeftOutAnnotation)
}

// SetProgress writes the best objective, the bound and the gap so far.
func (in *Input) SetProgress(problem *v1alpha1.LoadBalanceProblem, r *solver.Result) {
	in.SetSummary(problem)
	status := &problem.Status
	status.Objective, status.ObjectiveError, status.LowerBound, status.Gap, status.Capacity = nil, nil, nil, nil, nil
	status.Summary.Objective, status.Summary.Gap, status.Summary.Cost, status.Summary.Unplaced = "", "", "", 0
	if r.NoPlan != nil {
		status.Summary.Unplaced = int32(len(r.NoPlan.Jobs))
		return
	}
	status.Objective, status.LowerBound, status.Gap = new(r.Objective), new(r.LowerBound), new(r.Gap)
	if r.ObjectiveError > 0 {
		status.ObjectiveError = new(r.ObjectiveError)
	}
	status.Guesses = &v1alpha1.Guesses{Solved: int64(r.Guesses.Solved), Pruned: int64(r.Guesses.Pruned), Open: int64(r.Guesses.Open)}
	status.Summary.Objective, status.Summary.Gap = shortNumber(r.Objective), ShortGap(r.Gap)
	if r.Gap > 0 && r.Gap <= noise && r.StopReason != solver.Optimal {
		status.Summary.Gap = ShortGap(2 * noise) // large whole numbers can be this close, and differ
	}
	status.Warnings = append(status.Warnings, r.Warnings...)
	if r.Survival != nil {
		if warning := in.confinedWarning(r.Survival.Fallback); warning != "" {
			status.Warnings = append(status.Warnings, warning)
		}
	}
	if in.Cheapest() {
		in.setCost(problem, r)
	}
}

// Outcome says in short what a status with a plan has reached, such as "objective 12, proven gap 1%".
func Outcome(status *v1alpha1.LoadBalanceProblemStatus) string {
	switch s := status.Summary; {
	case s.Cost == "":
		return fmt.Sprintf("objective %s, proven gap %s", s.Objective, s.Gap)
	case status.Survival != nil && len(status.Survival.Exposed) > 0:
		return fmt.Sprintf("cost %s, but some jobs have no fallback", s.Cost)
	case s.Gap == "":
		return fmt.Sprintf("objective %s, which misses the target", s.Objective)
	default:
		return fmt.Sprintf("cost %s, proven gap %s", s.Cost, s.Gap)
	}
}

// SetResult writes a whole result, with a plain assignment and the condition TargetMet.
func (in *Input) SetResult(problem *v1alpha1.LoadBalanceProblem, r *solver.Result) {
	in.SetProgress(problem, r)
	status := &problem.Status
	status.GuaranteeMet, status.StopReason = new(r.GuaranteeMet), v1alpha1.StopReason(r.StopReason)
	status.Certificate, status.CurrentObjective = r.Certificate, r.CurrentObjective
	placed := in.placement(r)
	status.Moves, status.ForcedMoves, status.MoveCost = nil, nil, nil
	if in.Current != nil {
		status.Moves, status.ForcedMoves, status.MoveCost = new(int32(r.Moves)), new(int32(r.ForcedMoves)), new(in.moves(placed).cost)
	}
	status.History, status.Survival = historyStatus(r.History), in.survival(placed)
	status.NoPlan, status.Unplaced = nil, nil
	switch {
	case r.NoPlan != nil:
		status.NoPlan, status.GuaranteeMet = in.noPlanStatus(r.NoPlan), nil
		for _, obstacle := range r.NoPlan.Jobs {
			status.Unplaced = append(status.Unplaced, v1alpha1.UnplacedJob{Job: in.Jobs[obstacle.Job], Reason: in.reason(obstacle)})
		}
	case in.Cheapest():
		status.Capacity.Machines = in.keptMachines(placed)
	case r.Capacity != nil:
		status.Capacity = capacityStatus(r)
	}
	status.Assignment, status.PackedAssignment = in.list(placed, r.Loads), nil

	if r.Target == "" {
		meta.RemoveStatusCondition(&status.Conditions, v1alpha1.ConditionTargetMet)
		return
	}
	met := metav1.ConditionFalse
	if r.Target == solver.Met {
		met = metav1.ConditionTrue
	}
	meta.SetStatusCondition(&status.Conditions, metav1.Condition{
		Type: v1alpha1.ConditionTargetMet, Status: met, Reason: string(r.Target),
		Message: in.targetMessage(r, placed), ObservedGeneration: problem.Generation,
	})
}

func historyStatus(history []solver.Sample) (points []v1alpha1.HistoryPoint) {
	for _, sample := range history {
		// JSON has no infinity, which stands for the time before there was a plan.
		if isSize(sample.Objective) && isSize(sample.LowerBound) {
			points = append(points, v1alpha1.HistoryPoint(sample))
		}
	}
	return points
}

func capacityStatus(r *solver.Result) *v1alpha1.CapacityStatus {
	status := &v1alpha1.CapacityStatus{AtLeast: int32(r.Capacity.AtLeast)}
	if r.Target == solver.Met {
		status.Count = new(int32(r.Capacity.Count))
	}
	for _, point := range r.Capacity.Points {
		// JSON has no infinity, and a count at which some job cannot run has no objective.
		if isSize(point.Objective) && isSize(point.LowerBound) {
			status.Points = append(status.Points, v1alpha1.CapacityPoint{Count: int32(point.Count), Objective: point.Objective, LowerBound: point.LowerBound})
		}
	}
	return status
}

// targetMessage words the verdict and, where the target is missed, what causes that.
func (in *Input) targetMessage(r *solver.Result, p placement) string {
	switch {
	case r.NoPlan != nil:
		return "some jobs have no machine"
	case r.Target == solver.Met:
		return in.verdictMessage(r)
	case len(p.exposed) > 0:
		return in.exposedMessage(r, p.exposed)
	default:
		return in.verdictMessage(r) + in.culprit(p)
	}
}

func (in *Input) verdictMessage(r *solver.Result) string {
	if in.Cheapest() {
		return in.cheapestMessage(r)
	}
	objective := shortNumber(r.Objective)
	if r.ObjectiveError > 0 {
		objective += " ± " + strconv.FormatFloat(r.ObjectiveError, 'g', 2, 64)
	}
	if r.Capacity == nil {
		switch r.Target {
		case solver.Met:
			return "every budget holds"
		case solver.Infeasible:
			return fmt.Sprintf("no assignment keeps every budget; the best found needs %s times the budget", objective)
		default:
			return fmt.Sprintf("the best assignment found needs %s times the budget; more time may find a better one", objective)
		}
	}
	target, count := shortNumber(in.Problem.Capacity.Target), r.Capacity.Count
	switch r.Target {
	case solver.Met:
		return fmt.Sprintf("a count of %d meets the target %s; at least %d are needed", count, target, r.Capacity.AtLeast)
	case solver.Infeasible:
		return fmt.Sprintf("no count of machines meets the target %s; the best found is %s with %d", target, objective, count)
	default:
		return fmt.Sprintf("no count was found to meet the target %s; the best is %s with %d, and more time may find a better one", target, objective, count)
	}
}

// shortNumber keeps six significant figures, and every digit before the point up to a point.
func shortNumber(x float64) string {
	if x >= 1e5 && x < 1e12 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 6, 64)
}

// ShortGap is a percentage to two figures. It rounds up, so that it claims no more than is proven.
func ShortGap(gap float64) string {
	// A gap up to optimal is the precision of the arithmetic, where the solver stops as Optimal.
	const optimal, smallest, slack = noise, 1e-4, 1e-12
	if gap <= optimal {
		return "0%"
	}
	percent := min(max(100*gap, smallest), math.MaxFloat32)
	unit := math.Pow10(int(math.Floor(math.Log10(percent))) - 1)
	return shortNumber(math.Ceil(percent/unit*(1-slack))*unit) + "%"
}
