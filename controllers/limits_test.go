package controllers_test

import (
	"os"
	"path/filepath"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
	"github.com/normlb/normlb/internal/testenv/checkout"
	"github.com/normlb/normlb/internal/testenv/harness"
)

// packing has one best plan without its limits, a and b against c, and each limit below forbids it.
const packing = `{machines: [{name: p, allocatable: {disk: 10}}, {name: q, speed: 1.5, allocatable: {disk: 10}}],
	jobs: [{name: a, size: 3, requests: {disk: 5}, groups: [g], current: p}, {name: b, size: 3, requests: {disk: 5}, groups: [g], current: p},
		{name: c, size: 4, requests: {disk: 1}, current: p}]}`

func TestReportThatBreaksALimitIsRejected(t *testing.T) {
	for name, tighten := range map[string]func(*v1alpha1.LoadBalanceProblemSpec){
		"requests": func(s *v1alpha1.LoadBalanceProblemSpec) { s.Machines[1].Allocatable["disk"] = "9999m" },
		"allowed":  func(s *v1alpha1.LoadBalanceProblemSpec) { s.Jobs[0].Allowed = []string{"p"} },
		"pinned":   func(s *v1alpha1.LoadBalanceProblemSpec) { s.Jobs[0].Pinned = true },
		"spread":   func(s *v1alpha1.LoadBalanceProblemSpec) { s.Spread = []v1alpha1.Spread{{Max: 1}} },
		"maxMoves": func(s *v1alpha1.LoadBalanceProblemSpec) { s.MaxMoves = new(int32(1)) },
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t)
			strict := f.parse(packing)
			tighten(&strict)
			f.create(strict)
			object := f.firstShard(f.job())
			f.must(shard.SetReport(&object.Status, f.report(f.parse(packing), 0)))
			f.must(admin.Status().Update(t.Context(), object))
			if p := f.awaitSolving(says("worker 0: its report was rejected")); p.Status.Objective != nil {
				t.Errorf("the objective %v is shown", *p.Status.Objective)
			}
			f.work(1)
			harness.Recheck(t, f.await(healthy, v1alpha1.ReasonWorkersLost))
		})
	}
}

func TestProblemWithoutAPlanIsNeverReady(t *testing.T) {
	f := start(t)
	const machines = `{machines: [{name: m, count: 2, allocatable: {memory: 4Gi}}], `
	f.offer("jobs", "job,memory\na,3Gi\nb,3Gi\nc,3Gi\n")
	f.create(f.parse(machines + `jobsFrom: [{configMapKeyRef: {name: jobs, key: jobs.csv}}]}`))
	f.work(0)
	cause := says("the jobs request 9Gi of memory, and the machines have 8Gi")
	p := f.await(stalled, v1alpha1.ReasonInfeasible, cause)
	p.Spec = f.parse(machines + `jobs: [{name: a, requests: {memory: 3Gi}}, {name: b, requests: {memory: 3Gi}}, {name: c, requests: {memory: 3Gi}}]}`)
	if harness.Recheck(t, p); len(p.Status.Unplaced) != 1 {
		t.Errorf("unplaced: %v", p.Status.Unplaced)
	}
	f.awaitOnlyRun("")
	f.expectNoWrites()

	// The verdict comes back with its ConfigMap, as a result does.
	f.delete(&corev1.ConfigMap{ObjectMeta: f.meta("jobs")})
	f.await(progressing, v1alpha1.ReasonInputNotFound)
	f.offer("jobs", "job,memory\na,3Gi\nb,3Gi\nc,3Gi\n")
	f.await(stalled, v1alpha1.ReasonInfeasible, cause)

	f.offer("jobs", "job,memory\na,3Gi\nb,3Gi\nc,1Gi\n")
	f.awaitSolving()
	f.work(0)
	if status := f.awaitSolved().Status; status.NoPlan != nil || status.Unplaced != nil || *status.Objective != 1 {
		t.Errorf("the status is %s", f.yaml(status))
	}
}

func TestMissedTargetOfTheCheapestMachinesIsReady(t *testing.T) {
	f := start(t)
	f.create(f.parse(`{machines: [{name: m, count: 2, allocatable: {cpu: 4}}], jobs: [{name: a, requests: {cpu: 3}}], capacity: {target: 0.5}}`))
	f.work(0)
	status := f.awaitSolved().Status
	if met := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionTargetMet); met == nil || met.Reason != v1alpha1.ReasonInfeasible || status.Capacity.CostAtLeast != nil {
		t.Errorf("the status is %s", f.yaml(status))
	}
}

func TestMachinesFromFollowsItsConfigMap(t *testing.T) {
	f := start(t)
	dir := t.TempDir()
	f.must(os.CopyFS(filepath.Join(dir, "normlb"), os.DirFS(checkout.Path("config", "gitops", "kustomize"))))
	for name, text := range map[string]string{
		"problem.yaml": "---\n" + manifest(f.name, `{machinesFrom: [{configMapKeyRef: {name: prices, key: jobs.csv}}],
  jobs: [{name: a, requests: {cpu: 3}}, {name: b, requests: {cpu: 3}}], capacity: {target: 1}}`),
		"jobs.csv": "name,count,cpu,price\nsmall,2,4,1\nlarge,1,8,3\n",
		"kustomization.yaml": `{resources: [problem.yaml], components: [normlb],
  configMapGenerator: [{name: prices, files: [jobs.csv], options: {labels: {normlb.io/input: "true"}}}]}`,
	} {
		f.must(os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	f.kubectl("", "apply", "-k", dir)
	f.awaitSolving()
	f.work(0)
	p := f.await(healthy, v1alpha1.ReasonSolved, says("cost 2,"))
	if p.Spec.Machines != nil {
		t.Errorf("the spec was given the machines %v", p.Spec.Machines)
	}

	f.offer(p.Spec.MachinesFrom[0].ConfigMapKeyRef.Name, "name,count,cpu,price\nsmall,2,4,1\nlarge,1,8,1.5\n")
	f.awaitSolving(anotherRun(p))
	f.work(0)
	f.await(healthy, v1alpha1.ReasonSolved, says("cost 1.5,"))
}
