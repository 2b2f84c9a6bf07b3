package controllers_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"runtime"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/manager"
	"github.com/normlb/normlb/internal/testenv/checkout"
)

func (f *fixture) freeAddress() string {
	f.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	f.must(err)
	f.must(listener.Close())
	return listener.Addr().String()
}

// fetch returns a page once it is served and holds every part.
func (f *fixture) fetch(address string, parts ...string) (page string) {
	f.Helper()
	f.eventually(func() error {
		response, err := http.Get("http://" + address)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		page = string(body)
		for _, part := range parts {
			if response.StatusCode != http.StatusOK || !strings.Contains(page, part) {
				return fmt.Errorf("%s lacks %q: %s", address, part, response.Status)
			}
		}
		return err
	})
	return page
}

func TestProbesMetricsAndEvents(t *testing.T) {
	f := newFixture(t)
	options := manager.Options{MetricsAddress: f.freeAddress(), HealthAddress: f.freeAddress()}
	f.startManager(env.As(managerUser), options)
	f.fetch(options.HealthAddress+"/healthz", "ok")
	f.fetch(options.HealthAddress+"/readyz", "ok")

	f.create(f.parse(`{norm: {type: Budgets, terms: [{type: Makespan, budget: 1}]}, ` + easy[1:]))
	f.work(0)
	p := f.awaitSolved()
	for _, reason := range []string{v1alpha1.ReasonSolving, v1alpha1.ReasonSolved, v1alpha1.ReasonInfeasible} {
		f.awaitEvent(p, reason)
	}
	// Every test's manager counts in the same registry, so TestCount checks the values.
	page := f.fetch(options.MetricsAddress+"/metrics",
		`normlb_runs_total{outcome="solved"}`, "normlb_run_duration_seconds_count", "normlb_run_gap_ratio_count", f.gauge("target_met", 0))
	for line := range strings.Lines(page) {
		if (strings.Contains(line, f.name) || strings.Contains(line, f.namespace)) && !strings.HasPrefix(line, "normlb_problem_") {
			t.Errorf("a metric that outlives the problem names it: %s", line)
		}
	}
}

func (f *fixture) gauge(name string, value float64) string {
	return fmt.Sprintf("normlb_problem_%s{name=%q,namespace=%q} %v\n", name, f.name, f.namespace, value)
}

func TestGaugesComeAndGoWithTheResult(t *testing.T) {
	f := newFixture(t)
	options := manager.Options{MetricsAddress: f.freeAddress()}
	f.startManager(env.As(managerUser), options)
	metrics := options.MetricsAddress + "/metrics"
	awaitNone := func() {
		f.eventually(func() error {
			if strings.Contains(f.fetch(metrics), f.namespace) {
				return errors.New("the problem still has gauges")
			}
			return nil
		})
	}
	f.create(f.parse(`{machines: [{name: m, count: 3, price: 2.5, allocatable: {cpu: 4}}], capacity: {target: 85}, solver: {workers: 1},
		jobs: [{name: a, requests: {cpu: 1}, current: m-0}, {name: b, requests: {cpu: 1}, current: m-1}]}`))
	f.work(0)
	f.contains(fmt.Sprint(f.awaitSolved().Status.Warnings), "for 85%, write 0.85")
	f.fetch(metrics, f.gauge("cost", 2.5), f.gauge("current_cost", 5), f.gauge("gap_ratio", 0), f.gauge("target_met", 1))

	f.patch(`{"spec":{"capacity":{"target":0.25}}}`)
	f.awaitSolving()
	awaitNone()
	f.work(0)
	f.fetch(metrics, f.gauge("cost", 5))
	f.delete(f.get())
	awaitNone()
}

func TestWorkersUseTheManagersImage(t *testing.T) {
	f := newFixture(t)
	var deployment appsv1.Deployment
	f.must(admin.Get(t.Context(), client.ObjectKey{Namespace: "normlb-system", Name: "normlb-manager"}, &deployment))
	// The manager's namespace enforces the restricted level on this pod.
	pod := &corev1.Pod{Spec: deployment.Spec.Template.Spec}
	pod.Namespace, pod.Name = deployment.Namespace, f.namespace
	own := &pod.Spec.Containers[0]
	own.Image, own.ImagePullPolicy = "normlb:7", corev1.PullNever
	sidecar := corev1.Container{Name: "proxy", Image: "proxy:1", SecurityContext: own.SecurityContext}
	pod.Spec.Containers = []corev1.Container{sidecar, *own}
	f.must(admin.Create(t.Context(), pod))

	f.startManager(env.As(managerUser), manager.Options{PodName: pod.Name, PodNamespace: pod.Namespace})
	f.create(f.parse(easy))
	if got := f.job().Spec.Template.Spec.Containers[0]; got.Image != "normlb:7" || got.ImagePullPolicy != corev1.PullNever {
		t.Errorf("workers run %s, pulled %s", got.Image, got.ImagePullPolicy)
	}
	if got := f.job().Spec.Template.Spec.NodeSelector; got[corev1.LabelArchStable] != runtime.GOARCH || got[corev1.LabelOSStable] != "linux" {
		t.Errorf("workers select the nodes %v", got)
	}

	// The image may have more architectures than the manager knows of.
	f.patch(`{"spec":{"pod":{"nodeSelector":{"kubernetes.io/arch":"s390x"}}}}`)
	f.awaitSolving()
	if got := f.job().Spec.Template.Spec.NodeSelector[corev1.LabelArchStable]; got != "s390x" {
		t.Errorf("workers select %s", got)
	}
}

func TestEveryReasonHasARemedy(t *testing.T) {
	declarations, errAPI := os.ReadFile(checkout.Path("api", "v1alpha1", "conditions.go"))
	page, errPage := os.ReadFile(checkout.Path("docs", "operating.md"))
	reasons := regexp.MustCompile(`Reason\w+ = "(\w+)"`).FindAllStringSubmatch(string(declarations), -1)
	if err := errors.Join(errAPI, errPage); err != nil || len(reasons) == 0 {
		t.Fatalf("found %d reasons: %v", len(reasons), err)
	}
	for _, reason := range reasons {
		if !strings.Contains(string(page), "\n| `"+reason[1]+"` |") {
			t.Errorf("the troubleshooting table has no row for %s", reason[1])
		}
	}
}
