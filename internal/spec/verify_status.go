package spec

import (
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/norm"
)

// verifyDerived writes the result again, and compares the fields that merely follow from it.
func (in *Input) verifyDerived(problem *v1alpha1.LoadBalanceProblem, r *solver.Result, mistakes *diagnose.List) {
	var again v1alpha1.LoadBalanceProblem
	in.SetProgress(&again, r)
	status, want := &problem.Status, &again.Status
	if status.Summary != want.Summary && status.Summary != (v1alpha1.Summary{}) {
		mistakes.Addf("status.summary", "is %+v, but the result gives %+v", status.Summary, want.Summary)
	}
	onlyIf := func(field string, present, possible bool) {
		if present && !possible {
			mistakes.Addf("status."+field, "is there, though this result has no such figure")
		}
	}
	onlyIf("lowerBound", status.LowerBound != nil, want.LowerBound != nil)
	onlyIf("gap", status.Gap != nil, want.Gap != nil)
	onlyIf("guaranteeMet", status.GuaranteeMet != nil, r.NoPlan == nil)
	onlyIf("objectiveError", status.ObjectiveError != nil, in.Problem.Poisson && r.NoPlan == nil)
	if r.CurrentObjective == nil && in.allCanStay(in.Kept(r)) {
		mistakes.Addf("status.currentObjective", "is missing, though every job could stay where it is")
	}
	if c := status.Capacity; c != nil {
		cheapest, met := in.Cheapest(), r.Target == solver.Met || r.Target == ""
		onlyIf("capacity.count", c.Count != nil, met)
		onlyIf("capacity.costAtLeast", c.CostAtLeast != nil, cheapest && met)
		onlyIf("capacity.cost", c.Cost != nil, cheapest)
		onlyIf("capacity.currentCost", c.CurrentCost != nil, cheapest && in.Today(problem) != nil)
		onlyIf("capacity.machines", c.Machines != nil, cheapest)
		onlyIf("capacity.atLeast", c.AtLeast != 0, !cheapest)
		onlyIf("capacity.points", c.Points != nil, !cheapest)
	}
}

func (in *Input) allCanStay(kept []bool) bool {
	for j, i := range in.Problem.Current {
		if i < 0 || in.mustMove(j) || !kept[i] && !in.Cheapest() {
			return false
		}
	}
	return in.Current != nil
}

// verifyPacked checks what stands beside a packed assignment, which is the start of what that holds.
func verifyPacked(status *v1alpha1.LoadBalanceProblemStatus, p placement, mistakes *diagnose.List) {
	switch s := status.Survival; {
	case len(status.PackedAssignment) == 0:
	case len(status.Assignment) > 0:
		mistakes.Addf("status.packedAssignment", "is there as well as assignment")
	case !startsWith(p.unplaced, status.Unplaced):
		mistakes.Addf("status.unplaced", "are not the first unplaced jobs of packedAssignment")
	case s == nil && len(p.exposed) > 0, s != nil && (p.fallback == nil || s.Fallback != nil || !startsWith(p.exposed, s.Exposed)):
		mistakes.Addf("status.survival", "does not list just the first exposed jobs of packedAssignment")
	}
}

func startsWith[T comparable](all, first []T) bool {
	return len(first) <= len(all) && slices.Equal(all[:len(first)], first)
}

// hasTarget reports whether a finished result has the condition TargetMet.
func (in *Input) hasTarget() bool {
	_, budgets := in.Problem.Norm.(norm.Budgets)
	return budgets || in.Problem.Capacity != nil
}

// runReasons are the reasons of a false Ready that say how a run went, and nothing about its result.
var runReasons = []string{
	v1alpha1.ReasonSolving, v1alpha1.ReasonQueued, v1alpha1.ReasonSuspended, v1alpha1.ReasonInputNotFound, v1alpha1.ReasonInvalidSpec,
	v1alpha1.ReasonTooLarge, v1alpha1.ReasonCreateFailed, v1alpha1.ReasonUnschedulable, v1alpha1.ReasonImagePullFailed,
	v1alpha1.ReasonRequestFailed, v1alpha1.ReasonWorkersFailed, v1alpha1.ReasonProgressDeadlineExceeded,
}

// verifyConditions checks that each condition's status, its reason and the result agree.
func (in *Input) verifyConditions(status *v1alpha1.LoadBalanceProblemStatus, mistakes *diagnose.List) {
	ready := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady)
	seen := map[string]bool{}
	for _, c := range status.Conditions {
		isTrue, isFalse := c.Status == metav1.ConditionTrue, c.Status == metav1.ConditionFalse
		var agrees bool
		switch c.Type {
		case v1alpha1.ConditionTargetMet:
			missed := c.Reason == v1alpha1.ReasonInfeasible || c.Reason == v1alpha1.ReasonNotFound
			agrees = in.hasTarget() && (isTrue && c.Reason == v1alpha1.ReasonMet || isFalse && missed)
		case v1alpha1.ConditionReady:
			lost := status.Run != nil && status.Run.Failed > 0
			solved := c.Reason == v1alpha1.ReasonSolved || c.Reason == v1alpha1.ReasonWorkersLost && lost
			unsolved := status.NoPlan != nil && c.Reason == status.NoPlan.Reason || status.Run != nil && slices.Contains(runReasons, c.Reason)
			agrees = isTrue && solved && status.NoPlan == nil || isFalse && unsolved
		case v1alpha1.ConditionStalled, v1alpha1.ConditionReconciling:
			agrees = isTrue && ready != nil && ready.Status == metav1.ConditionFalse && c.Reason == ready.Reason
		default:
			continue
		}
		if seen[c.Type] {
			mistakes.Addf("status.conditions", "%s is listed twice", c.Type)
		} else if seen[c.Type] = true; !agrees {
			mistakes.Addf("status.conditions", "%s is %s with the reason %s, which does not agree with the result", c.Type, word(string(c.Status)), word(c.Reason))
		}
	}
	if status.CompletionTime != nil && in.hasTarget() && !seen[v1alpha1.ConditionTargetMet] {
		mistakes.Addf("status.conditions", "TargetMet is missing")
	}
}

// Unchecked is a set of fields of a status that Verify has to take on trust.
type Unchecked struct {
	// Fields are paths below status, without indices. A field includes all that is in it.
	Fields []string
	// Why goes on from their names, as in "which record the run".
	Why string
}

func (u Unchecked) String() string {
	return fmt.Sprintf("%s, %s", strings.Join(u.Fields, ", "), u.Why)
}

// Unchecked lists the fields of a status that Verify does not check, or not in full. It leaves out
// the bounds above the certificate's and the verdict Infeasible, which Verify's own bound settles.
func (in *Input) Unchecked(status *v1alpha1.LoadBalanceProblemStatus) []Unchecked {
	record := Unchecked{Why: "which record the run"}
	words := Unchecked{Why: "whose wording is free"}
	search := Unchecked{Why: "which only solving again could confirm"}
	add := func(to *Unchecked, field string, present bool) {
		if present {
			to.Fields = append(to.Fields, field)
		}
	}
	add(&record, "observedGeneration", status.ObservedGeneration != 0)
	add(&record, "lastHandledRequestedAt", status.LastHandledRequestedAt != "")
	add(&record, "completionTime", status.CompletionTime != nil)
	add(&record, "run", status.Run != nil)
	add(&record, "stopReason", status.StopReason != "")
	add(&record, "guesses", status.Guesses != nil)
	add(&record, "history", status.History != nil)
	add(&record, "conditions.lastTransitionTime", status.Conditions != nil)
	add(&record, "conditions.observedGeneration", slices.ContainsFunc(status.Conditions, func(c metav1.Condition) bool { return c.ObservedGeneration != 0 }))
	own := []string{v1alpha1.ConditionReady, v1alpha1.ConditionReconciling, v1alpha1.ConditionStalled, v1alpha1.ConditionTargetMet}
	add(&record, "conditions", slices.ContainsFunc(status.Conditions, func(c metav1.Condition) bool {
		return !slices.Contains(own, c.Type) || slices.Contains(runReasons, c.Reason)
	}))

	add(&words, "conditions.message", status.Conditions != nil)
	add(&words, "warnings", status.Warnings != nil)
	add(&words, "noPlan.message", status.NoPlan != nil)
	add(&words, "unplaced.reason", status.Unplaced != nil)
	add(&words, "survival.exposed.reason", status.Survival != nil && status.Survival.Exposed != nil)

	add(&search, "objectiveError", status.ObjectiveError != nil)
	add(&search, "guaranteeMet", status.Gap != nil && in.guarantee(*status.Gap) == nil)
	add(&search, "conditions.reason", status.NoPlan != nil && in.shrunk() >= 0)
	add(&search, "capacity.atLeast", status.Capacity != nil && !in.Cheapest())
	add(&search, "capacity.points", status.Capacity != nil && status.Capacity.Points != nil)
	return slices.DeleteFunc([]Unchecked{search, record, words}, func(u Unchecked) bool { return u.Fields == nil })
}
