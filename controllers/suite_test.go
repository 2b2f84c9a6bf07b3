package controllers_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"net/http"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/manager"
	"github.com/normlb/normlb/internal/testenv"
	"github.com/normlb/normlb/internal/testenv/checkout"
)

// These tests run the real manager, under its shipped role, and real workers,
// under the roles that it makes, against a real API server. There is no Job
// controller or kubelet, so a test plays their part. test/e2e has real pods.

const (
	managerUser = "system:serviceaccount:normlb-system:normlb-manager"
	// patience bounds every wait. It is long so that a busy machine fails no test.
	patience = 90 * time.Second
)

var (
	env   *testenv.Env
	admin client.WithWatch
)

func TestMain(m *testing.M) {
	// These tests mostly wait, so more run at once than there are cores, unless a flag says otherwise.
	err := flag.Set("test.parallel", "6")
	if err != nil {
		log.Fatal(err)
	}
	if env, err = testenv.Start(); err != nil {
		log.Fatal(err)
	}
	if err = install(); err == nil {
		m.Run()
	}
	if err := errors.Join(err, env.Stop()); err != nil {
		log.Fatal(err)
	}
}

// install applies config/default the plain way, which limits an object to 256 KiB.
func install() (err error) {
	kinds := runtime.NewScheme()
	if err := errors.Join(scheme.AddToScheme(kinds), v1alpha1.AddToScheme(kinds)); err != nil {
		return err
	}
	if admin, err = client.NewWithWatch(env.Config, client.Options{Scheme: kinds}); err != nil {
		return err
	}
	_, err = checkout.Output(exec.Command(filepath.Join(env.BinaryAssetsDirectory, "kubectl"),
		"--kubeconfig", env.Kubeconfig, "--cache-dir", filepath.Join(filepath.Dir(env.Kubeconfig), "cache"),
		"apply", "-k", checkout.Path("config", "default")))
	return err
}

// A fixture is a namespace of a test's own, and the problem that it is about.
type fixture struct {
	*testing.T

	namespace, name string

	mutex sync.Mutex
	// requests are those of the fixture's managers, as "METHOD URL".
	requests []string
}

// start returns a fixture whose manager is running.
func start(t *testing.T) *fixture {
	t.Helper()
	f := newFixture(t)
	f.startManager(env.As(managerUser), manager.Options{})
	return f
}

func newFixture(t *testing.T) *fixture {
	t.Helper()
	t.Parallel()
	f := &fixture{T: t, name: "nightly"}
	namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{
		GenerateName: "test-",
		Labels:       map[string]string{"pod-security.kubernetes.io/enforce": "restricted"},
	}}
	f.must(admin.Create(t.Context(), namespace))
	f.namespace = namespace.Name
	return f
}

// startManager serves the fixture's namespace until stop is called or the test ends.
func (f *fixture) startManager(cluster *rest.Config, options manager.Options) (stop func()) {
	intercept(cluster, func(request *http.Request, next http.RoundTripper) (*http.Response, error) {
		f.mutex.Lock()
		f.requests = append(f.requests, request.Method+" "+request.URL.RequestURI())
		f.mutex.Unlock()
		return next.RoundTrip(request)
	})
	options.WatchNamespace = f.namespace
	if options.PodName == "" {
		options.WorkerImage = "normlb:test"
	}
	if options.MetricsAddress == "" {
		options.MetricsAddress = "0"
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(f.Context()))
	done := make(chan error)
	go func() { done <- manager.Run(ctx, cluster, options) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil && !errors.Is(err, context.Canceled) {
			f.Errorf("the manager failed: %v", err)
		}
	})
	f.Cleanup(stop)
	return stop
}

type transport func(*http.Request) (*http.Response, error)

func (t transport) RoundTrip(request *http.Request) (*http.Response, error) { return t(request) }

func intercept(cluster *rest.Config, handle func(*http.Request, http.RoundTripper) (*http.Response, error)) {
	cluster.Wrap(func(next http.RoundTripper) http.RoundTripper {
		return transport(func(request *http.Request) (*http.Response, error) { return handle(request, next) })
	})
}

// sent returns the managers' requests that keep accepts.
func (f *fixture) sent(keep func(request string) bool) []string {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return slices.DeleteFunc(slices.Clone(f.requests), func(request string) bool { return !keep(request) })
}

// isWrite leaves out events, which are sent in the background.
func isWrite(request string) bool {
	return !strings.HasPrefix(request, "GET ") && !strings.Contains(request, "/events")
}

// settle returns once the manager has made a whole pass over the problem as it
// is now, so that a test can assert that something did not happen.
func (f *fixture) settle() {
	f.Helper()
	isRead := func(request string) bool {
		return strings.HasPrefix(request, "GET ") && strings.HasSuffix(request, "/loadbalanceproblems/"+f.name)
	}
	// Passes do not overlap, so the start of the second shows the end of the first.
	for range 2 {
		reads := len(f.sent(isRead))
		f.eventually(func() error {
			if len(f.sent(isRead)) > reads {
				return nil
			}
			f.patch(fmt.Sprintf(`{"metadata":{"labels":{"touched":"%d"}}}`, time.Now().UnixNano()))
			return errors.New("the manager has not read the problem")
		})
	}
}

func (f *fixture) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *fixture) eventually(check func() error) {
	f.Helper()
	var last error
	err := wait.PollUntilContextTimeout(f.Context(), 100*time.Millisecond, patience, true, func(context.Context) (bool, error) {
		last = check()
		return last == nil, nil
	})
	if err != nil {
		f.Fatalf("gave up waiting: %v", last)
	}
}

func (f *fixture) kubectl(stdin string, args ...string) string {
	f.Helper()
	out, err := env.Kubectl(f.T, stdin, append([]string{"-n", f.namespace}, args...)...)
	f.must(err)
	return out
}

func (f *fixture) key(name string) client.ObjectKey {
	return client.ObjectKey{Namespace: f.namespace, Name: name}
}

func (f *fixture) meta(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: f.namespace, Name: name}
}

func (f *fixture) contains(text string, parts ...string) {
	f.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			f.Errorf("%q is missing from %q", part, text)
		}
	}
}

// expectNoWrites makes the manager look at the problem again and again.
func (f *fixture) expectNoWrites() {
	f.Helper()
	// A cache that lags may repeat a deletion. Every other write counts at once.
	f.eventually(func() error {
		before := len(f.sent(isWrite))
		f.settle()
		writes := f.sent(isWrite)[before:]
		for _, write := range writes {
			if !strings.HasPrefix(write, "DELETE ") {
				f.Fatalf("the manager wrote: %s", write)
			}
		}
		if len(writes) > 0 {
			return fmt.Errorf("the manager keeps deleting: %v", writes)
		}
		return nil
	})
}

// outlast lets a deadline pass, and returns once the manager has looked since.
func (f *fixture) outlast(deadline time.Duration) {
	f.Helper()
	time.Sleep(deadline + deadline/2)
	f.settle()
}

func (f *fixture) yaml(status v1alpha1.LoadBalanceProblemStatus) []byte {
	f.Helper()
	text, err := yaml.Marshal(status)
	f.must(err)
	return text
}
