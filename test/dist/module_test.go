package dist

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/normlb/normlb/internal/testenv/checkout"
)

const (
	modulePath    = "github.com/normlb/normlb"
	moduleVersion = "v0.9.9"
)

func TestGoModule(t *testing.T) {
	env := publishLocally(t)

	t.Run("go install", func(t *testing.T) {
		dir := t.TempDir()
		run(t, dir, append(env, "GOBIN="+dir), "go", "install", modulePath+"/cmd/normlb@"+moduleVersion)
		program := filepath.Join(dir, "normlb")
		solveMainSample(t, exec.CommandContext(t.Context(), program))
		if version := run(t, dir, nil, program, "version"); !strings.Contains(version, moduleVersion) {
			t.Errorf("normlb version printed %q, want %s", version, moduleVersion)
		}
	})

	t.Run("a caller's own norm", func(t *testing.T) {
		dir := t.TempDir()
		if err := os.CopyFS(dir, os.DirFS("testdata/ownnorm")); err != nil {
			t.Fatal(err)
		}
		run(t, dir, env, "go", "mod", "init", "example.com/ownnorm")
		run(t, dir, env, "go", "get", modulePath+"/solver@"+moduleVersion)
		var objective, bound, optimum float64
		out := run(t, dir, env, "go", "run", ".")
		if _, err := fmt.Sscan(out, &objective, &bound, &optimum); err != nil {
			t.Fatalf("%v in %q", err, out)
		}
		if math.Abs(objective-optimum) > 1e-9 || bound > optimum+1e-9 || bound <= 0 {
			t.Errorf("objective %v and bound %v, where enumeration finds %v", objective, bound, optimum)
		}
		if imports := run(t, dir, env, "go", "list", "-deps", "."); strings.Contains(imports, "k8s.io") {
			t.Errorf("the solver brings Kubernetes with it:\n%s", imports)
		}
	})
}

// publishLocally tags a copy of the work tree in a new git repository, and returns
// the environment in which go finds the module there. Other modules come from the
// module cache, which stays as it was, and nothing comes from the network.
func publishLocally(t *testing.T) []string {
	t.Helper()
	root, repository := checkout.Path(), t.TempDir()
	git := []string{
		"GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_CONFIG_NOSYSTEM=1", "GIT_ALLOW_PROTOCOL=file",
		"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url.file://" + repository + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + modulePath,
	}
	run(t, repository, git, "git", "init")
	run(t, repository, git, "git", "--work-tree="+root, "add", "--all")
	run(t, repository, git, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "--message=Release")
	run(t, repository, git, "git", "tag", moduleVersion)

	run(t, root, nil, "go", "mod", "download")
	cache := strings.TrimSpace(run(t, root, nil, "go", "env", "GOMODCACHE"))
	return append(git,
		"GOMODCACHE="+t.TempDir(), "GOFLAGS=-modcacherw "+os.Getenv("GOFLAGS"), "GOWORK=off",
		"GOPROXY=file://"+filepath.Join(cache, "cache", "download"), "GOSUMDB=off", "GOPRIVATE=github.com/normlb",
	)
}
