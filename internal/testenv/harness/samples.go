package harness

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/internal/testenv/checkout"
	"github.com/normlb/normlb/solver"
)

// MainSample is the path of the sample that "make demo" solves.
var MainSample = checkout.Path("config", "samples", "builds.yaml")

// Samples returns the problems of config/samples by path.
func Samples(tb testing.TB) map[string]*v1alpha1.LoadBalanceProblem {
	tb.Helper()
	paths, err := filepath.Glob(checkout.Path("config", "samples", "*.yaml"))
	if err != nil {
		tb.Fatal(err)
	}
	samples := map[string]*v1alpha1.LoadBalanceProblem{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			tb.Fatal(err)
		}
		if problem := Decode(tb, string(text)); problem.Kind == "LoadBalanceProblem" {
			samples[path] = problem
		}
	}
	if samples[MainSample] == nil {
		tb.Fatalf("%s is not a problem", MainSample)
	}
	return samples
}

// Hard returns a problem whose gap stays open, so that each worker runs to its
// limit. Its machines are almost equal: there are too many near-best assignments
// to rule out, and none that meets the bound.
func Hard(workers int32) v1alpha1.LoadBalanceProblemSpec {
	spec := v1alpha1.LoadBalanceProblemSpec{Solver: v1alpha1.Solver{Workers: &workers, Seed: 7, TargetGap: new(0.0)}}
	for i := range 12 {
		spec.Machines = append(spec.Machines, v1alpha1.Machine{Name: fmt.Sprint("m", i)})
	}
	random := rand.New(rand.NewPCG(1, 2))
	for j := range 120 {
		job, size := v1alpha1.Job{Name: fmt.Sprint("j", j), Sizes: map[string]float64{}}, 50+100*random.Float64()
		for _, machine := range spec.Machines {
			job.Sizes[machine.Name] = size + 0.1*random.Float64()
		}
		spec.Jobs = append(spec.Jobs, job)
	}
	return spec
}

// InRounds gives a problem about the least effort that is divided into so many rounds.
func InRounds(tb testing.TB, given v1alpha1.LoadBalanceProblemSpec, rounds int) v1alpha1.LoadBalanceProblemSpec {
	tb.Helper()
	for effort := int64(20); effort < 10_000; effort += effort / 4 {
		given.Solver.Effort = &effort
		in, err := spec.Load(&given, nil, spec.Cluster)
		if err != nil {
			tb.Fatal(err)
		}
		if plan, err := solver.Plan(in.Problem, in.Options); err != nil {
			tb.Fatal(err)
		} else if plan[0].Rounds >= rounds {
			return given
		}
	}
	tb.Fatalf("no effort gives %d rounds", rounds)
	return given
}

// Decode reads a problem from YAML or JSON.
func Decode(tb testing.TB, text string) *v1alpha1.LoadBalanceProblem {
	tb.Helper()
	problem := &v1alpha1.LoadBalanceProblem{}
	if err := yaml.Unmarshal([]byte(text), problem); err != nil {
		tb.Fatal(err)
	}
	return problem
}

// SolveMainSample takes MainSample from kubectl apply to a rechecked result.
func (c *Cluster) SolveMainSample(tb testing.TB, namespace string) *v1alpha1.LoadBalanceProblem {
	tb.Helper()
	name := Kubectl(tb, "", "apply", "-n", namespace, "-f", MainSample, "-o", "jsonpath={.metadata.name}")
	problem := c.AwaitReady(tb, namespace, name)
	Recheck(tb, problem)
	return problem
}
