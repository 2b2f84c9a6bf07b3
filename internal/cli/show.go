package cli

import (
	"slices"

	"github.com/spf13/cobra"
)

func newShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show RESULT",
		Short: "Print a saved result in any format, without solving",
		Long: `Print a saved result in any format. It never solves, so every format shows the same plan.

RESULT is what solve or get wrote with -o json or -o yaml, - for standard input, or
lbp/NAME for a problem on the cluster. The exit status is that of solve.`,
		Example: `  normlb solve cluster.yaml --capacity 0.85 -o json > plan.json
  normlb show plan.json
  normlb show plan.json -o drop
  normlb show plan.json -o html > plan.html`,
		Args: oneArgument("a saved result, - for standard input, or lbp/NAME"),
	}
	cmd.Flags().SortFlags = false
	out := addOutputFlag(cmd, resultFormats...)
	input := newReader(cmd, false)
	kube := addKubeFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		p, err := input.readPlan(args[0], kube, false)
		if err != nil {
			return err
		}
		// Reading has given the warnings about the input. These are the run's.
		notify(cmd, slices.DeleteFunc(slices.Clone(p.problem.Status.Warnings), func(w string) bool { return slices.Contains(p.Warnings, w) })...)
		return out.writeResult(cmd, p.loaded, 0)
	}
	return cmd
}
