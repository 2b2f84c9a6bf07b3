package docs

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/normlb/normlb/internal/testenv/checkout"
)

var (
	usesCluster = regexp.MustCompile(`\b(kubectl|normlb (get|snapshot|apply))\b`)
	// offline matches those among them that work from a file.
	offline  = regexp.MustCompile(`\bnormlb (snapshot\b[^|;&]* -f |apply --print-policy)`)
	duration = regexp.MustCompile(`\b\d+(\.\d+)? ?(µs|ms|s)\b|\b\d+m\d+s\b`)
)

// A step is a command and the lines shown below it.
type step struct {
	command string
	shown   []string
}

// RunReadme runs the README's console blocks. Without a cluster, it leaves out those that need one.
func RunReadme(t *testing.T, withCluster bool) {
	t.Helper()
	if runPage(t, "README.md", withCluster) == 0 {
		t.Fatalf("README.md shows no such command (with a cluster: %v)", withCluster)
	}
}

// runPage runs a page's console blocks in a scratch folder that has the repository's
// config/, bin/ and dist/. It returns how many commands were of the kind that withCluster names.
func runPage(t *testing.T, page string, withCluster bool) (ran int) {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, "config"), os.DirFS(checkout.Path("config"))); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"bin", "dist"} {
		if err := os.Symlink(checkout.Path(name), filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
	blocks, _ := splitPage(readPage(t, page))
	for _, b := range blocks {
		if b.title != "" {
			if err := os.WriteFile(filepath.Join(dir, b.title), []byte(b.text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		steps := parseConsole(b.text)
		onCluster := slices.ContainsFunc(steps, func(s step) bool { return needsCluster(s.command) })
		if b.language != "console" || onCluster && !withCluster {
			continue
		}
		for _, s := range steps {
			if err := s.run(t, dir, withCluster); err != nil {
				t.Fatalf("%s:%d: $ %s\n%v", page, b.line, s.command, err)
			}
		}
		if onCluster == withCluster {
			ran += len(steps)
		}
	}
	return ran
}

func needsCluster(command string) bool {
	return usesCluster.MatchString(offline.ReplaceAllString(command, ""))
}

func parseConsole(text string) []step {
	var steps []step
	for line := range strings.SplitSeq(strings.ReplaceAll(text, "\\\n", ""), "\n") {
		if command, ok := strings.CutPrefix(line, "$ "); ok {
			steps = append(steps, step{command: command})
		} else if len(steps) > 0 {
			last := &steps[len(steps)-1]
			last.shown = append(last.shown, line)
		}
	}
	return steps
}

func (s step) run(t *testing.T, dir string, withCluster bool) error {
	cmd := exec.CommandContext(t.Context(), "bash", "-euo", "pipefail", "-c", s.command)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), "PATH="+checkout.Path("bin")+":"+os.Getenv("PATH"))
	if !withCluster {
		cmd.Env = append(cmd.Env, "KUBECONFIG="+os.DevNull)
	}
	out, err := cmd.CombinedOutput()
	if err != nil {
		return fmt.Errorf("%w\n%s", err, out)
	}
	return s.compare(string(out))
}

func (s step) compare(out string) error {
	printed := strings.Split(out, "\n")
	for _, line := range s.shown {
		want := normalize(line)
		if want == "" || want == "..." {
			continue
		}
		at := slices.IndexFunc(printed, func(got string) bool { return normalize(got) == want })
		if at < 0 {
			return fmt.Errorf("the page shows\n%s\nwhich is not at that place in\n%s", line, out)
		}
		printed = printed[at+1:]
	}
	return nil
}

func normalize(line string) string {
	return strings.Join(strings.Fields(duration.ReplaceAllString(line, "TIME")), " ")
}
