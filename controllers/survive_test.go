package controllers_test

import (
	"slices"
	"testing"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/harness"
)

// An empty survive asks for something, so nothing on its way to the workers may drop it.
func TestAnEmptySurviveStartsARunThatKeepsASpare(t *testing.T) {
	f := start(t)
	f.create(f.parse(`{machines: [{name: m, count: 3, allocatable: {cpu: 4}}], jobs: [{name: a, requests: {cpu: 3}, current: m-0}],
		capacity: {target: 0.8}, solver: {workers: 1}}`))
	f.work(0)
	f.awaitSolved()

	f.patch(`{"spec":{"survive":{}}}`)
	f.awaitSolving()
	f.work(0)
	p := f.awaitSolved()
	harness.Recheck(t, p)
	empty := slices.IndexFunc(p.Status.Assignment, func(m v1alpha1.MachineAssignment) bool { return len(m.Jobs) == 0 })
	if *p.Status.Capacity.Cost != 2 || empty < 0 || p.Status.Survival.Fallback[0].Machine != p.Status.Assignment[empty].Machine {
		t.Errorf("the spare is not kept as the fallback:\n%s", f.yaml(p.Status))
	}
}
