package shard

import (
	"time"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
)

// However many workers a run has, it asks no more than this of the API server: etcd
// keeps each report for some minutes, and the controller reads all sizes to check it.
const (
	progressPerSecond = 10
	// A run has a limited number of rounds, and stands still between them.
	roundReportsPerSecond = 50

	bytesPerSecond = 1 << 20
	jobsPerSecond  = 200_000
	sizesPerSecond = 5_000_000

	// ShortestPause is the least time between two reports of one pod's progress.
	ShortestPause = time.Second
)

// A Pace says how often a run's reports may pass through the API server.
type Pace struct {
	// check is what one report costs the controller.
	check time.Duration
	// Longest bounds each pause, so that two reports in a row may fail before the run is given up.
	Longest time.Duration
}

// PaceOf returns the pace of a problem's run.
func PaceOf(problem *v1alpha1.LoadBalanceProblem, in *spec.Input) Pace {
	return Pace{
		check:   max(time.Duration(len(in.Jobs))*time.Second/jobsPerSecond, time.Duration(len(in.Problem.Sizes))*time.Second/sizesPerSecond),
		Longest: max(ProgressDeadline(problem), ShortestPause) / 4,
	}
}

// Progress returns the time in which some pods may each send or get one report of that many bytes.
func (p Pace) Progress(pods, bytes int) time.Duration { return p.of(pods, bytes, progressPerSecond) }

// Round returns the least length of a round in which each shard reports that many bytes.
func (p Pace) Round(shards, bytes int) time.Duration {
	return p.of(shards, bytes, roundReportsPerSecond)
}

func (p Pace) of(reports, bytes int, perSecond time.Duration) time.Duration {
	each := max(time.Second/perSecond, time.Duration(bytes)*time.Second/bytesPerSecond, p.check)
	return min(time.Duration(reports)*each, p.Longest)
}
