package worker

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/client/config"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/shard"
)

// requestTimeout turns a server that has stopped answering into an error that
// can be retried.
const requestTimeout = 30 * time.Second

// Command returns "normlb worker".
func Command() *cobra.Command {
	var (
		namespace, run, pod string
		index               int
	)
	cmd := &cobra.Command{
		Use:   "worker",
		Short: "Solve one shard of a run; the operator's pods run this",
		Long: "Read a LoadBalanceShard and its problem from the cluster, solve the shard, and report in its status.\n" +
			"On SIGTERM, report the best assignment so far and fail, so that the Job runs the shard again.",
		Example: "  normlb worker --namespace default --run nightly-3f9c2a71d04b --index 0",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			key := types.NamespacedName{Namespace: namespace, Name: shard.Name(run, index)}
			logger := logr.FromSlogHandler(slog.NewJSONHandler(cmd.ErrOrStderr(), nil))
			log.SetLogger(logger)

			terminationLog := os.Getenv(shard.TerminationLogVariable)
			if terminationLog != "" {
				if err := keepCrashReport(terminationLog); err != nil {
					logger.Info("A crash will be reported only in the log", "error", err.Error())
				}
			}

			cluster, err := config.GetConfig()
			if err != nil {
				return fmt.Errorf("find the cluster: %w", err)
			}
			err = Run(log.IntoContext(ctx, logger.WithValues("shard", key.String())), cluster, key, pod)
			if err != nil && ctx.Err() != nil && terminationLog != "" {
				logger.Info("Stopped by a signal", "error", err.Error())
				os.Exit(shard.InterruptedStatus)
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&namespace, "namespace", "", "the run's namespace")
	flags.StringVar(&run, "run", "", "the run's name, which its shards' names start with")
	flags.IntVar(&index, "index", 0, "which shard of the run to solve")
	flags.StringVar(&pod, "pod", "", "the name to sign reports with")
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("namespace"), cmd.MarkFlagRequired("run")))
	return cmd
}

// newClient returns a client that knows the four kinds that a worker uses, and
// so spares the API server a discovery from every pod.
func newClient(cluster *rest.Config, timeout time.Duration) (client.WithWatch, error) {
	scheme := runtime.NewScheme()
	if err := errors.Join(corev1.AddToScheme(scheme), v1alpha1.AddToScheme(scheme)); err != nil {
		return nil, err
	}
	mapper := meta.NewDefaultRESTMapper(nil)
	mapper.Add(corev1.SchemeGroupVersion.WithKind("ConfigMap"), meta.RESTScopeNamespace)
	mapper.Add(v1alpha1.GroupVersion.WithKind(v1alpha1.ProblemKind), meta.RESTScopeNamespace)
	mapper.Add(v1alpha1.GroupVersion.WithKind(v1alpha1.ShardKind), meta.RESTScopeNamespace)
	mapper.Add(v1alpha1.GroupVersion.WithKind(v1alpha1.DealKind), meta.RESTScopeNamespace)

	cluster = rest.CopyConfig(cluster)
	cluster.Timeout = timeout
	return client.NewWithWatch(cluster, client.Options{Scheme: scheme, Mapper: mapper})
}
