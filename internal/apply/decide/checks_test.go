package decide

import (
	"fmt"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// twoReplicas has a plan that moves ns/db-0 from n0 to n1. Its replica ns/db-1 is on n2.
func twoReplicas() *Decider {
	w := &world{
		plan: Plan{
			Nodes: map[string]Node{"n0": {Ceiling: 1}, "n1": {Ceiling: 1}, "n2": {Ceiling: 1}},
			Jobs:  []Job{{Name: "ns/db-0", From: "n0", To: "n1"}, {Name: "ns/db-1", From: "n2", To: "n2"}},
		},
		pods: map[string]*replica{"ns/db-0": {node: "n0"}, "ns/db-1": {node: "n2"}},
		apps: []workload{{size: 1, stateful: true}},
	}
	return w.decider(Options{Steered: true})
}

func TestAReplicaStuckOnADeadNodeKeepsTheOthers(t *testing.T) {
	d := twoReplicas()
	d.Pods["ns/db-1"].DeletionTimestamp = new(metav1.Now())
	d.Nodes["n2"].Status.Conditions = []corev1.NodeCondition{{Type: corev1.NodeReady, Status: corev1.ConditionUnknown}}
	if r := d.Rehearse(nil); len(r.Steps) > 0 || !strings.Contains(r.Omitted[0].Why, "db-1 is not ready") {
		t.Errorf("got %+v", r)
	}
}

func TestAMoveShownAsLeftOutStaysLeftOut(t *testing.T) {
	if r := twoReplicas().Rehearse(nil); len(r.Steps) != 1 {
		t.Fatalf("with nothing in the way: %+v", r)
	}
	d := twoReplicas()
	for _, cordoned := range []bool{true, false} {
		d.Nodes["n1"].Spec.Unschedulable = cordoned
		if r := d.Rehearse(nil); len(r.Steps) > 0 || !strings.Contains(r.Omitted[0].Why, "cordoned") {
			t.Errorf("cordoned %v: got %+v", cordoned, r)
		}
	}
}

func TestAPodDoesNotWaitForItsOwnReplica(t *testing.T) {
	d := twoReplicas()
	wait := Step{Pod: d.Pods["ns/db-0"], From: "n0", To: "n2", Kind: Wait}
	if why := d.ObstacleToWait(wait, []Step{{Pod: d.Pods["ns/db-1"], From: "n2", To: "n0"}}); !strings.Contains(why, "down together") {
		t.Errorf("got %q", why)
	}
}

// Two pods swap nodes, and the only room for a detour is on a node that a third move fills.
func TestADetourComesBeforeItsRoomIsTaken(t *testing.T) {
	w := &world{plan: Plan{Nodes: map[string]Node{}}, pods: map[string]*replica{}}
	for k, pod := range []struct {
		size     int
		from, to string
	}{{14, "d", "c"}, {20, "a", "b"}, {19, "b", "a"}, {8, "c", "c"}, {15, "d", "d"}} {
		name := fmt.Sprint("ns/pod-", k)
		w.apps, w.pods[name] = append(w.apps, workload{size: pod.size}), &replica{app: k, node: pod.from}
		w.plan.Nodes[pod.from], w.plan.Jobs = Node{Ceiling: 1}, append(w.plan.Jobs, Job{Name: name, From: pod.from, To: pod.to})
	}
	d := w.decider(Options{Steered: true})
	r := d.Rehearse(nil)
	if err := w.replay(d, r.Steps); err != nil || len(r.Steps) != 4 || len(r.Omitted) > 0 {
		t.Errorf("got %+v: %v", r, err)
	}
}
