package apply_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/creack/pty"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/internal/testenv/checkout"
)

// Only one apply can be at work on a cluster, so the tests take turns on one.
func TestApply(t *testing.T) {
	shared := newCluster(t)
	for _, test := range []struct {
		name string
		run  func(*cluster)
	}{
		{"refusals", refusals},
		{"the policy", policyHoldsOnlyItsPods},
		{"the sample CronJob", cronJobDrains},
		{"rebalance", rebalances},
		{"plain", plainDrains},
		{"no Jobs allowed", doesWithoutHolds},
		{"undo", undoOpensOnlyItsOwn},
		{"without", emptiesANamedNode},
		{"detour", takesADetour},
		{"waiting", waitsOnlyIfAllowed},
		{"budget", waitsOutABudget},
		{"rollout", followsARollout},
		{"stale", doesWhatIsStillRight},
		{"pending pod", opensANodeForAPendingPod},
		{"unready", stopsAtAnUnreadyReplacement},
		{"interrupt", finishesMovesOnInterrupt},
		{"lost server", outlivesALostServer},
		{"kill", outlivesAKill},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(shared.emptied(t)) })
	}
}

// layThree has one plan at a target of 0.9, which frees b and c.
func layThree(c *cluster, web app) *plan {
	c.lay("a b c", app{name: "anchor", millicores: 500, on: []string{"a"}, pinned: true}, web, app{name: "db", millicores: 1000, on: []string{"c"}, stateful: true})
	return c.plan("--capacity", "0.9")
}

var web = app{name: "web", millicores: 1000, on: []string{"b"}}

func refusals(c *cluster) {
	p := layThree(c, web)
	changed := func(change func(*v1alpha1.LoadBalanceProblem)) string {
		problem, file := p.DeepCopy(), p.file+".changed.json"
		change(problem)
		data, err := json.Marshal(problem)
		c.must(errors.Join(err, os.WriteFile(file, data, 0o600)))
		return file
	}
	c.start(p.file).ends(2, "add --yes")
	c.start(p.file, "--undo").ends(2, "take no result")
	c.start(p.file, "--yes", "--parallel", "0").ends(2, "--parallel")
	c.start(p.file, "--yes", "--as", "nobody").ends(1, "right")
	c.start("--yes", changed(func(p *v1alpha1.LoadBalanceProblem) { p.Annotations[v1alpha1.ClusterAnnotation] = "other" })).ends(2, "for another cluster")
	c.start("--yes", changed(func(p *v1alpha1.LoadBalanceProblem) { p.Annotations = nil })).ends(2, "normlb snapshot")
	c.start("--yes", changed(func(p *v1alpha1.LoadBalanceProblem) { p.Status.Assignment[0].Load /= 2 })).ends(1, "the result is wrong")
	c.start(p.file, "--dry-run").ends(0, "Steered", "default/db-0", "2 evictions, and 2 nodes to cordon and empty: b, c.")

	asked := &process{Cmd: c.command("apply", p.file), c: c}
	asked.Stdout, asked.Stderr = asked, asked
	terminal, err := pty.Start(asked.Cmd)
	c.must(err)
	defer terminal.Close()
	asked.says("[y/N]")
	_, err = terminal.WriteString("\n")
	c.must(err)
	asked.ends(1, "nothing was changed")

	expect(c, "closed", c.harmless(), nil)
	expect(c, "evictions", c.evictions(), 0)
	c.kubectl("", "delete", "node", "a")
	c.start(p.file, "--yes").ends(2, "needs nodes that do not exist: a;")
}

// The containers' arguments run with exactly the sample's role, and the test plays the operator.
func cronJobDrains(c *cluster) {
	c.generate(1, 12, 0.5)
	var sample batchv1.CronJob
	c.must(json.Unmarshal([]byte(c.kubectl("", "-n", "normlb-apply", "get", "cronjob", "normlb-apply", "-o", "json")), &sample))
	pod := sample.Spec.JobTemplate.Spec.Template.Spec
	_, err := checkout.Output(c.command(append(pod.InitContainers[0].Args, "-n", sample.Namespace, "--as", account)...))
	c.must(err)
	run := c.start(append(pod.Containers[0].Args[1:], "-n", sample.Namespace)...)

	p := c.solve(c.kubectl("", "-n", sample.Namespace, "get", "lbp", "nightly", "-o", "json"))
	var submitted v1alpha1.LoadBalanceProblem
	c.must(json.Unmarshal([]byte(c.kubectl("", "-n", sample.Namespace, "get", "lbp", "nightly", "-o", "json")), &submitted))
	submitted.Status = p.Status
	submitted.Status.ObservedGeneration, submitted.Status.InputDigest = submitted.Generation, spec.Digest(&submitted.Spec, nil)
	data, err := json.Marshal(submitted)
	c.must(err)
	c.kubectl(string(data), "replace", "--subresource=status", "-f", "-")

	run.ends(0, "Steered", "CAME TRUE")
	if len(p.dropped) < 3 {
		c.Errorf("the plan frees only %v", p.dropped)
	}
	expect(c, "freed", c.harmless(), p.dropped)
	expect(c, "placement", c.placement(), p.placement)
	events, err := c.client.CoreV1().Events("default").List(c.Context(), metav1.ListOptions{FieldSelector: "reason=Moving"})
	c.must(err)
	expect(c, "events", len(events.Items), c.evictions())

	evictions := c.evictions()
	c.start(p.file, "--yes").ends(0, "To do: 0 evictions")
	expect(c, "evictions after a second run", c.evictions(), evictions)
}

func rebalances(c *cluster) {
	c.generate(2, 9, 0.5)
	p := c.plan("--norm", "lp:2", "--max-moves", "8")
	objective := fmt.Sprintf("%.6g", *p.Status.Objective)
	run := c.start(p.file, "--yes")
	run.ends(0)
	if _, table, _ := strings.Cut(run.output(), "CAME TRUE"); strings.Count(table, objective) != 2 || *p.Status.Moves == 0 {
		c.Errorf("the objective %s did not come true:\n%s", objective, run.output())
	}
	expect(c, "closed", c.harmless(), nil)
	expect(c, "placement", c.placement(), p.placement)
}

func plainDrains(c *cluster) {
	c.plain()
	c.generate(3, 12, 0.5)
	p := c.plan("--capacity", "1")
	run := c.start(p.file, "--yes")
	_ = run.Wait() // It may do only a part.
	freed, moves := c.harmless(), int(*p.Status.Moves)
	if !strings.Contains(run.output(), "Plain") || len(p.dropped) < 4 || len(freed) < len(p.dropped)*85/100 || c.evictions() > moves*115/100+1 {
		c.Errorf("freed %v of %v in %d evictions for %d moves:\n%s", freed, p.dropped, c.evictions(), moves, run.output())
	}
}

func doesWithoutHolds(c *cluster) {
	p := layThree(c, web)
	c.kubectl("", "create", "quota", "no-jobs", "--hard=count/jobs.batch=0")
	c.kubectl("", "patch", "quota", "no-jobs", "--subresource=status", "--type=merge", "-p", `{"status":{"hard":{"count/jobs.batch":"0"},"used":{"count/jobs.batch":"0"}}}`)
	c.start(p.file, "--yes").ends(0, "the scheduler will choose for the pods of the namespace default")
	expect(c, "freed", c.harmless(), p.dropped)
}

func undoOpensOnlyItsOwn(c *cluster) {
	c.lay("a b c d", app{name: "anchor", millicores: 500, on: []string{"a"}, pinned: true}, web)
	c.kubectl("", "cordon", "d")
	c.start(c.plan("--capacity", "0.9").file, "--yes").ends(0)
	expect(c, "freed", c.harmless(), []string{"b", "c", "d"})
	// The annotation is still on c, but its cordon is somebody else's.
	c.kubectl("", "uncordon", "c")
	c.kubectl("", "cordon", "c")
	c.start("--undo", "--dry-run").ends(0, "node/b opened (dry run)")
	expect(c, "closed after a dry run", c.closed(), []string{"b", "c", "d"})
	c.start("--undo", "--yes").ends(0, "node/b opened")
	expect(c, "closed", c.closed(), []string{"c", "d"})
}

func emptiesANamedNode(c *cluster) {
	c.lay("a b c", app{name: "marked", millicores: 500, on: []string{"b"}, pinned: true}, web)
	p := c.plan("--without", "b", "--without", "c")
	c.start(p.file, "--yes").ends(0, "moves though it is marked do-not-disrupt")
	c.settle()
	expect(c, "closed", c.closed(), []string{"b", "c"})
	expect(c, "placement", c.placement(), map[string][]string{"marked": {"a"}, "web": {"a"}})

	// A later plan does not open them, not even for a pod that fits nowhere else.
	c.must(c.create(app{name: "late", replicas: 1, millicores: 3000}))
	c.await("the scheduler to turn it down", func() bool { pods := c.podsOf("late"); return len(pods) == 1 && len(pods[0].Status.Conditions) > 0 })
	c.start(c.plan("--capacity", "1").file, "--yes").ends(0)
	expect(c, "closed after a later plan", c.closed(), []string{"b", "c"})
}

// ring has a plan that swaps two pods, neither of which fits beside the other.
var ring = []app{
	{name: "w", millicores: 2200, on: []string{"a"}}, {name: "x", millicores: 1700, on: []string{"a"}},
	{name: "y", millicores: 1600, on: []string{"b"}}, {name: "z", millicores: 1100, on: []string{"b"}},
}

func takesADetour(c *cluster) {
	c.lay("a b c", append(slices.Clone(ring), app{name: "anchor", millicores: 2300, on: []string{"c"}, pinned: true})...)
	p := c.plan("--max-moves", "2")
	c.start(p.file, "--yes").ends(0, "-> c, for a while")
	expect(c, "closed", c.harmless(), nil)
	expect(c, "placement", c.placement(), p.placement)
	expect(c, "evictions", c.evictions(), 3)
}

func waitsOnlyIfAllowed(c *cluster) {
	apps := slices.Clone(ring)
	for _, a := range ring {
		apps = append(apps, app{name: a.name + "2", millicores: a.millicores, on: []string{a.on[0] + "2"}})
	}
	// Each pair of nodes has its own ring, and no room for a detour of the other's.
	for k := range apps {
		apps[k].pinned = apps[k].millicores == 1700 || apps[k].millicores == 1100
		apps[k].among = [][]string{{"a", "b"}, {"a2", "b2"}}[k/len(ring)]
	}
	c.lay("a b a2 b2", apps...)
	p := c.plan("--max-moves", "4")
	c.start(p.file, "--yes").ends(3, "--allow-waiting")
	expect(c, "evictions", c.evictions(), 0)

	// While one pod is down no other goes down, and an interrupt brings that one back.
	c.kubelets.Stall(func(p *corev1.Pod) bool { return p.DeletionTimestamp != nil })
	run := c.start(p.file, "--yes", "--allow-waiting")
	c.await("a gated pod", c.someGated)
	c.must(run.Process.Signal(os.Interrupt))
	run.says("stopping")
	c.kubelets.Stall(nil)
	run.ends(3, "down until there is room")
	expect(c, "closed", c.harmless(), nil)
	expect(c, "evictions until the interrupt", c.evictions(), 2)
	c.start(p.file, "--yes", "--allow-waiting", "--parallel", "1").ends(0)
	expect(c, "closed", c.harmless(), nil)
	expect(c, "placement", c.placement(), p.placement)
	expect(c, "evictions", c.evictions(), 4)
}

// starting and ending are the pods of an app that a kubelet can stall.
func starting(app string) func(*corev1.Pod) bool {
	return func(p *corev1.Pod) bool { return p.Labels["app"] == app && p.DeletionTimestamp == nil }
}

func ending(app string) func(*corev1.Pod) bool {
	return func(p *corev1.Pod) bool { return p.Labels["app"] == app && p.DeletionTimestamp != nil }
}
