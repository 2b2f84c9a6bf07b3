//go:build e2e

// Package install puts the operator on a real cluster in each way that the
// manual gives, and runs the main job with it. Each test removes what it installed.
package install

import (
	"context"
	"log"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/checkout"
	"github.com/normlb/normlb/internal/testenv/harness"
	"github.com/normlb/normlb/test/internal/docs"
)

var cluster *harness.Cluster

func TestMain(m *testing.M) {
	var err error
	if cluster, err = harness.Connect(context.Background()); err != nil {
		log.Fatal(err)
	}
	m.Run()
}

func TestInstallYAMLAndTheReadme(t *testing.T) {
	removeOperatorAfter(t)
	if err := harness.Install(t.Context(), copyOut(t, "install.yaml")); err != nil {
		t.Fatal(err)
	}
	cluster.SolveMainSample(t, cluster.Namespace(t))
	docs.RunReadme(t, true)
}

func TestKustomizeOverlay(t *testing.T) {
	removeOperatorAfter(t)
	dir := t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, "normlb"), os.DirFS(checkout.Path("config"))); err != nil {
		t.Fatal(err)
	}
	repository, tag, _ := strings.Cut(harness.Image, ":")
	overlay := "{namespace: balancing, resources: [normlb/default], images: [{name: normlb, newName: " + repository + ", newTag: " + tag + "}]}"
	if err := os.WriteFile(filepath.Join(dir, "kustomization.yaml"), []byte(overlay), 0o600); err != nil {
		t.Fatal(err)
	}
	harness.Kubectl(t, "", "apply", "-k", dir)
	awaitManager(t, "balancing")
	cluster.SolveMainSample(t, cluster.Namespace(t))
}

// The node has never seen this image's name, so it must pull what was pushed.
func TestPushDeployAndUndeploy(t *testing.T) {
	removeOperatorAfter(t)
	image := startRegistry(t) + "/team/normlb:1.10"
	runMake(t, "push", "IMG="+image, "DIST="+t.TempDir())
	pods := cluster.WatchPods(t, harness.ManagerNamespace)
	runMake(t, "deploy", "IMG="+image)
	awaitManager(t, harness.ManagerNamespace)

	// Even a problem in the operator's own namespace must outlive it.
	solved := cluster.SolveMainSample(t, harness.ManagerNamespace)
	if len(pods()) < 2 {
		t.Errorf("saw %d pods, want the manager and its workers", len(pods()))
	}
	for _, pod := range pods() {
		if got := pod.Spec.Containers[0].Image; !strings.HasPrefix(got, strings.TrimSuffix(image, ":1.10")) {
			t.Errorf("%s runs %s, want %s", pod.Name, got, image)
		}
	}

	runMake(t, "undeploy")
	expectOnlyUsersDataLeft(t, solved)
}

func expectOnlyUsersDataLeft(t *testing.T, solved *v1alpha1.LoadBalanceProblem, sharedRoles ...string) {
	t.Helper()
	const kinds = "deployments,services,clusterroles,clusterrolebindings"
	left := harness.Kubectl(t, "", "get", kinds, "--all-namespaces", "-l", ownLabel, "-o", "jsonpath={.items[*].metadata.name}")
	if left != strings.Join(sharedRoles, " ") {
		t.Errorf("still installed: %s", left)
	}
	kept := cluster.AwaitReady(t, solved.Namespace, solved.Name)
	if kept.DeletionTimestamp != nil || !reflect.DeepEqual(kept.Status.Assignment, solved.Status.Assignment) {
		t.Errorf("the problem is now %+v", kept)
	}
}

// ownLabel is on everything that is installed.
const ownLabel = "app.kubernetes.io/name=normlb"

func removeOperatorAfter(t *testing.T) {
	t.Helper()
	t.Cleanup(func() {
		ctx := context.WithoutCancel(t.Context())
		for _, kinds := range []string{
			"crds",
			"deployments,services,serviceaccounts,roles,rolebindings,clusterroles,clusterrolebindings",
			"namespaces",
		} {
			if _, err := harness.Run(ctx, "", "kubectl", "delete", kinds, "--all-namespaces", "-l", ownLabel); err != nil {
				t.Error(err)
			}
		}
	})
}

func awaitManager(t *testing.T, namespace string) {
	t.Helper()
	if err := harness.AwaitManager(t.Context(), namespace); err != nil {
		t.Fatal(err)
	}
}

func runMake(t *testing.T, args ...string) {
	t.Helper()
	harness.MustRun(t, "", "make", append([]string{"-C", checkout.Path()}, args...)...)
}

// copyOut copies a file of dist/ out of the checkout.
func copyOut(t *testing.T, name string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	harness.MustRun(t, "", "cp", checkout.Path("dist", name), path)
	return path
}
