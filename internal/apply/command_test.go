package apply_test

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/cli"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/testenv/checkout"
)

// TestMain lets the tests run their own binary as normlb, by starting it under that name.
func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "normlb" {
		os.Exit(cli.Main("test", os.Args))
	}
	os.Exit(m.Run())
}

// process is a running normlb.
type process struct {
	*exec.Cmd
	c   *cluster
	mu  sync.Mutex
	out strings.Builder
}

func (p *process) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.out.Write(data)
}

func (p *process) output() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.out.String()
}

func (c *cluster) command(args ...string) *exec.Cmd {
	self, err := os.Executable()
	c.must(err)
	cmd := exec.CommandContext(c.Context(), self, args...)
	cmd.Args[0], cmd.Env = "normlb", append(os.Environ(), "KUBECONFIG="+c.env.Kubeconfig)
	return cmd
}

// start runs apply with the sample's role.
func (c *cluster) start(args ...string) *process {
	p := &process{Cmd: c.command(append([]string{"apply", "--as", account}, args...)...), c: c}
	p.Stdout, p.Stderr = p, p
	c.must(p.Start())
	return p
}

func (p *process) says(text string) {
	p.c.Helper()
	p.c.await("apply to say "+text, func() bool { return strings.Contains(p.output(), text) })
}

// ends waits for an exit status, and for output that holds the texts.
func (p *process) ends(status int, texts ...string) {
	p.c.Helper()
	_ = p.Wait() // The exit status tells.
	if p.ProcessState.ExitCode() != status || slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(p.output(), text) }) {
		p.c.Fatalf("want the exit status %d and %q, but got %d and:\n%s", status, texts, p.ProcessState.ExitCode(), p.output())
	}
}

// plan is a saved result.
type plan struct {
	v1alpha1.LoadBalanceProblem
	file string
	// placement is as that of the cluster, and dropped lists the nodes that go, in order.
	placement map[string][]string
	dropped   []string
}

// tables returns the input that a large result holds in its status.
func (p *plan) tables() (tables []source.Source) {
	if saved := p.Status.SavedInput; saved != nil && saved.Machines != nil {
		tables = append(tables, source.Bytes("machines", saved.Machines))
		tables[0].Machines = true
	}
	if saved := p.Status.SavedInput; saved != nil && saved.Jobs != nil {
		tables = append(tables, source.Bytes("jobs", saved.Jobs))
	}
	return tables
}

func (c *cluster) plan(flags ...string) *plan {
	c.Helper()
	problem, err := checkout.Output(c.command("snapshot", "--resource", "cpu,memory"))
	c.must(err)
	return c.solve(problem, flags...)
}

func (c *cluster) solve(problem string, flags ...string) *plan {
	c.Helper()
	solve := c.command(append([]string{"solve", "-", "--effort", "300", "--workers", "1", "-o", "json"}, flags...)...)
	solve.Stdin = strings.NewReader(problem)
	result, err := checkout.Output(solve)
	p := &plan{file: filepath.Join(c.TempDir(), "plan.json"), placement: map[string][]string{}}
	c.must(errors.Join(err, json.Unmarshal([]byte(result), &p.LoadBalanceProblem), os.WriteFile(p.file, []byte(result), 0o600)))
	apps, kept := map[string]string{}, map[string]bool{}
	for _, pod := range c.pods() {
		apps["default/"+pod.Name] = pod.Labels["app"]
	}
	for _, machine := range p.Status.Assignment {
		kept[machine.Machine] = true
		for _, job := range machine.Jobs {
			p.placement[apps[job]] = append(p.placement[apps[job]], machine.Machine)
			slices.Sort(p.placement[apps[job]])
		}
	}
	for _, n := range c.nodes() {
		if !kept[n.Name] {
			p.dropped = append(p.dropped, n.Name)
		}
	}
	return p
}
