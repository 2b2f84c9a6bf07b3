//go:build e2e

package e2e

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/internal/testenv/harness"
)

func (t *trial) expectPods(seen []corev1.Pod, want int) {
	t.Helper()
	if len(seen) != want {
		t.Errorf("%d pods ran, where one run has %d", len(seen), want)
	}
}

func leader(tb testing.TB) string {
	tb.Helper()
	holder := harness.Kubectl(tb, "", "-n", harness.ManagerNamespace, "get", "lease", harness.ManagerName,
		"-o", "jsonpath={.spec.holderIdentity}")
	pod, _, _ := strings.Cut(holder, "_")
	return pod
}

func scaleManager(tb testing.TB, replicas string) {
	tb.Helper()
	harness.Kubectl(tb, "", "-n", harness.ManagerNamespace, "scale", "deployment", harness.ManagerName, "--replicas="+replicas)
}

func TestManagerIsKilledAndTheLeaderChanges(test *testing.T) {
	t := newTrial(test)
	pods := cluster.WatchPods(t, t.namespace)
	first := managerPods(t, 1)[0]
	scaleManager(t, "2")
	defer func() { scaleManager(t, "1"); managerPods(t, 1) }()
	managerPods(t, 2)

	t.create(lasting(2, midRun))
	t.shard(1, reporting)
	// The lease is not handed over, so for a while nobody leads.
	kill(t, &first, "manager")
	harness.Kubectl(t, "", "-n", harness.ManagerNamespace, "delete", "pod", first.Name)
	t.awaitSolved()
	t.expectPods(pods(), 2)
	now := leader(t)
	if now == first.Name {
		t.Errorf("%s still leads", now)
	}

	log := harness.Kubectl(t, "", "-n", harness.ManagerNamespace, "logs", now)
	for line := range strings.Lines(log) {
		if !json.Valid([]byte(line)) {
			t.Errorf("the log has a line that is not JSON: %s", line)
		}
	}
	if !strings.Contains(log, `"reason":"Solved"`) {
		t.Errorf("the log does not tell of the result:\n%s", log)
	}
}

func TestRunRidesOutAnAPIOutage(test *testing.T) {
	t := newTrial(test)
	pods := cluster.WatchPods(t, t.namespace)
	t.create(lasting(2, midRun))
	t.shard(0, reporting)
	t.shard(1, reporting)

	// The workers finish during the outage, and the manager loses its lease in it.
	resume := harness.PauseAPIServer(t)
	time.Sleep(midRun + 3*time.Second)
	resume()
	t.awaitSolved()
	t.expectPods(pods(), 2)
	harness.Eventually(t, func() error {
		if managerPods(t, 1)[0].Name != leader(t) {
			return errors.New("the manager does not lead")
		}
		return nil
	})
}
