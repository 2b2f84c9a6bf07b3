// Package manager is the operator's process: the controller with its cache,
// leader election, health probes and metrics.
package manager

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	goruntime "runtime"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/config"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	metrics "sigs.k8s.io/controller-runtime/pkg/metrics/server"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/controllers"
)

// name is that of the manager's lease, and its field manager.
const name = "normlb-manager"

// Options are the manager's settings.
type Options struct {
	// WorkerImage defaults to the image of the pod that PodName names.
	WorkerImage string
	// WorkerArch is the architecture of the workers' nodes, or "any". It defaults to
	// the manager's own where WorkerImage does, and else to any.
	WorkerArch string
	// AllowKeys and DenyKeys are those of controllers.Settings.
	AllowKeys, DenyKeys []string
	// PodNamespace also holds the leader's lease.
	PodName, PodNamespace string
	// WatchNamespace, unless empty, is the only namespace that is served.
	WatchNamespace string
	LeaderElection bool
	// An address of "0" turns its server off.
	MetricsAddress, HealthAddress string
}

// Run serves the cluster until ctx ends or the lead is lost.
func Run(ctx context.Context, cluster *rest.Config, options Options) error {
	scheme := runtime.NewScheme()
	kinds := runtime.NewSchemeBuilder(corev1.AddToScheme, batchv1.AddToScheme, rbacv1.AddToScheme, v1alpha1.AddToScheme)
	if err := kinds.AddToScheme(scheme); err != nil {
		return err
	}
	mgr, err := manager.New(cluster, manager.Options{
		Scheme:                        scheme,
		Cache:                         controllers.CacheOptions(options.WatchNamespace),
		Client:                        client.Options{FieldOwner: name},
		Metrics:                       metrics.Options{BindAddress: options.MetricsAddress},
		HealthProbeBindAddress:        options.HealthAddress,
		LeaderElection:                options.LeaderElection,
		LeaderElectionID:              name,
		LeaderElectionNamespace:       options.PodNamespace,
		LeaderElectionReleaseOnCancel: true,
		// The check is for metrics of two controllers at once; it also forbids running twice in a row.
		Controller: config.Controller{SkipNameValidation: new(true)},
	})
	if err != nil {
		return fmt.Errorf("connect to a cluster that has normlb's CRDs: %w", err)
	}
	image, err := workerImage(ctx, mgr.GetAPIReader(), options)
	if err != nil {
		return err
	}
	synced := func(request *http.Request) error {
		ctx, cancel := context.WithTimeout(request.Context(), time.Second)
		defer cancel()
		if !mgr.GetCache().WaitForCacheSync(ctx) {
			return errors.New("the cache is not filled yet")
		}
		return nil
	}
	if err := errors.Join(
		controllers.Settings{Image: image, Architecture: workerArch(options), AllowKeys: options.AllowKeys, DenyKeys: options.DenyKeys}.Setup(mgr),
		mgr.AddHealthzCheck("ping", healthz.Ping),
		mgr.AddReadyzCheck("cache", synced),
	); err != nil {
		return err
	}
	return mgr.Start(ctx)
}

// workerArch relies on what is sure of the manager's own image: that it runs on
// the manager's architecture.
func workerArch(options Options) string {
	switch {
	case options.WorkerArch == "any":
		return ""
	case options.WorkerArch == "" && options.WorkerImage == "":
		return goruntime.GOARCH
	}
	return options.WorkerArch
}

// workerImage reads the manager's own pod, so that an installation names its
// image once and no tool has to rewrite a flag.
func workerImage(ctx context.Context, reader client.Reader, options Options) (controllers.Image, error) {
	if options.WorkerImage != "" {
		return controllers.Image{Name: options.WorkerImage}, nil
	}
	if options.PodName == "" || options.PodNamespace == "" {
		return controllers.Image{}, errors.New("give --worker-image, or run in a pod that sets POD_NAME and POD_NAMESPACE")
	}
	var pod corev1.Pod
	if err := reader.Get(ctx, client.ObjectKey{Namespace: options.PodNamespace, Name: options.PodName}, &pod); err != nil {
		return controllers.Image{}, fmt.Errorf("find the manager's image, since --worker-image is not given: %w", err)
	}
	for _, container := range pod.Spec.Containers {
		if container.Name == "manager" {
			return controllers.Image{Name: container.Image, PullPolicy: container.ImagePullPolicy}, nil
		}
	}
	return controllers.Image{}, fmt.Errorf("give --worker-image: the pod %s has no container named manager", pod.Name)
}
