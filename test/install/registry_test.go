//go:build e2e

package install

import (
	"bufio"
	"os/exec"
	"strings"
	"testing"

	"github.com/normlb/normlb/internal/testenv/checkout"
)

// startRegistry serves an empty registry on the node's loopback until the test
// ends, and returns its address.
func startRegistry(t *testing.T) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), checkout.Path("bin", "tools", "registry"))
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // The test's context has killed it.
	address, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(address)
}
