// Package harness drives the throwaway cluster of hack/cluster/local-cluster
// for tests that need real pods, and rechecks results with arithmetic of its own.
//
// "make test-e2e" builds dist/, and then runs each test package that has the
// build tag e2e on a new cluster.
package harness

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv/checkout"
)

const (
	// Image is the name under which "make test-e2e" builds the product's image.
	Image = "localhost/normlb:dev"
	// PauseImage does nothing until it is stopped.
	PauseImage = "localhost/pause:1"

	// ManagerNamespace is where dist/install.yaml puts the manager.
	ManagerNamespace = "normlb-system"
	// ManagerName is that of its Deployment and its Lease.
	ManagerName = "normlb-manager"

	// Patience bounds every wait. It is long so that a busy machine fails no test.
	Patience = 5 * time.Minute
)

// Cluster is the running cluster, reached as its administrator.
type Cluster struct {
	client.WithWatch

	Config *rest.Config
}

// Connect reaches the cluster that this process was started on, and loads the
// product's image into it. It never reads the user's kubeconfig.
func Connect(ctx context.Context) (*Cluster, error) {
	dir := os.Getenv("CLUSTER_DIR")
	if dir == "" {
		return nil, errors.New(`these tests need a throwaway cluster: run "make test-e2e"`)
	}
	config, err := clientcmd.BuildConfigFromFlags("", filepath.Join(dir, "kubeconfig"))
	if err != nil {
		return nil, err
	}
	config.QPS = -1
	log.SetLogger(logr.Discard())
	types := runtime.NewScheme()
	if err := errors.Join(scheme.AddToScheme(types), v1alpha1.AddToScheme(types)); err != nil {
		return nil, err
	}
	admin, err := client.NewWithWatch(config, client.Options{Scheme: types})
	if err != nil {
		return nil, err
	}
	_, err = Run(ctx, "", "local-cluster", "load", checkout.Path("dist", "image.tar"))
	return &Cluster{WithWatch: admin, Config: config}, err
}

// Install applies a manifest of the operator and waits for the manager.
func Install(ctx context.Context, manifest string) error {
	if _, err := Run(ctx, "", "kubectl", "apply", "-f", manifest); err != nil {
		return err
	}
	return AwaitManager(ctx, ManagerNamespace)
}

// AwaitManager waits until the CRDs are served and every pod of the manager is current and ready.
func AwaitManager(ctx context.Context, namespace string) error {
	timeout := "--timeout=" + Patience.String()
	if _, err := Run(ctx, "", "kubectl", "wait", "--for=condition=Established", "crd", "--all", timeout); err != nil {
		return err
	}
	if _, err := Run(ctx, "", "kubectl", "-n", namespace, "rollout", "status", "deployment", timeout); err != nil {
		return errors.Join(err, errors.New(describe(ctx, namespace)))
	}
	return nil
}

// Run runs a program and returns its standard output. An error includes its
// standard error. Both kubectl and local-cluster are on the path.
func Run(ctx context.Context, stdin, program string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stdin = strings.NewReader(stdin)
	return checkout.Output(cmd)
}

// MustRun is Run, where an error ends the test.
func MustRun(tb testing.TB, stdin, program string, args ...string) string {
	tb.Helper()
	out, err := Run(tb.Context(), stdin, program, args...)
	if err != nil {
		tb.Fatalf("%v%s", err, out)
	}
	return out
}

// Kubectl runs kubectl, which must succeed.
func Kubectl(tb testing.TB, stdin string, args ...string) string {
	tb.Helper()
	return MustRun(tb, stdin, "kubectl", args...)
}

// Normlb runs the program that is in the image, which must succeed.
func Normlb(tb testing.TB, stdin string, args ...string) string {
	tb.Helper()
	return MustRun(tb, stdin, checkout.Path("bin", "static", "normlb"), args...)
}

// OnNode runs a program as root among the node's processes, which must succeed.
// There, "ctr" reaches the containers, and "iptables" the pods' network.
func OnNode(tb testing.TB, command ...string) string {
	tb.Helper()
	return MustRun(tb, "", "local-cluster", append([]string{"node"}, command...)...)
}

// Eventually calls check until it returns nil, and ends the test with its last
// error if that takes longer than Patience.
func Eventually(tb testing.TB, check func() error) {
	tb.Helper()
	var last error
	err := wait.PollUntilContextTimeout(tb.Context(), 200*time.Millisecond, Patience, true,
		func(context.Context) (bool, error) {
			last = check()
			return last == nil, nil
		})
	if err != nil {
		tb.Fatalf("gave up waiting: %v", last)
	}
}

// Namespace creates a namespace that enforces the restricted Pod Security level.
// It is deleted when the test ends, and described first if the test failed.
func (c *Cluster) Namespace(tb testing.TB) string {
	tb.Helper()
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{
		GenerateName: "test-",
		Labels:       map[string]string{"pod-security.kubernetes.io/enforce": "restricted"},
	}}
	if err := c.Create(tb.Context(), namespace); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		ctx := context.WithoutCancel(tb.Context())
		if tb.Failed() {
			tb.Log(describe(ctx, namespace.Name), describe(ctx, ManagerNamespace))
		}
		if err := c.Delete(ctx, namespace); client.IgnoreNotFound(err) != nil {
			tb.Error(err)
		}
	})
	return namespace.Name
}

// describe gathers what explains a failure in a namespace.
func describe(ctx context.Context, namespace string) string {
	var text strings.Builder
	for _, args := range [][]string{
		{"get", "pods,jobs,events"},
		{"get", "loadbalanceproblems,loadbalanceshards,loadbalancedeals"},
		{"get", "loadbalanceproblems", "-o", `jsonpath={range .items[*]}{.metadata.name} {.status.conditions}{"\n"}{end}`},
		{"logs", "-l", "!none", "--prefix", "--all-containers", "--ignore-errors", "--tail=30"},
	} {
		out, err := Run(ctx, "", "kubectl", append([]string{"-n", namespace}, args...)...)
		if err != nil {
			out += err.Error()
		}
		text.WriteString("\n$ kubectl -n " + namespace + " " + strings.Join(args, " ") + "\n" + out)
	}
	return text.String()
}

// PauseAPIServer stops the API server's process until resume is called or the test ends.
func PauseAPIServer(tb testing.TB) (resume func()) {
	tb.Helper()
	return Pause(tb, "--exact", "kube-apiserver")
}

// Pause stops the node's process that pgrep finds, until resume is called or the test ends.
func Pause(tb testing.TB, pgrep ...string) (resume func()) {
	tb.Helper()
	// The node has process ids of its own, so this finds nothing outside the cluster.
	pid := strings.TrimSpace(OnNode(tb, append([]string{"pgrep"}, pgrep...)...))
	OnNode(tb, "kill", "-STOP", pid)
	resume = sync.OnceFunc(func() {
		if _, err := Run(context.WithoutCancel(tb.Context()), "", "local-cluster", "node", "kill", "-CONT", pid); err != nil {
			tb.Error(err)
		}
	})
	tb.Cleanup(resume)
	return resume
}
