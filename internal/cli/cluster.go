package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/watch"
	"k8s.io/cli-runtime/pkg/genericclioptions"
	_ "k8s.io/client-go/plugin/pkg/client/auth" // The auth providers that kubectl takes, such as oidc.
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/spec"
)

// addKubeFlags adds kubectl's flags. The help shows the common ones.
func addKubeFlags(cmd *cobra.Command) *genericclioptions.ConfigFlags {
	kube := genericclioptions.NewConfigFlags(true)
	flags := pflag.NewFlagSet("kubectl", pflag.ContinueOnError)
	kube.AddFlags(flags)
	flags.VisitAll(func(flag *pflag.Flag) {
		flag.Hidden = !slices.Contains([]string{"namespace", "context", "kubeconfig", "as", "request-timeout"}, flag.Name)
	})
	cmd.Flags().AddFlagSet(flags)
	return kube
}

// cluster reads problems and their input in one namespace.
type cluster struct {
	client    client.WithWatch
	namespace string
}

// restConfig returns the cluster that the flags choose. Where nothing is configured it says so:
// kubectl would try localhost:8080, and fail with a message that misleads.
func restConfig(kube *genericclioptions.ConfigFlags) (*rest.Config, error) {
	config, err := kube.ToRESTConfig()
	if err != nil {
		return nil, fmt.Errorf("read the kubeconfig: %w", err)
	}
	if config.Host == clientcmd.ClusterDefaults.Server && *kube.APIServer == "" {
		raw, err := kube.ToRawKubeConfigLoader().RawConfig()
		if err != nil || cmp.Or(*kube.Context, *kube.ClusterName, raw.CurrentContext) == "" {
			if config, err = ownCluster(config, *kube.BearerToken); err != nil {
				return nil, err
			}
		}
	}
	// The requests go one at a time. At the default five a second, waiting would be most of the work.
	config.QPS = -1
	return config, nil
}

// ownCluster returns the cluster of the pod that this runs in. client-go looks for that only if no
// flag has changed its default configuration, as --request-timeout and --as do.
func ownCluster(flags *rest.Config, token string) (*rest.Config, error) {
	config, err := rest.InClusterConfig()
	if errors.Is(err, rest.ErrNotInCluster) {
		return nil, errors.New("no cluster is chosen; set KUBECONFIG, --kubeconfig or --context, as for kubectl")
	} else if err != nil {
		return nil, fmt.Errorf("no cluster is chosen, and this pod has no credentials for its own: %w", err)
	}
	config.Timeout, config.Impersonate, config.DisableCompression = flags.Timeout, flags.Impersonate, flags.DisableCompression
	if token != "" {
		config.BearerToken, config.BearerTokenFile = token, ""
	}
	return config, nil
}

func newCluster(kube *genericclioptions.ConfigFlags) (*cluster, error) {
	config, err := restConfig(kube)
	if err != nil {
		return nil, err
	}
	namespace, _, err := kube.ToRawKubeConfigLoader().Namespace()
	if err != nil {
		return nil, fmt.Errorf("read the kubeconfig: %w", err)
	}
	scheme := runtime.NewScheme()
	if err := errors.Join(corev1.AddToScheme(scheme), v1alpha1.AddToScheme(scheme)); err != nil {
		return nil, err
	}
	// Two known kinds need no discovery.
	mapper := meta.NewDefaultRESTMapper(nil)
	mapper.Add(corev1.SchemeGroupVersion.WithKind("ConfigMap"), meta.RESTScopeNamespace)
	mapper.Add(v1alpha1.GroupVersion.WithKind(v1alpha1.ProblemKind), meta.RESTScopeNamespace)
	c, err := client.NewWithWatch(config, client.Options{Scheme: scheme, Mapper: mapper})
	return &cluster{client: c, namespace: namespace}, err
}

// problemName accepts what kubectl prints, such as lbp/NAME.
func problemName(argument string) string {
	return argument[strings.LastIndex(argument, "/")+1:]
}

func (c *cluster) problem(ctx context.Context, name string) (*v1alpha1.LoadBalanceProblem, error) {
	problem := new(v1alpha1.LoadBalanceProblem)
	err := c.client.Get(ctx, client.ObjectKey{Namespace: c.namespace, Name: name}, problem)
	if apierrors.IsNotFound(err) {
		remedy := "choose another namespace with -n"
		if names, err := c.names(ctx); apierrors.IsNotFound(err) {
			remedy = "normlb is not installed on this cluster"
		} else if len(names) > 0 {
			remedy = diagnose.Suggest(name, names)
		}
		return nil, fmt.Errorf("the namespace %s has no LoadBalanceProblem %s; %s", c.namespace, diagnose.Quote(name), remedy)
	} else if err != nil {
		return nil, fmt.Errorf("read the problem from the cluster: %w", err)
	}
	problem.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(v1alpha1.ProblemKind))
	problem.ManagedFields = nil
	return problem, nil
}

func (c *cluster) names(ctx context.Context) ([]string, error) {
	list := problemHeads()
	err := c.client.List(ctx, list, client.InNamespace(c.namespace))
	var names []string
	for _, item := range list.Items {
		names = append(names, item.Name)
	}
	return names, err
}

// problemHeads is a list of problems without their specs and results.
func problemHeads() *metav1.PartialObjectMetadataList {
	list := new(metav1.PartialObjectMetadataList)
	list.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(v1alpha1.ProblemKind + "List"))
	return list
}

// errUnusableInput marks ConfigMaps that the operator cannot use either.
var errUnusableInput = errors.New("unusable input")

func (c *cluster) tables(ctx context.Context, problem *v1alpha1.LoadBalanceProblem) ([]source.Source, error) {
	tables, err := spec.ConfigMapSources(&problem.Spec, func(name string) (*corev1.ConfigMap, error) {
		configMap := new(corev1.ConfigMap)
		err := c.client.Get(ctx, client.ObjectKey{Namespace: c.namespace, Name: name}, configMap)
		if apierrors.IsNotFound(err) || err == nil && configMap.Labels[v1alpha1.InputLabel] != "true" {
			return nil, diagnose.Errorf("", "the ConfigMap %s is missing or lacks the label %s", name, v1alpha1.InputLabel)
		}
		return configMap, err
	})
	if errors.As(err, new(*diagnose.Error)) {
		return nil, fmt.Errorf("%w: %s", errUnusableInput, err.Error())
	}
	return tables, err
}

// awaitChange returns when the problem has changed, or after a while in any case: a ConfigMap may
// have changed instead, and a watch can be lost or forbidden.
func (c *cluster) awaitChange(ctx context.Context, problem *v1alpha1.LoadBalanceProblem) (changed bool) {
	const patience, pause = 10 * time.Second, time.Second
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	events, err := c.client.Watch(ctx, problemHeads(), &client.ListOptions{
		Namespace: c.namespace,
		Raw:       &metav1.ListOptions{FieldSelector: "metadata.name=" + problem.Name, ResourceVersion: problem.ResourceVersion},
	})
	if err == nil {
		defer events.Stop()
		if event, open := <-events.ResultChan(); open && event.Type != watch.Error {
			return true
		}
	}
	select {
	case <-ctx.Done():
	case <-time.After(pause):
	}
	return false
}

// isTransient reports whether a failed request may succeed when it is repeated.
func isTransient(err error) bool {
	return errors.As(err, new(net.Error)) || apierrors.IsInternalError(err) || apierrors.IsServiceUnavailable(err) ||
		apierrors.IsTooManyRequests(err) || apierrors.IsServerTimeout(err) || apierrors.IsTimeout(err)
}

func completeProblems(kube *genericclioptions.ConfigFlags) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		var names []string
		if c, err := newCluster(kube); err == nil && len(args) == 0 {
			ctx, cancel := context.WithTimeout(cmd.Context(), 5*time.Second)
			defer cancel()
			names, _ = c.names(ctx) // A shell has no place for an error.
		}
		return names, cobra.ShellCompDirectiveNoFileComp
	}
}
