package report

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
)

// This file reads the marks that normlb snapshot leaves on a problem.

// LeftOut are the pods that need a node and are no jobs, since no node could take them.
type LeftOut struct {
	Count int `json:"count"`
	// Pods are the first of them.
	Pods []struct {
		Name   string `json:"name"`
		Reason string `json:"reason"`
	} `json:"pods"`
}

func leftOut(problem *v1alpha1.LoadBalanceProblem) (pods LeftOut, err error) {
	if text, ok := problem.Annotations[v1alpha1.LeftOutAnnotation]; ok {
		if err := json.Unmarshal([]byte(text), &pods); err != nil {
			return pods, fmt.Errorf("the annotation %s is damaged; take the snapshot again: %w", v1alpha1.LeftOutAnnotation, err)
		}
	}
	return pods, nil
}

func (l LeftOut) remark() string {
	if l.Count == 0 {
		return ""
	}
	return fmt.Sprintf("The plan has no place for %s, which the snapshot left out.", counted(l.Count, "pending pod"))
}

func isSnapshot(problem *v1alpha1.LoadBalanceProblem) bool {
	_, marked := problem.Annotations[v1alpha1.SnapshotAnnotation]
	return marked
}

func poolOf(problem *v1alpha1.LoadBalanceProblem, entry v1alpha1.Machine) string {
	for label := range strings.SplitSeq(problem.Annotations[v1alpha1.PoolLabelAnnotation], ",") {
		if pool := entry.Labels[label]; pool != "" {
			return pool
		}
	}
	return ""
}

// onOffer reports whether machine i comes from a catalogue, and so does not exist yet.
func onOffer(in *spec.Input, i int) bool {
	return in.Entries()[in.EntryOf(i)].Labels[v1alpha1.NewMachineLabel] == "true"
}

// whyKept is the snapshot's reason for keeping machine i, if it has one.
func whyKept(in *spec.Input, i int) string {
	return in.Entries()[in.EntryOf(i)].Labels[v1alpha1.KeptLabel]
}
