// Normlb assigns jobs to machines, and proves how close to optimal the answer is. It is the command
// line, the Kubernetes operator and the operator's worker. Named kubectl-normlb, it is a plugin of
// kubectl.
package main

import (
	"os"

	"github.com/normlb/normlb/internal/cli"
)

// version is set by the linker in a release.
var version string

func main() {
	os.Exit(cli.Main(version, os.Args))
}
