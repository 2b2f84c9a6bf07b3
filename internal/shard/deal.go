package shard

import (
	"fmt"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
)

// Dealt tells whether a run's workers go on from each other's results.
func Dealt(o solver.Options, task solver.Shard) bool {
	return o.Workers > 1 && (o.Effort == 0 || task.Rounds > 1)
}

// DealSpec returns the spec that hands out a deal, which starts from one report at most.
func DealSpec(problem string, deal solver.Deal) (v1alpha1.LoadBalanceDealSpec, error) {
	packed := v1alpha1.LoadBalanceDealSpec{Problem: problem, Round: int32(deal.Round)}
	for _, index := range deal.Present {
		packed.Present = append(packed.Present, int32(index))
	}
	var err error
	if len(deal.Start) > 0 {
		packed.Report, err = deal.Start[0].MarshalBinary()
	}
	return packed, err
}

// Deal is the inverse of DealSpec. It checks the deal against the problem.
func Deal(packed v1alpha1.LoadBalanceDealSpec, in *spec.Input) (solver.Deal, error) {
	// To the solver, nil would mean that all are present.
	deal := solver.Deal{Round: int(packed.Round), Present: make([]int, len(packed.Present))}
	for k, index := range packed.Present {
		if index < 0 || int(index) >= in.Options.Workers || k > 0 && index <= packed.Present[k-1] {
			return solver.Deal{}, fmt.Errorf("%v are not shards of %d in order", packed.Present, in.Options.Workers)
		}
		deal.Present[k] = int(index)
	}
	if len(packed.Report) == 0 {
		return deal, nil
	}
	var start solver.Report
	if err := start.UnmarshalBinary(packed.Report); err != nil {
		return solver.Deal{}, err
	}
	if err := solver.CheckReport(in.Problem, in.Options, start); err != nil {
		return solver.Deal{}, err
	}
	deal.Start = []solver.Report{start}
	return deal, nil
}
