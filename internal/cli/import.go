package cli

import (
	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/manifest"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
)

func newImportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import FILE...",
		Short: "Print the manifests that solve a table on a cluster",
		Long: `Print the manifests that solve a table, or a large manifest, on a cluster.

Each is small enough for plain kubectl apply. A large table goes into immutable
ConfigMaps that are named by their content, so that new data is a new spec.
The name comes from the file's unless --name gives one.`,
		Example: `  normlb import durations.csv --machines 8 --name tests | kubectl apply -f -
  normlb import fleet.yaml --jobs builds.csv > builds.yaml`,
		Args: someArguments(fileArgument),
	}
	out := addOutputFlag(cmd, "yaml", "json")
	input := newReader(cmd, true)
	namespace := cmd.Flags().StringP("namespace", "n", "", "put the objects into this `NAMESPACE` (default: kubectl's)")
	complete(cmd, "namespace")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		l, err := input.read(args, spec.Cluster)
		if err != nil {
			return err
		}
		if *namespace != "" {
			l.problem.Namespace = *namespace
		}
		objects, err := clusterObjects(cmd, l.problem, l.Input)
		if err != nil {
			return input.locate(err)
		}
		return out.writeObjects(cmd, objects...)
	}
	return cmd
}

// clusterObjects returns what to apply, and refuses what the cluster would only refuse later.
func clusterObjects(cmd *cobra.Command, problem *v1alpha1.LoadBalanceProblem, in *spec.Input) ([]manifest.Object, error) {
	if len(validation.IsDNS1123Subdomain(problem.Name)) > 0 {
		return nil, diagnose.Errorf("--name", "Kubernetes refuses the name %s; use up to 253 lower-case letters, digits, dots and dashes, such as %s",
			diagnose.Quote(problem.Name), nameOf(problem.Name))
	}
	if problem.Namespace != "" && len(validation.IsDNS1123Label(problem.Namespace)) > 0 {
		return nil, diagnose.Errorf("--namespace", "Kubernetes refuses the namespace %s; use up to 63 lower-case letters, digits and dashes", diagnose.Quote(problem.Namespace))
	}
	if _, err := solver.Plan(in.Problem, in.Options); err != nil {
		return nil, diagnose.Errorf("", "%v", err)
	}
	objects, err := manifest.Objects(problem, in)
	if err == nil && manifest.NeedsServerSide(objects[len(objects)-1]) {
		notify(cmd, "the rules of spread or the machines' names make the problem too large for plain kubectl apply; add --server-side")
	}
	return objects, err
}
