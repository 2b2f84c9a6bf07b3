package shard_test

import (
	"math"
	"reflect"
	"testing"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/solver"
)

// If this changes, an upgrade solves every finished problem again.
func TestRunIDIsStable(t *testing.T) {
	problem := &v1alpha1.LoadBalanceProblem{Spec: v1alpha1.LoadBalanceProblemSpec{Solver: v1alpha1.Solver{Seed: 7}}}
	problem.UID, problem.Annotations = "uid", map[string]string{v1alpha1.RequestedAtAnnotation: "now"}
	// printf '"uid" "digest" "now" {"seed":7}' | sha256sum
	if got, want := shard.RunID(problem, "digest"), "8142b3c44c505b07c8ea0ebe8deed07d"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestTaskKeepsEveryBitOfTheSeed(t *testing.T) {
	want := solver.Shard{Index: 255, Seed: math.MaxUint64, Boxes: []byte{1, 2}}
	if got, err := shard.Task(shard.Spec("problem", "run", want)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}
