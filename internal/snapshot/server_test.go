package snapshot

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	coreclient "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/rest"

	"github.com/normlb/normlb/internal/testenv"
	"github.com/normlb/normlb/internal/testenv/checkout"
)

// server is a real API server. Its methods end the test on any error, unless they return one.
type server struct {
	*testenv.Env
	core coreclient.CoreV1Interface
}

func newServer(tb testing.TB) server {
	env := testenv.New(tb)
	config := rest.CopyConfig(env.Config)
	config.QPS, config.ContentType = -1, runtime.ContentTypeProtobuf
	config.WarningHandler = rest.NoWarnings{}
	return server{env, coreclient.NewForConfigOrDie(config)}
}

// add creates nodes and pods as they are given, the pods' phases included.
func (s server) add(tb testing.TB, nodes []*corev1.Node, pods []*corev1.Pod) {
	tb.Helper()
	group, ctx := errgroup.WithContext(tb.Context())
	group.SetLimit(16)
	for _, n := range nodes {
		group.Go(func() error {
			created, err := s.core.Nodes().Create(ctx, n, metav1.CreateOptions{})
			if err == nil {
				// A new node is tainted as not ready, and no controller runs here to lift that.
				created.Spec.Taints = n.Spec.Taints
				_, err = s.core.Nodes().Update(ctx, created, metav1.UpdateOptions{})
			}
			return err
		})
	}
	for _, p := range pods {
		group.Go(func() error {
			created, err := s.core.Pods(p.Namespace).Create(ctx, p, metav1.CreateOptions{})
			if err == nil && p.Status.Phase != "" {
				created.Status.Phase = p.Status.Phase
				_, err = s.core.Pods(p.Namespace).UpdateStatus(ctx, created, metav1.UpdateOptions{})
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		tb.Fatal(err)
	}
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
