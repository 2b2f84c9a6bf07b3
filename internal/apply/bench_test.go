package apply_test

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/internal/apply"
	"github.com/normlb/normlb/internal/snapshot"
)

// BenchmarkDrain1000 frees a fifth of 1,000 nodes, steered, and counts all of apply's requests.
func BenchmarkDrain1000(b *testing.B) {
	c := newCluster(b)
	c.generate(1, 1000, 0.5)
	p := c.plan("--capacity", "0.85", "--min-machines", "800", "--effort", "5000")
	var requests atomic.Int64
	b.ResetTimer()
	outcome, err := c.run(p, apply.Options{Parallel: 20, StepTimeout: 10 * time.Minute}, func(*http.Request) error {
		requests.Add(1)
		return nil
	})
	b.StopTimer()
	c.must(err)
	moves := float64(outcome.Evictions)
	b.ReportMetric(float64(c.want), "pods")
	b.ReportMetric(float64(len(p.dropped)), "nodes-promised")
	b.ReportMetric(float64(len(c.harmless())), "nodes-freed")
	b.ReportMetric(moves, "moves")
	b.ReportMetric(100*(1-float64(outcome.Missed+outcome.Changed)/moves), "%-as-planned")
	b.ReportMetric(float64(requests.Load())/moves, "requests/move")
}

// BenchmarkSaving compares the nodes that each way really frees, on three clusters of 36 nodes
// that the scheduler has filled to 55% of their cores.
func BenchmarkSaving(b *testing.B) {
	const nodes, clusters = 36, 3
	shared := newCluster(b)
	for _, target := range []float64{0.85, 1} {
		for _, way := range []string{"steered", "plain", "no-taints", "emptiest-first"} {
			b.Run(fmt.Sprint(way, "/", target), func(b *testing.B) {
				var promised, freed, evictions, over int
				for seed := range uint64(clusters) {
					c := shared.emptied(b)
					if way != "steered" && seed == 0 {
						c.plain()
					}
					c.generate(seed, nodes, 0.55)
					before := c.live()
					if way == "emptiest-first" {
						c.drainEmptiestFirst(target)
					} else {
						p := c.plan("--capacity", fmt.Sprint(target), "--effort", "2000")
						_, err := c.run(p, apply.Options{Parallel: 5, StepTimeout: time.Minute, NoTaints: way == "no-taints"}, func(*http.Request) error { return nil })
						c.must(err)
						promised += len(p.dropped)
					}
					freed, evictions = freed+len(c.harmless()), evictions+c.evictions()
					after := c.live()
					for name := range after.Nodes {
						if load(after, name, nil) > max(target, load(before, name, nil))+1e-9 {
							over++
						}
					}
				}
				b.ReportMetric(100*float64(promised)/(nodes*clusters), "%-promised")
				b.ReportMetric(100*float64(freed)/(nodes*clusters), "%-freed")
				b.ReportMetric(float64(evictions), "evictions")
				b.ReportMetric(float64(over), "nodes-over-target")
			})
		}
	}
}

func (c *cluster) live() *snapshot.Live {
	l := snapshot.NewLive(snapshot.Options{})
	for _, n := range c.nodes() {
		l.Set(&n)
	}
	for _, p := range c.pods() {
		l.Set(l.ReadPod(&p))
	}
	return l
}

// load returns a node's higher share of cpu and memory, with more on it.
func load(l *snapshot.Live, node string, more snapshot.Amounts) (highest float64) {
	for _, name := range []corev1.ResourceName{corev1.ResourceCPU, corev1.ResourceMemory} {
		highest = max(highest, float64(l.Held(node)[name]+more[name])/float64(l.Nodes[node].Allocatable[name]))
	}
	return highest
}

// drainEmptiestFirst does as an autoscaler does. It takes the emptiest node whose pods fit elsewhere
// within the target, cordons it and evicts them, and lets the scheduler place them. If one stays
// pending, the node is opened again. Each node is tried once.
func (c *cluster) drainEmptiestFirst(target float64) {
	for tried := map[string]bool{}; ; {
		l := c.live()
		var nodes []string
		for name, n := range l.Nodes {
			if !n.Spec.Unschedulable {
				nodes = append(nodes, name)
			}
		}
		slices.SortFunc(nodes, func(a, b string) int { return cmp.Or(cmp.Compare(load(l, a, nil), load(l, b, nil)), cmp.Compare(a, b)) })
		k := slices.IndexFunc(nodes, func(name string) bool { return !tried[name] })
		if k < 0 {
			return
		}
		node := nodes[k]
		tried[node] = true
		pods := l.PodsOn(node)
		slices.SortFunc(pods, func(a, b *snapshot.LivePod) int {
			return cmp.Or(cmp.Compare(b.Requests[corev1.ResourceCPU], a.Requests[corev1.ResourceCPU]), cmp.Compare(a.Key, b.Key))
		})
		slices.Reverse(nodes) // The fullest node that takes a pod gets it.
		homeless := func(p *snapshot.LivePod) bool {
			filter := l.Filter(p)
			k := slices.IndexFunc(nodes, func(to string) bool {
				return to != node && load(l, to, p.Requests) <= target && filter.Refusal(to, false) == ""
			})
			if k >= 0 {
				l.Put(p, nodes[k])
			}
			return k < 0 || l.Stays(p) != ""
		}
		if !slices.ContainsFunc(pods, homeless) {
			c.drain(node, pods)
		}
	}
}

func (c *cluster) drain(node string, pods []*snapshot.LivePod) {
	c.must(c.patchNode(node, `{"spec":{"unschedulable":true}}`))
	for _, p := range pods {
		before, stranded := c.evictions(), false
		c.await("an eviction", func() bool {
			err := c.client.PolicyV1().Evictions(p.Namespace).Evict(c.Context(), &policyv1.Eviction{ObjectMeta: metav1.ObjectMeta{Namespace: p.Namespace, Name: p.Name}})
			if !apierrors.IsTooManyRequests(err) {
				c.must(err)
			}
			return err == nil
		})
		c.await("the pod to end", func() bool { return c.evictions() > before })
		// A replacement may have to wait for the old pod to go, and for the scheduler's next try.
		start := time.Now()
		c.await("the replacement", func() bool {
			all := c.pods()
			stranded = time.Since(start) > 12*time.Second
			return stranded || len(all) == c.want && !slices.ContainsFunc(all, func(p corev1.Pod) bool { return p.Status.Phase != corev1.PodRunning })
		})
		if stranded {
			c.must(c.patchNode(node, `{"spec":{"unschedulable":false}}`))
			c.settle()
			return
		}
	}
}
