package apply_test

import (
	"errors"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes"

	"github.com/normlb/normlb/internal/apply"
	"github.com/normlb/normlb/internal/spec"
)

// The budget is spent by a pod of another workload, which does not start.
func waitsOutABudget(c *cluster) {
	p := layThree(c, web)
	c.kubelets.Stall(starting("slow"))
	c.must(c.create(app{name: "slow", replicas: 1, millicores: 1, among: []string{"a"}}))
	c.want++
	c.kubectl("", "create", "pdb", "shared", "--selector", "app in (web,slow)", "--max-unavailable", "1")
	c.awaitBudget("shared", func(s policyv1.PodDisruptionBudgetStatus) bool { return s.ExpectedPods == 2 })

	run := c.start(p.file, "--yes")
	run.says("its disruption budget shared allows no eviction now")
	expect(c, "web", c.placement()["web"], []string{"b"})
	c.kubelets.Stall(nil)
	run.ends(0)
	expect(c, "freed", c.harmless(), p.dropped)
}

func (c *cluster) awaitBudget(name string, holds func(policyv1.PodDisruptionBudgetStatus) bool) {
	c.await("the budget's status", func() bool {
		b, err := c.client.PolicyV1().PodDisruptionBudgets("default").Get(c.Context(), name, metav1.GetOptions{})
		return err == nil && holds(b.Status)
	})
}

// With a limit on moves, a pod moves only if it stands for one of the plan's.
func followsARollout(c *cluster) {
	layThree(c, web)
	p, before := c.plan("--capacity", "0.9", "--max-moves", "2"), c.podsOf("web")[0].Name
	c.kubectl("", "cordon", "a")
	c.kubectl("", "rollout", "restart", "deployment/web")
	c.await("the rollout", func() bool { pods := c.podsOf("web"); return len(pods) == 1 && pods[0].Name != before })
	c.kubectl("", "uncordon", "a")
	c.settle()
	c.kubelets.Reset()

	renamed := c.podsOf("web")[0].Name
	c.start(p.file, "--yes").ends(0, renamed)
	expect(c, "freed", c.harmless(), p.dropped)
}

func doesWhatIsStillRight(c *cluster) {
	c.lay("a b c d e",
		app{name: "anchor", millicores: 400, on: []string{"a"}, pinned: true}, app{name: "web", millicores: 500, on: []string{"b"}},
		app{name: "marked", millicores: 500, on: []string{"c"}}, app{name: "frozen", millicores: 500, on: []string{"d"}},
		app{name: "large", millicores: 2000, on: []string{"e"}}, app{name: "larger", millicores: 100, on: []string{"d"}})
	p := c.plan("--capacity", "1")
	expect(c, "dropped", p.dropped, []string{"b", "c", "d", "e"})

	c.kubectl("", "annotate", "pods", "-l", "app=marked", "karpenter.sh/do-not-disrupt=true")
	c.kubectl("", "create", "pdb", "frozen", "--selector", "app=frozen", "--max-unavailable", "0")
	c.awaitBudget("frozen", func(s policyv1.PodDisruptionBudgetStatus) bool { return s.ExpectedPods == 1 })
	c.must(c.create(app{name: "late", replicas: 1, millicores: 3000, among: []string{"a"}}))
	c.want++
	c.settle()

	c.start(p.file, "--yes").ends(3, "node c: default/marked-", "do-not-disrupt", "node d: default/frozen-", "budget frozen allows no eviction", "not the plan's node")
	expect(c, "freed", c.harmless(), []string{"b", "e"})
	expect(c, "evictions", c.evictions(), 2)
}

func opensANodeForAPendingPod(c *cluster) {
	p := layThree(c, web)
	c.kubelets.Stall(starting("web"))
	run := c.start(p.file, "--yes")
	c.await("both pods to be on a", func() bool {
		return slices.Equal(slices.Concat(c.placement()["web"], c.placement()["db"]), []string{"a", "a"})
	})
	c.must(c.create(app{name: "late", replicas: 1, millicores: 3000}))
	c.want++
	c.await("a node for the new pod", func() bool { return slices.Equal(c.placement()["late"], []string{"b"}) })
	c.kubelets.Stall(nil)
	run.ends(3, "waits for a node, and fits on no open one")
	expect(c, "freed", c.harmless(), []string{"c"})
}

func stopsAtAnUnreadyReplacement(c *cluster) {
	p := layThree(c, web)
	c.kubelets.Stall(func(p *corev1.Pod) bool { return p.DeletionTimestamp == nil })
	c.start(p.file, "--yes", "--parallel", "1", "--step-timeout", "5s").ends(3, "is not ready after 5s", "the run ended before it was empty")
	c.kubelets.Stall(nil)
	expect(c, "nodes freed", len(c.harmless()), 1)
	expect(c, "evictions", c.evictions(), 1)
}

func finishesMovesOnInterrupt(c *cluster) {
	p := layThree(c, web)
	c.kubelets.Stall(func(p *corev1.Pod) bool { return p.DeletionTimestamp == nil })
	run := c.start(p.file, "--yes", "--parallel", "1")
	c.await("an eviction", func() bool { return c.evictions() == 1 })
	c.start(p.file, "--yes").ends(1, "another normlb apply is at work")
	c.must(run.Process.Signal(os.Interrupt))
	run.says("stopping")
	c.kubelets.Stall(nil)
	run.ends(3, "[1/2]", "1 step to go")
	expect(c, "nodes freed", len(c.harmless()), 1)

	c.start(p.file, "--yes").ends(0)
	expect(c, "freed", c.harmless(), p.dropped)
	expect(c, "evictions", c.evictions(), 2)
}

// layGated has a replacement stay gated, since it may not share a zone with the old pod, and that does not end.
func layGated(c *cluster) *plan {
	p := layThree(c, app{name: "web", millicores: 1000, on: []string{"b"}, apart: corev1.LabelTopologyZone})
	c.kubelets.Stall(ending("web"))
	return p
}

func (c *cluster) someGated() bool {
	return slices.ContainsFunc(c.pods(), func(p corev1.Pod) bool { return len(p.Spec.SchedulingGates) > 0 })
}

func outlivesAKill(c *cluster) {
	p := layGated(c)
	run := c.start(p.file, "--yes", "--parallel", "1")
	c.await("a gated pod", c.someGated)
	c.must(run.Process.Kill())
	run.ends(-1)
	run = c.start(p.file, "--yes")
	c.await("the gate to be lifted", func() bool { return !c.someGated() })
	c.kubelets.Stall(nil)
	run.ends(0, "is still alive")
	expect(c, "freed", c.harmless(), p.dropped)
}

type transport func(*http.Request) (*http.Response, error)

func (t transport) RoundTrip(r *http.Request) (*http.Response, error) { return t(r) }

// run carries a plan out in this process, and shows each request to a function that may fail it.
func (c *cluster) run(p *plan, options apply.Options, see func(*http.Request) error) (*apply.Outcome, error) {
	config := c.env.As(account)
	config.QPS, config.ContentType = -1, runtime.ContentTypeProtobuf
	config.Wrap(func(next http.RoundTripper) http.RoundTripper {
		return transport(func(r *http.Request) (*http.Response, error) {
			if err := see(r); err != nil {
				return nil, err
			}
			return next.RoundTrip(r)
		})
	})
	in, err := spec.Load(&p.Spec, p.tables(), spec.Local)
	c.must(err)
	checked, err := apply.NewPlan(&p.LoadBalanceProblem, in)
	c.must(err)
	options.Progress = func(string) {}
	return apply.Run(c.Context(), kubernetes.NewForConfigOrDie(config), checked, options, func(*apply.Preview) bool { return true })
}

func outlivesALostServer(c *cluster) {
	p := layGated(c)
	var lost atomic.Bool
	ended := make(chan error)
	go func() {
		_, err := c.run(p, apply.Options{Parallel: 2, StepTimeout: time.Minute, Term: 6 * time.Second}, func(*http.Request) error {
			if lost.Load() {
				return errors.New("the network is down")
			}
			return nil
		})
		ended <- err
	}()
	c.await("a gated pod", c.someGated)
	lost.Store(true)
	if err := <-ended; err == nil || !strings.Contains(err.Error(), "lost the API server") {
		c.Errorf("the run ended with %v", err)
	}
	c.await("Kubernetes to lift the gate", func() bool { return !c.someGated() })
	c.kubelets.Reset()
	c.start(p.file, "--yes").ends(0)
	expect(c, "freed", c.harmless(), p.dropped)
}
