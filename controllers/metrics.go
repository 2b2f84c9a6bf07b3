package controllers

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"sigs.k8s.io/controller-runtime/pkg/metrics"

	"github.com/normlb/normlb/api/v1alpha1"
)

// How runs end. No label holds an object's name, so the series stay few.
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
