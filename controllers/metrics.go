package controllers

import (
	"cmp"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/metrics"

	"github.com/normlb/normlb/api/v1alpha1"
)

// How runs end. The metrics of runs have no label for an object's name, since they outlive it.
const (
	outcomeSolved      = "solved"
	outcomeWorkersLost = "workers_lost"
	outcomeStalled     = "stalled"
	outcomeSuperseded  = "superseded"
)

var (
	runs = promauto.With(metrics.Registry).NewCounterVec(prometheus.CounterOpts{
		Name: "normlb_runs_total",
		Help: "Runs that have ended, by outcome.",
	}, []string{"outcome"})
	runDuration = promauto.With(metrics.Registry).NewHistogram(prometheus.HistogramOpts{
		Name:    "normlb_run_duration_seconds",
		Help:    "Time from the start of a run to its result.",
		Buckets: prometheus.ExponentialBuckets(1, 2, 13),
	})
	runGap = promauto.With(metrics.Registry).NewHistogram(prometheus.HistogramOpts{
		Name:    "normlb_run_gap_ratio",
		Help:    "Proven gap of results: objective / lowerBound - 1.",
		Buckets: []float64{1e-9, 1e-4, 0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1},
	})
)

// problemGauges show each finished problem's result. Each has the way to read it from a status,
// which gives nil where the result has no such figure.
var problemGauges = []struct {
	*prometheus.GaugeVec
	read func(*v1alpha1.LoadBalanceProblemStatus) *float64
}{
	{problemGauge("cost", "Price of the machines that the plan keeps."), func(s *v1alpha1.LoadBalanceProblemStatus) *float64 {
		return cmp.Or(s.Capacity, &v1alpha1.CapacityStatus{}).Cost
	}},
	{problemGauge("current_cost", "Price of the machines in use today."), func(s *v1alpha1.LoadBalanceProblemStatus) *float64 {
		return cmp.Or(s.Capacity, &v1alpha1.CapacityStatus{}).CurrentCost
	}},
	{problemGauge("gap_ratio", "Proven gap of the result."), func(s *v1alpha1.LoadBalanceProblemStatus) *float64 { return s.Gap }},
	{problemGauge("target_met", "1 if the condition TargetMet is true, and 0 if it is false."), targetMet},
}

func problemGauge(name, help string) *prometheus.GaugeVec {
	return promauto.With(metrics.Registry).NewGaugeVec(prometheus.GaugeOpts{Name: "normlb_problem_" + name, Help: help}, []string{"namespace", "name"})
}

func targetMet(status *v1alpha1.LoadBalanceProblemStatus) *float64 {
	switch c := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionTargetMet); {
	case c == nil:
		return nil
	case c.Status == metav1.ConditionTrue:
		return new(1.0)
	default:
		return new(0.0)
	}
}

// showResult makes a problem's gauges follow its stored status. A problem that is gone has an empty one.
func showResult(problem types.NamespacedName, status *v1alpha1.LoadBalanceProblemStatus) {
	for _, gauge := range problemGauges {
		if value := gauge.read(status); value != nil && status.CompletionTime != nil {
			gauge.WithLabelValues(problem.Namespace, problem.Name).Set(*value)
		} else {
			gauge.DeleteLabelValues(problem.Namespace, problem.Name)
		}
	}
}

// initMetrics shows every outcome at zero, since a rate misses the first rise
// of a series that did not exist.
func initMetrics() {
	for _, outcome := range []string{outcomeSolved, outcomeWorkersLost, outcomeStalled, outcomeSuperseded} {
		runs.WithLabelValues(outcome)
	}
}

// count records the runs that ended with a change of status.
func count(before, after *v1alpha1.LoadBalanceProblemStatus, now time.Time) {
	sameRun := runID(before) == runID(after)
	if !sameRun && before.Run != nil && before.CompletionTime == nil && !settled(before) {
		runs.WithLabelValues(outcomeSuperseded).Inc()
	}
	switch {
	case phaseOf(after) == stuck && (phaseOf(before) != stuck || !sameRun):
		runs.WithLabelValues(outcomeStalled).Inc()
	case after.CompletionTime != nil && (before.CompletionTime == nil || !sameRun):
		outcome := outcomeSolved
		if after.Run.Failed > 0 {
			outcome = outcomeWorkersLost
		}
		runs.WithLabelValues(outcome).Inc()
		runDuration.Observe(now.Sub(after.Run.StartTime.Time).Seconds())
		if after.Gap != nil { // Where no machines meet a target, there is no cost to have a gap.
			runGap.Observe(*after.Gap)
		}
	}
}
