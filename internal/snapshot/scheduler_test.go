package snapshot

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// live is a cluster with a real scheduler. Its world follows the server's, without the steering.
type live struct {
	server
	t     *testing.T
	books naive
	// steered holds the pods that still carry the rule which sent them to their node.
	steered map[string]bool
}

// newLive replaces what the server holds by a world.
func newLive(t *testing.T, server server, w *world) *live {
	s := &live{server: server, t: t, books: naive{world: w}, steered: map[string]bool{}}
	s.clear()
	s.add(t, w)
	return s
}

var atOnce = metav1.DeleteOptions{GracePeriodSeconds: new(int64(0))}

func (s *live) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *live) state() *world { return s.books.world }

func (s *live) put(p *corev1.Pod) {
	s.add(s.t, &world{pods: []*corev1.Pod{p}})
	s.books.put(p)
}

func (s *live) delete(ctx context.Context, p *corev1.Pod) error {
	return client.IgnoreNotFound(s.client.CoreV1().Pods(p.Namespace).Delete(ctx, p.Name, atOnce))
}

func (s *live) remove(p *corev1.Pod) {
	s.must(s.delete(s.t.Context(), p))
	s.books.remove(p)
}

func (s *live) changeNode(name string, change func(*corev1.Node)) {
	n, err := s.client.CoreV1().Nodes().Get(s.t.Context(), name, metav1.GetOptions{})
	s.must(err)
	change(n)
	_, err = s.client.CoreV1().Nodes().Update(s.t.Context(), n, metav1.UpdateOptions{})
	s.must(err)
	s.books.changeNode(name, change)
}

func (s *live) removeNode(name string) {
	s.must(s.client.CoreV1().Pods("default").DeleteCollection(s.t.Context(), atOnce, metav1.ListOptions{LabelSelector: "node=" + name}))
	s.must(s.client.CoreV1().Nodes().Delete(s.t.Context(), name, atOnce))
	s.books.removeNode(name)
}

var errRefused = errors.New("the scheduler refuses the pod")

// create returns the node to which the scheduler binds a new pod. A refusal may come from a
// scheduler that has not seen the latest change yet, so a patient caller waits for another try.
func (s *live) create(ctx context.Context, p *corev1.Pod, patient bool) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	pods := s.client.CoreV1().Pods(p.Namespace)
	created, err := pods.Create(ctx, p, metav1.CreateOptions{})
	if err != nil {
		return "", err
	}
	changes, err := pods.Watch(ctx, metav1.SingleObject(created.ObjectMeta))
	if err != nil {
		return "", err
	}
	defer changes.Stop()
	err = errors.New("the scheduler has not judged the pod")
	for event := range changes.ResultChan() {
		p, ok := event.Object.(*corev1.Pod)
		switch {
		case !ok:
		case p.Spec.NodeName != "":
			return p.Spec.NodeName, nil
		case len(p.Status.Conditions) > 0:
			if err = fmt.Errorf("%w: %s", errRefused, p.Status.Conditions[0].Message); !patient {
				return "", err
			}
		}
	}
	return "", err
}

// schedule steers a pod by a required node affinity. That would switch off a topology spread which
// honours it, so such a pod avoids the DaemonSet's pods on all other nodes instead.
func (s *live) schedule(p *corev1.Pod, node string) error {
	steered := p.DeepCopy()
	steered.Spec.SchedulerName = ""
	if slices.ContainsFunc(p.Spec.TopologySpreadConstraints, func(c corev1.TopologySpreadConstraint) bool { return c.NodeAffinityPolicy == nil }) {
		avoiding(term("app=agent,node notin ("+node+")", host, inNamespaces("default")))(steered)
	} else {
		if affinityOf(steered).NodeAffinity == nil {
			requiring(host, corev1.NodeSelectorOpExists)(steered)
		}
		steered.Spec.Affinity.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution.NodeSelectorTerms[0].MatchFields =
			[]corev1.NodeSelectorRequirement{{Key: metav1.ObjectNameField, Operator: corev1.NodeSelectorOpIn, Values: []string{node}}}
	}
	if bound, err := s.create(s.t.Context(), steered, true); err != nil {
		return err
	} else if bound != node {
		return fmt.Errorf("it was bound to %s", bound)
	}
	s.books.put(boundTo(p, node))
	s.steered[nameOf(p)] = true
	return nil
}

// unsteer replaces the steered pods, which the next snapshot could not move.
func (s *live) unsteer() {
	pods := slices.DeleteFunc(slices.Clone(s.books.pods), func(p *corev1.Pod) bool { return !s.steered[nameOf(p)] })
	forEach(s.t, pods, s.delete)
	s.add(s.t, &world{pods: pods})
	clear(s.steered)
}

// populate lets the scheduler place the pods, and forgets those that it refuses.
func (s *live) populate(pods []*corev1.Pod) {
	forEach(s.t, pods, func(ctx context.Context, p *corev1.Pod) error {
		// The first pod waits for the scheduler to see the nodes. That may take a second try.
		node, err := s.create(ctx, p, p == pods[0])
		if errors.Is(err, errRefused) || err == nil && s.books.node(node) == nil {
			return s.delete(ctx, p)
		}
		p.Spec.NodeName = node
		return err
	})
	for _, p := range pods {
		if p.Spec.NodeName != "" {
			s.books.put(p)
		}
	}
}

func (s *live) fill() {
	s.books.fill()
	forEach(s.t, s.books.nodes, func(ctx context.Context, n *corev1.Node) error {
		_, err := s.client.CoreV1().Nodes().PatchStatus(ctx, n.Name, fmt.Appendf(nil, `{"status": {"allocatable": {"pods": "%s"}}}`, n.Status.Allocatable.Pods()))
		return err
	})
}

func (s *live) clear() {
	ctx, all := s.t.Context(), metav1.ListOptions{}
	for _, namespace := range []string{"default", "blue", "green"} {
		s.must(s.client.CoreV1().Pods(namespace).DeleteCollection(ctx, atOnce, all))
	}
	s.must(s.client.CoreV1().Nodes().DeleteCollection(ctx, atOnce, all))
	s.must(s.client.PolicyV1().PodDisruptionBudgets("default").DeleteCollection(ctx, atOnce, all))
}

// plan runs snapshot and solve, as a user would.
func (s *live) plan(snapshotFlags, solveFlags string) []step {
	problem := s.normlb(s.t, "", strings.Fields("snapshot --resource=cpu,memory "+snapshotFlags)...)
	rows, err := csv.NewReader(strings.NewReader(s.normlb(s.t, problem, strings.Fields("solve - -o moves --effort=200 --workers=1 "+solveFlags)...))).ReadAll()
	s.must(err)
	var steps []step
	for _, row := range rows[1:] {
		steps = append(steps, step{row[1], row[2], row[3]})
	}
	return steps
}

// Each seed's cluster is half empty. It is rebalanced and then drained. Some are also left with no
// place to spare and rearranged at random, so that pods have to wait.
func TestTheSchedulerAcceptsEveryStep(t *testing.T) {
	const seeds, nodes, maxMoves = 20, 24, 20
	server := newServer(t)
	server.StartScheduler(t)
	t.Run("bought nodes", func(t *testing.T) { testBoughtNodes(t, server) })
	t.Run("an even spread by node", func(t *testing.T) { testEvenSpread(t, server) })
	var rebalanced, drained, rearranged walked
	var nodesFreed, nodesSeen int
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			// Nodes are either all cordoned first, or each deleted once it is empty.
			cordonsFirst := seed%2 == 0
			g := &generator{Rand: rand.New(rand.NewPCG(seed, 1)), prefix: fmt.Sprint("s", seed, "-"), taintsCount: !cordonsFirst}
			g.generate(nodes, g.kinds(), 0.5)
			s := newLive(t, server, g.world)
			s.populate(g.waiting)
			g.age(s)
			pending := seed%10 == 3
			if pending {
				// This pod waits for room, and the scheduler will give it the first that a step frees.
				big := newPod("big", "", "cpu=7", bare, labelled(mustStay+"=yes"))
				node, err := s.create(t.Context(), big, false)
				if s.books.put(boundTo(big, node)); !errors.Is(err, errRefused) {
					s.must(err)
				}
			}

			steps := s.plan(pick(g, "", "", "--node-selector=pool=web"), fmt.Sprint("--norm=lp:3 --max-moves=", maxMoves))
			s.must(rebalanced.replay(s, steps, false))
			s.unsteer()

			steps = s.plan("", "--capacity=1")
			freed := emptied(s.state(), steps)
			t.Logf("%d of %d nodes are freed of %d pods in %d steps", len(freed), nodes, len(s.books.pods), len(steps))
			if !pending {
				// One node is virtual, and one is marked to stay.
				nodesFreed, nodesSeen = nodesFreed+len(freed), nodesSeen+nodes-2
			}
			if cordonsFirst {
				for _, node := range freed {
					s.changeNode(node, cordoned)
				}
			}
			s.must(drained.replay(s, steps, !cordonsFirst))
			if seed%4 != 1 {
				return
			}

			s.unsteer()
			s.fill()
			taken, err := Take(t.Context(), s.client, Options{Balance: []corev1.ResourceName{corev1.ResourceCPU}, IgnorePreferences: true})
			s.must(err)
			s.must(rearranged.replay(s, randomSteps(t, taken, g.Rand), false))
		})
	}
	t.Logf("rebalancing: %+v, draining: %+v, at random: %+v", rebalanced, drained, rearranged)
	// In one small cluster, the scheduler's chance placement of the pinned pods decides too much.
	if t.Logf("%d of %d nodes are freed", nodesFreed, nodesSeen); 4*nodesFreed < nodesSeen {
		t.Error("that is less than a quarter")
	}
	if rebalanced.steps == 0 || rearranged.waits == 0 {
		t.Error("the plans were too idle to show anything")
	}
}
