package cli

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/normlb/normlb/internal/testenv/checkout"
)

func TestTheManualNamesEveryCommandAndFlag(t *testing.T) {
	page, err := os.ReadFile(checkout.Path("docs", "cli.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, cmd := range newRootCommand("").Commands() {
		if !strings.Contains(string(page), "`normlb "+cmd.Name()) {
			t.Errorf("docs/cli.md does not name the command %s", cmd.Name())
		}
		if cmd.Name() == "manager" || cmd.Name() == "worker" {
			continue // Their flags are in the operator's manifests.
		}
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if !flag.Hidden && !regexp.MustCompile("`--"+flag.Name+"[` ]").Match(page) {
				t.Errorf("docs/cli.md does not name %s --%s", cmd.Name(), flag.Name)
			}
		})
	}
}
