//go:build e2e

package install

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/checkout"
	"github.com/normlb/normlb/internal/testenv/harness"
)

const chartName = "normlb-chart.tgz"

var helmProgram = checkout.Path("bin", "tools", "helm")

func helm(t *testing.T, args ...string) string {
	t.Helper()
	for _, name := range []string{"HELM_CACHE_HOME", "HELM_CONFIG_HOME", "HELM_DATA_HOME"} {
		t.Setenv(name, t.TempDir())
	}
	return harness.MustRun(t, "", helmProgram, args...)
}

func TestChartDefaultsAreInstallYAML(t *testing.T) {
	chart := copyOut(t, chartName)
	helm(t, "lint", "--strict", chart)
	got := objectsByName(t, helm(t, "template", chart, "--namespace", harness.ManagerNamespace))
	manifest, err := os.ReadFile(checkout.Path("dist", "install.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	want := objectsByName(t, string(manifest))
	delete(want, "Namespace/"+harness.ManagerNamespace)
	if g, w := slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)); !slices.Equal(g, w) {
		t.Fatalf("the chart has %v, and install.yaml %v", g, w)
	}
	additions := strings.NewReplacer(
		`,"helm.sh/resource-policy":"keep"`, "",
		`"annotations":{"helm.sh/resource-policy":"keep"},`, "",
		`,"--metrics-bind-address=:8080"`, "",
		`,"imagePullPolicy":"IfNotPresent"`, "",
	)
	for name := range want {
		if additions.Replace(got[name]) != additions.Replace(want[name]) {
			t.Errorf("%s is\n%s\nin the chart, and in install.yaml\n%s", name, got[name], want[name])
		}
	}

	if !strings.Contains(want["Deployment/"+harness.ManagerName], `"kubernetes.io/arch":"`+runtime.GOARCH+`"`) {
		t.Error("the manager does not select its image's architecture")
	}

	if _, err := harness.Run(t.Context(), "", helmProgram, "template", chart, "--set", "replicaCount=2"); err == nil {
		t.Error("the chart takes a misspelt value")
	}
	for version, takes := range map[string]bool{"v1.28.9": false, "v1.29.0-eks-1": true} {
		if _, err := harness.Run(t.Context(), "", helmProgram, "template", chart, "--kube-version", version); (err == nil) != takes {
			t.Errorf("Kubernetes %s gives %v", version, err)
		}
	}
	steering := objectsByName(t, helm(t, "template", chart, "--kube-version", "v1.36.0-eks-1", "--set", "steering=true"))
	for name, object := range objectsByName(t, harness.Normlb(t, "", "apply", "--print-policy")) {
		if steering[name] != object {
			t.Errorf("%s is\n%s\nin the chart, and from apply\n%s", name, steering[name], object)
		}
	}
	if _, err := harness.Run(t.Context(), "", helmProgram, "template", chart, "--kube-version", "v1.35.4", "--set", "steering=true"); err == nil {
		t.Error("the chart steers on a version that has no MutatingAdmissionPolicy")
	}
	manager := objectsByName(t, helm(t, "template", chart, "--set",
		"image.architecture=,nodeSelector.pool=a,workerArchitecture=any,denyKeys={*},allowKeys={a,b}"))["Deployment/"+harness.ManagerName]
	for _, part := range []string{
		`"nodeSelector":{"kubernetes.io/os":"linux","pool":"a"}`, `"--worker-arch=any","--deny-keys=*","--allow-keys=a","--allow-keys=b"`,
	} {
		if !strings.Contains(manager, part) {
			t.Errorf("%s is missing from %s", part, manager)
		}
	}
}

// objectsByName returns each document as JSON with sorted keys.
func objectsByName(t *testing.T, manifest string) map[string]string {
	t.Helper()
	objects := map[string]string{}
	for document := range strings.SplitSeq(manifest, "\n---\n") {
		var object metav1.PartialObjectMetadata
		data, err := yaml.YAMLToJSON([]byte(document))
		if err := errors.Join(err, json.Unmarshal(data, &object)); err != nil {
			t.Fatal(err)
		}
		objects[object.Kind+"/"+object.Name] = string(data)
	}
	return objects
}

func TestChartUpgradeAndUninstall(t *testing.T) {
	removeOperatorAfter(t)
	chart, home, namespace := copyOut(t, chartName), cluster.Namespace(t), cluster.Namespace(t)
	shortNames := func() string {
		return harness.Kubectl(t, "", "get", "crd", "loadbalanceproblems.normlb.io", "-o", "jsonpath={.spec.names.shortNames}")
	}
	helm(t, "install", "normlb", olderChart(t, chart), "--namespace", home, "--set", "metrics.enabled=false")
	awaitManager(t, home)
	if got := shortNames(); !strings.Contains(got, "oldlbp") {
		t.Fatalf("the older CRD has the short names %s", got)
	}
	solved := cluster.SolveMainSample(t, namespace)

	pods := cluster.WatchPods(t, namespace)
	long := &v1alpha1.LoadBalanceProblem{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: "long"}, Spec: harness.Hard(1)}
	long.Spec.Solver.TimeLimit = &metav1.Duration{Duration: 20 * time.Second}
	if err := cluster.Create(t.Context(), long); err != nil {
		t.Fatal(err)
	}
	before := cluster.AwaitProblem(t, namespace, long.Name, func(p *v1alpha1.LoadBalanceProblem) error {
		if p.Status.Objective == nil {
			return errors.New("no worker has reported")
		}
		return nil
	})
	// A stopped worker cannot finish, so the run spans the upgrade however long that takes.
	resume := harness.Pause(t, "--newest", "--full", "^/normlb worker")

	helm(t, "upgrade", "normlb", chart, "--namespace", home,
		"--set", "replicas=2,metrics.enabled=true,metrics.port=9090,resources.limits.memory=1Gi")
	awaitManager(t, home)
	if got := shortNames(); strings.Contains(got, "oldlbp") {
		t.Errorf("the upgrade left the CRD's short names at %s", got)
	}
	harness.Eventually(t, func() error { return checkUpgradedManagers(t, home) })
	resume()

	after := cluster.AwaitReady(t, namespace, long.Name)
	harness.Recheck(t, after)
	workers := slices.DeleteFunc(pods(), func(pod corev1.Pod) bool { return !strings.HasPrefix(pod.Name, long.Name) })
	if after.Status.Run.ID != before.Status.Run.ID || len(workers) != 1 || *after.Status.Objective > *before.Status.Objective {
		t.Errorf("the run %+v became %+v, with %d pods", before.Status.Run, after.Status.Run, len(workers))
	}

	helm(t, "uninstall", "normlb", "--namespace", home, "--wait")
	expectOnlyUsersDataLeft(t, solved, "normlb-editor", "normlb-viewer")

	helm(t, "install", "normlb", chart, "--namespace", home, "--dry-run=server") // It could take the kept CRDs back.
	// Another release uses them as they are, and takes them over to change them.
	other := cluster.Namespace(t)
	helm(t, "install", "other", chart, "--namespace", other)
	awaitManager(t, other)
	cluster.SolveMainSample(t, cluster.Namespace(t))
	helm(t, "upgrade", "other", olderChart(t, chart), "--namespace", other, "--take-ownership")
	if got := shortNames(); !strings.Contains(got, "oldlbp") {
		t.Errorf("after a takeover the CRD has the short names %s", got)
	}
	helm(t, "upgrade", "other", chart, "--namespace", other)
	if got := shortNames(); strings.Contains(got, "oldlbp") {
		t.Errorf("the new owner left the CRD's short names at %s", got)
	}
}

// olderChart unpacks the chart and changes its CRD, for an upgrade to change back.
func olderChart(t *testing.T, chart string) string {
	t.Helper()
	dir := t.TempDir()
	harness.MustRun(t, "", "tar", "-C", dir, "-xzf", chart)
	harness.MustRun(t, "", "sed", "-i", "s/- lbp$/- oldlbp/", filepath.Join(dir, "normlb", "base.yaml"))
	return filepath.Join(dir, "normlb")
}

func checkUpgradedManagers(t *testing.T, namespace string) error {
	var pods corev1.PodList
	if err := cluster.List(t.Context(), &pods, client.InNamespace(namespace)); err != nil {
		return err
	}
	if len(pods.Items) != 2 {
		return fmt.Errorf("%d managers, want 2", len(pods.Items))
	}
	for _, pod := range pods.Items {
		if limit := pod.Spec.Containers[0].Resources.Limits.Memory(); limit.String() != "1Gi" {
			return fmt.Errorf("%s has the memory limit %v", pod.Name, limit)
		}
		// A transport of its own ignores any proxy in the environment.
		direct := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: 10 * time.Second}
		response, err := direct.Get("http://" + net.JoinHostPort(pod.Status.PodIP, "9090") + "/metrics")
		if err != nil {
			return err
		}
		if err := response.Body.Close(); err != nil || response.StatusCode != http.StatusOK {
			return errors.Join(err, fmt.Errorf("metrics of %s: %s", pod.Name, response.Status))
		}
	}
	return nil
}

func TestChartForEachTenant(t *testing.T) {
	removeOperatorAfter(t)
	chart := copyOut(t, chartName)
	home, first, second := cluster.Namespace(t), cluster.Namespace(t), cluster.Namespace(t)
	helm(t, "install", "normlb", chart, "--namespace", home, "--set", "watchNamespace="+first)
	helm(t, "install", "normlb", chart, "--namespace", second, "--set", "sharedResources=false,watchNamespace="+second)
	awaitManager(t, home)
	awaitManager(t, second)
	cluster.SolveMainSample(t, first)
	cluster.SolveMainSample(t, second)

	manager := "--as=system:serviceaccount:" + home + ":" + harness.ManagerName
	// "can-i" says no with a failing exit status, so its answer is what counts.
	if answer, err := harness.Run(t.Context(), "", "kubectl", "auth", "can-i", "list", "configmaps", "-n", second, manager); answer != "no\n" {
		t.Errorf("may the first manager read the second tenant's ConfigMaps? %q, %v", answer, err)
	}

	// The first release brought the CRDs and the roles for people, and the second tenant still needs them.
	helm(t, "uninstall", "normlb", "--namespace", home, "--wait")
	harness.Kubectl(t, "", "get", "clusterrole/normlb-viewer", "clusterrole/normlb-editor", "crd/loadbalanceproblems.normlb.io")
}
