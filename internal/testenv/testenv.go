// Package testenv starts a real kube-apiserver and etcd, with normlb's CRDs
// installed, for the tests of any package. No pods start, and no controllers unless asked;
// tests that need pods belong in test/e2e.
//
// "make test" builds the programs. After it has run once, plain "go test" works.
package testenv

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-logr/logr"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/normlb/normlb/internal/testenv/checkout"
)

// patience is long because the tests of several packages share few cores.
const patience = 3 * time.Minute

// Env is a running API server. The embedded environment gives an administrator's
// Config, AddUser and Stop.
type Env struct {
	*envtest.Environment

	// Kubeconfig is the path of an administrator's kubeconfig file.
	Kubeconfig string

	programs string
}

// Start starts an API server for TestMain to share among a package's tests.
// The caller stops it.
func Start() (*Env, error) {
	programs, err := checkout.KubernetesPrograms("kube-apiserver", "kubectl")
	if err != nil {
		return nil, err
	}
	etcd, err := exec.LookPath("etcd")
	if err != nil {
		return nil, fmt.Errorf("%w: run \"make test\", which installs it", err)
	}
	// Without a logger, controller-runtime prints a stack trace. Only the first one set counts.
	log.SetLogger(logr.Discard())

	env := &Env{programs: programs, Environment: &envtest.Environment{
		UseExistingCluster:       new(false),
		BinaryAssetsDirectory:    programs,
		CRDDirectoryPaths:        []string{checkout.Path("config", "crd", "bases")},
		CRDInstallOptions:        envtest.CRDInstallOptions{MaxTime: patience},
		ErrorIfCRDPathMissing:    true,
		ControlPlaneStartTimeout: patience,
		ControlPlaneStopTimeout:  patience,
		ControlPlane:             envtest.ControlPlane{Etcd: &envtest.Etcd{Path: etcd}},
	}}
	// Strict clusters, OpenShift among them, enable this plugin, and it asks more of the manager's role.
	env.ControlPlane.GetAPIServer().Configure().
		Append("enable-admission-plugins", "OwnerReferencesPermissionEnforcement")
	if _, err := env.Start(); err != nil {
		return nil, errors.Join(fmt.Errorf("start the API server: %w", err), env.Stop())
	}
	// The server's own folder goes when it stops.
	env.Kubeconfig = filepath.Join(env.ControlPlane.GetAPIServer().CertDir, "kubeconfig")
	if err := os.WriteFile(env.Kubeconfig, env.KubeConfig, 0o600); err != nil {
		return nil, errors.Join(err, env.Stop())
	}
	return env, nil
}

// New starts an API server that stops when the test ends.
func New(tb testing.TB) *Env {
	tb.Helper()
	env, err := Start()
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if err := env.Stop(); err != nil {
			tb.Errorf("stop the API server: %v", err)
		}
	})
	return env
}

// As returns an administrator's configuration that impersonates the user, so
// that RBAC applies. A service account is "system:serviceaccount:NAMESPACE:NAME".
func (e *Env) As(user string) *rest.Config {
	config := rest.CopyConfig(e.Config)
	config.Impersonate.UserName = user
	return config
}

// Kubectl runs kubectl as an administrator and returns its standard output.
// An error includes its standard error.
func (e *Env) Kubectl(tb testing.TB, stdin string, args ...string) (string, error) {
	tb.Helper()
	cmd := exec.CommandContext(tb.Context(), filepath.Join(e.programs, "kubectl"), args...)
	cmd.Env = append(os.Environ(), "KUBECONFIG="+e.Kubeconfig,
		"KUBECACHEDIR="+filepath.Join(filepath.Dir(e.Kubeconfig), "cache"))
	cmd.Stdin = strings.NewReader(stdin)
	return checkout.Output(cmd)
}
