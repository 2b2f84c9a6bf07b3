// Package checkout lets tests find the repository's files and run its programs.
// It imports nothing of Kubernetes, so it costs a test no build time.
package checkout

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// root is found at start-up, before a test can change the working directory.
var root = findRoot()

func findRoot() string {
	dir, _ := os.Getwd() // On failure paths stay relative, and opening one says which.
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
	}
	return dir
}

// Path returns the absolute path of a file in the repository.
func Path(elem ...string) string {
	return filepath.Join(root, filepath.Join(elem...))
}

// KubernetesPrograms returns the folder of the Kubernetes programs, or an error
// if one of those named has not been built.
func KubernetesPrograms(names ...string) (string, error) {
	out, err := Output(exec.CommandContext(context.Background(), Path("hack", "cluster", "programs")))
	if err != nil {
		return "", err
	}
	dir := strings.TrimSpace(out)
	for _, name := range names {
		if _, err := os.Stat(filepath.Join(dir, name)); err != nil {
			return "", fmt.Errorf("%w: run \"hack/cluster/programs %s\" to build it", err, name)
		}
	}
	return dir, nil
}

// Output runs the command and returns its standard output. An error names the
// command and includes its standard error.
func Output(cmd *exec.Cmd) (string, error) {
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s", strings.Join(cmd.Args, " "), err, stderr.String())
	}
	return string(out), err
}
