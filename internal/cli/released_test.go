package cli

import (
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/normlb/normlb/internal/testenv/released"
)

func TestReleasedFlagsAreKept(t *testing.T) {
	var offered []string
	visit(newRootCommand("v1.2.3"), func(cmd *cobra.Command) {
		offered = append(offered, cmd.CommandPath())
		add := func(flag *pflag.Flag) {
			// A flag that gains or loses its value changes the meaning of the next word.
			value := " VALUE"
			if flag.NoOptDefVal != "" {
				value = ""
			}
			offered = append(offered, cmd.CommandPath()+" --"+flag.Name+value)
			if flag.Shorthand != "" {
				offered = append(offered, cmd.CommandPath()+" -"+flag.Shorthand+" is --"+flag.Name)
			}
		}
		cmd.LocalFlags().VisitAll(add)
		cmd.InheritedFlags().VisitAll(add)
	})
	released.Keep(t, "flags.txt", offered)
}
