package snapshot

import (
	"context"
	"os"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/internal/testenv"
	"github.com/normlb/normlb/internal/testenv/checkout"
)

// server is a real API server. Its methods end the test on any error, unless they return one.
type server struct {
	*testenv.Env
	client kubernetes.Interface
}

func newServer(tb testing.TB) server {
	env := testenv.New(tb)
	config := rest.CopyConfig(env.Config)
	config.QPS, config.ContentType = -1, runtime.ContentTypeProtobuf
	config.WarningHandler = rest.NoWarnings{}
	return server{env, kubernetes.NewForConfigOrDie(config)}
}

// forEach does one thing for each object, several at a time.
func forEach[T any](tb testing.TB, objects []T, do func(context.Context, T) error) {
	tb.Helper()
	group, ctx := errgroup.WithContext(tb.Context())
	group.SetLimit(16)
	for _, object := range objects {
		group.Go(func() error { return do(ctx, object) })
	}
	if err := group.Wait(); err != nil {
		tb.Fatal(err)
	}
}

// add creates the objects as they are given, the pods' phases and the budgets' status included.
func (s server) add(tb testing.TB, w *world) {
	tb.Helper()
	core, create, update := s.client.CoreV1(), metav1.CreateOptions{}, metav1.UpdateOptions{}
	forEach(tb, w.namespaces, func(ctx context.Context, n *corev1.Namespace) error {
		_, err := core.Namespaces().Create(ctx, n, create)
		return client.IgnoreAlreadyExists(err)
	})
	forEach(tb, w.volumes, func(ctx context.Context, v *corev1.PersistentVolume) error {
		_, err := core.PersistentVolumes().Create(ctx, v, create)
		return err
	})
	forEach(tb, w.claims, func(ctx context.Context, c *corev1.PersistentVolumeClaim) error {
		_, err := core.PersistentVolumeClaims(c.Namespace).Create(ctx, c, create)
		return err
	})
	forEach(tb, w.csiNodes, func(ctx context.Context, n *storagev1.CSINode) error {
		_, err := s.client.StorageV1().CSINodes().Create(ctx, n, create)
		return err
	})
	forEach(tb, w.budgets, func(ctx context.Context, b *policyv1.PodDisruptionBudget) error {
		budgets := s.client.PolicyV1().PodDisruptionBudgets(b.Namespace)
		created, err := budgets.Create(ctx, b, create)
		if err == nil {
			created.Status = b.Status
			_, err = budgets.UpdateStatus(ctx, created, update)
		}
		return err
	})
	forEach(tb, w.nodes, func(ctx context.Context, n *corev1.Node) error {
		created, err := core.Nodes().Create(ctx, n, create)
		if err == nil {
			// A new node is tainted as not ready, and no controller runs here to lift that.
			created.Spec.Taints = n.Spec.Taints
			_, err = core.Nodes().Update(ctx, created, update)
		}
		return err
	})
	forEach(tb, w.pods, func(ctx context.Context, p *corev1.Pod) error {
		created, err := core.Pods(p.Namespace).Create(ctx, p, create)
		if err == nil && p.Status.Phase != "" {
			created.Status.Phase = p.Status.Phase
			_, err = core.Pods(p.Namespace).UpdateStatus(ctx, created, update)
		}
		return err
	})
}

func (s server) kubectl(tb testing.TB, stdin string, args ...string) string {
	tb.Helper()
	out, err := s.Kubectl(tb, stdin, args...)
	if err != nil {
		tb.Fatal(err)
	}
	return out
}

// command returns a run of the program against the server. See TestMain.
func (s server) command(tb testing.TB, stdin string, args ...string) *exec.Cmd {
	tb.Helper()
	self, err := os.Executable()
	if err != nil {
		tb.Fatal(err)
	}
	cmd := exec.CommandContext(tb.Context(), self, args...)
	cmd.Args[0], cmd.Stdin, cmd.Env = "normlb", strings.NewReader(stdin), append(os.Environ(), "KUBECONFIG="+s.Kubeconfig)
	return cmd
}

func (s server) normlb(tb testing.TB, stdin string, args ...string) string {
	tb.Helper()
	out, err := checkout.Output(s.command(tb, stdin, args...))
	if err != nil {
		tb.Fatal(err)
	}
	return out
}
