package spec

import (
	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/solver"
)

// Verify rechecks what a status claims. It returns the claims, and the lower bound that the
// certificate alone supports.
func (in *Input) Verify(status *v1alpha1.LoadBalanceProblemStatus) (claimed *solver.Result, certified float64, err error) {
	if claimed, err = in.Result(status); err != nil {
		return nil, 0, err
	}
	certified, err = solver.Verify(in.Problem, claimed)
	return claimed, certified, err
}
