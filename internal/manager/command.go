package manager

import (
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"strconv"
	"syscall"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/client/config"
	"sigs.k8s.io/controller-runtime/pkg/log"
)

// Command returns "normlb manager".
func Command() *cobra.Command {
	options := Options{PodName: os.Getenv("POD_NAME"), PodNamespace: os.Getenv("POD_NAMESPACE")}
	var verbosity int
	cmd := &cobra.Command{
		Use:   "manager",
		Short: "Run the operator",
		Long: "Solve the cluster's LoadBalanceProblems, each with one Indexed Job of worker pods.\n" +
			"Outside a pod it uses the current kubectl context, and needs --worker-image.",
		Example: "  normlb manager --leader-elect\n  normlb manager --watch-namespace planning --worker-image normlb:dev",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			logger := logr.FromSlogHandler(slog.NewJSONHandler(cmd.ErrOrStderr(),
				&slog.HandlerOptions{Level: slog.Level(-verbosity)}))
			log.SetLogger(logger)
			klog.SetLogger(logger)
			respectMemoryLimit()

			cluster, err := config.GetConfig()
			if err != nil {
				return fmt.Errorf("find the cluster: %w", err)
			}
			return Run(ctx, cluster, options)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&options.WorkerImage, "worker-image", "", "the workers' image (default: the manager's own)")
	flags.StringVar(&options.WorkerArch, "worker-arch", "",
		"the architecture of the workers' nodes, or any (default: the manager's own, or any with --worker-image)")
	flags.StringSliceVar(&options.DenyKeys, "deny-keys", nil,
		"further labels and annotations that a problem may not put on its pods or Job; * stands for any text")
	flags.StringSliceVar(&options.AllowKeys, "allow-keys", nil, "exceptions to --deny-keys, and to the refused keys of well-known injectors")
	flags.StringVar(&options.WatchNamespace, "watch-namespace", "", "the only namespace to serve (default: all)")
	flags.BoolVar(&options.LeaderElection, "leader-elect", false, "let one replica work at a time")
	flags.StringVar(&options.MetricsAddress, "metrics-bind-address", ":8080", "where to serve /metrics; 0 turns it off")
	flags.StringVar(&options.HealthAddress, "health-probe-bind-address", ":8081", "where to serve /healthz and /readyz; 0 turns them off")
	flags.IntVarP(&verbosity, "verbosity", "v", 0, "how much more to log")
	return cmd
}

// respectMemoryLimit has the garbage collector work harder before the container
// runs out of memory. Go does not read the container's limit by itself.
func respectMemoryLimit() {
	limit, err := strconv.ParseInt(os.Getenv("MEMORY_LIMIT"), 10, 64)
	if err == nil && limit > 0 && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(limit / 4 * 3)
	}
}
