package solver

import (
	"github.com/normlb/normlb/solver/internal/order"
	"github.com/normlb/normlb/solver/model"
)

// Step takes a job from one machine to another.
type Step struct {
	Job int
	// From is a machine, or model.New for a job that is new or has waited, or model.Gone.
	From int32
	// To is a machine, or model.Unplaced for a job that waits or has no machine in the assignment.
	To int32
}

// Steps orders the moves from the problem's current machines to an assignment that keeps its
// limits. Made one after another, each step keeps every limit at the machine where its job arrives.
//
// Where moves block each other in a ring, one job waits: a step takes it off its machine, and a
// later one places it. Every other job that moves or is new takes one step. Few jobs wait, though
// not always the fewest possible.
//
// Jobs whose machine is gone come first, and new jobs last. The machines that end up empty are
// emptied one after another, each right after the moves that make room for its jobs.
//
// A group that is spread over domains such as zones, and whose jobs all keep their domain, is kept
// even: while one of them waits, none arrives in a domain that holds more of them than the domain
// that it waits for. That may fail for a job with several such rules whose Max is above 1.
func Steps(p *model.Problem, assignment []int32) ([]Step, error) {
	var steps []Step
	err := order.Steps(p, assignment, func(job int, from, to int32) { steps = append(steps, Step{job, from, to}) })
	return steps, err
}
