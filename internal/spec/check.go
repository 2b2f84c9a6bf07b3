package spec

import (
	"fmt"
	"math"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table"
)

// Algorithms are the values of solver.algorithm.
var Algorithms = []v1alpha1.Algorithm{
	v1alpha1.AlgorithmAuto, v1alpha1.AlgorithmLPRounding, v1alpha1.AlgorithmPTAS, v1alpha1.AlgorithmListScheduling,
}

var distributions = []v1alpha1.Distribution{v1alpha1.DistributionDeterministic, v1alpha1.DistributionPoisson}

var targetScopes = []v1alpha1.TargetScope{v1alpha1.TargetScopeAllMachines, v1alpha1.TargetScopeReceivers}

// checker repeats the schema's rules, since a file on disk has met no API server, and adds those
// that a schema cannot state.
type checker struct {
	diagnose.List
}

// settings checks all but the machines and the jobs.
func (c *checker) settings(s *v1alpha1.LoadBalanceProblemSpec) {
	if s.Distribution != "" {
		checkChoice(c, "spec.distribution", s.Distribution, distributions)
	}
	if s.TargetScope != "" {
		checkChoice(c, "spec.targetScope", s.TargetScope, targetScopes)
	}
	c.norm(s.Norm)
	c.loadCost(s)
	c.duration("spec.progressDeadline", s.ProgressDeadline)
	checkRange(c, "spec.maxMoves", s.MaxMoves, 0, math.MaxInt32)
	if s.Capacity != nil {
		c.atLeast("spec.capacity.target", &s.Capacity.Target, 0)
	}

	solver := s.Solver
	c.duration("spec.solver.timeLimit", solver.TimeLimit)
	c.atLeast("spec.solver.targetGap", solver.TargetGap, 0)
	c.positive("spec.solver.epsilon", solver.Epsilon)
	checkRange(c, "spec.solver.workers", solver.Workers, 1, maxWorkers)
	checkRange(c, "spec.solver.seed", &solver.Seed, 0, math.MaxInt64)
	checkRange(c, "spec.solver.effort", solver.Effort, 1, math.MaxInt64)
	if solver.Algorithm != "" && checkChoice(c, "spec.solver.algorithm", solver.Algorithm, Algorithms) &&
		solver.Algorithm != v1alpha1.AlgorithmAuto && s.MaxMoves != nil {
		c.Addf("spec.maxMoves", "the algorithm %s cannot keep to a move limit; use Auto", solver.Algorithm)
	}
}

func (c *checker) name(field, name string) bool {
	switch {
	case name == "":
		c.Addf(field, "is missing; give a name")
	case len(name) > table.MaxName:
		c.Addf(field, "is longer than the limit of %s bytes; shorten it", diagnose.Count(table.MaxName))
	default:
		return true
	}
	return false
}

func isSize(x float64) bool {
	return x >= 0 && x <= math.MaxFloat64
}

func (c *checker) atLeast(field string, x *float64, least float64) {
	if x != nil && !(isSize(*x) && *x >= least) {
		c.Addf(field, "is %v; give a finite number that is %v or more", *x, least)
	}
}

func (c *checker) positive(field string, x *float64) {
	if x != nil && !(isSize(*x) && *x > 0) {
		c.Addf(field, "is %v; give a finite number above 0", *x)
	}
}

func (c *checker) duration(field string, d *metav1.Duration) {
	if d != nil && d.Duration <= 0 {
		c.Addf(field, "is %v; give a positive duration such as 90s, 10m or 24h", d.Duration)
	}
}

func checkRange[T int32 | int64](c *checker, field string, n *T, least, most T) bool {
	switch {
	case n != nil && *n < least:
		c.Addf(field, "is %d; give %d or more", *n, least)
	case n != nil && *n > most:
		c.Addf(field, "is %d, which goes past the limit of %s", *n, diagnose.Count(int(most)))
	default:
		return true
	}
	return false
}

func checkChoice[T ~string](c *checker, field string, value T, choices []T) bool {
	if slices.Contains(choices, value) {
		return true
	}
	known := make([]string, len(choices))
	for k, choice := range choices {
		known[k] = string(choice)
	}
	what := "is missing"
	if value != "" {
		what = fmt.Sprintf("%s is unknown", diagnose.Quote(string(value)))
	}
	c.Addf(field, "%s; %s", what, diagnose.Suggest(string(value), known))
	return false
}
