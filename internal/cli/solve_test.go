package cli

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/api/meta"
	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/internal/testenv/checkout"
)

// execute runs a command in this process.
func execute(ctx context.Context, stdin string, args ...string) (stdout, stderr string, err error) {
	var out, notes bytes.Buffer
	root := newRootCommand("")
	root.SetIn(strings.NewReader(stdin))
	root.SetOut(&out)
	root.SetErr(&notes)
	root.SetArgs(args)
	err = root.ExecuteContext(ctx)
	return out.String(), notes.String(), err
}

func mustExecute(t *testing.T, stdin string, args ...string) string {
	t.Helper()
	out, _, err := execute(t.Context(), stdin, args...)
	if err != nil {
		t.Fatalf("normlb %s: %v", strings.Join(args, " "), err)
	}
	return out
}

func decodeProblem(t *testing.T, text string) *v1alpha1.LoadBalanceProblem {
	t.Helper()
	problem := new(v1alpha1.LoadBalanceProblem)
	if err := yaml.UnmarshalStrict([]byte(text), problem); err != nil {
		t.Fatal(err)
	}
	return problem
}

func TestSamplesAreSolved(t *testing.T) {
	// The optima come from listing every vector of loads that an assignment can reach or, with
	// limits, every assignment.
	optima := map[string]float64{"builds": 30, "budgets": 20.0 / 21, "replicas": 85.752766714, "shards": 1020, "drain": 3.62, "instances": 2.3}
	// Of four nodes one zone has two, and the other two have 15.6 CPUs for requests of 18. So it takes five.
	optima["zones"] = 1.9
	paths, err := filepath.Glob(checkout.Path("config", "samples", "*.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range paths {
		if text, err := os.ReadFile(path); err != nil {
			t.Fatal(err)
		} else if !bytes.Contains(text, []byte("\nkind: "+v1alpha1.ProblemKind)) {
			continue
		}
		solved, notes, err := execute(t.Context(), "", "solve", path, "--effort", "2000", "-o", "yaml")
		if err != nil || notes != "" {
			t.Fatalf("%s: %v %s", path, err, notes)
		}
		mustExecute(t, solved, "verify", "-")
		problem := decodeProblem(t, solved)
		status := problem.Status
		if !meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionReady) || *status.Gap > 0.01 {
			t.Errorf("%s ends with %+v", path, status)
		}
		value, bound := *status.Objective, *status.LowerBound
		if c := status.Capacity; c != nil {
			value, bound = *c.Cost, *c.CostAtLeast
		}
		if optimum, known := optima[problem.Name]; known && (math.Abs(value/optimum-1) > 0.001 || bound > optimum*(1+1e-9)) {
			t.Errorf("%s has the value %v and the bound %v, but the optimum is %v", path, value, bound, optimum)
		}
		delete(optima, problem.Name)
	}
	if len(optima) > 0 {
		t.Errorf("these samples are missing: %v", optima)
	}
}

func matrix(jobs, machines int, size func(*rand.Rand) string) string {
	var text strings.Builder
	writeMatrix(&text, jobs, machines, size)
	return text.String()
}

func writeMatrix(w io.Writer, jobs, machines int, size func(*rand.Rand) string) {
	random := rand.New(rand.NewPCG(1, 1))
	fmt.Fprint(w, "job")
	for i := range machines {
		fmt.Fprint(w, ",m", i)
	}
	for j := range jobs {
		fmt.Fprint(w, "\nj", j)
		for range machines {
			fmt.Fprint(w, ",", size(random))
		}
	}
}

func TestInterruptPrintsTheBestSoFar(t *testing.T) {
	// This handler keeps a signal that comes too early or too late from ending the test.
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, os.Interrupt)
	defer signal.Stop(caught)
	ctx, solved := context.WithCancel(t.Context())
	quiet := make(chan struct{})
	go func() {
		defer close(quiet)
		for ctx.Err() == nil && syscall.Kill(os.Getpid(), syscall.SIGINT) == nil {
			<-caught
			time.Sleep(100 * time.Millisecond)
		}
	}()

	// Nothing proves an optimum for so many nearly equal sizes.
	hard := matrix(500, 30, func(r *rand.Rand) string { return fmt.Sprint(100 + r.Float64()) })
	out, _, err := execute(t.Context(), hard, "solve", "-", "--time-limit", "5m", "--target-gap", "0", "-o", "yaml")
	solved()
	<-quiet
	if err != nil {
		t.Fatal(err)
	}
	if reason := decodeProblem(t, out).Status.StopReason; reason != v1alpha1.StopInterrupted {
		t.Errorf("the run stopped for %s", reason)
	}
	mustExecute(t, out, "verify", "-", "--jobs", writeFile(t, "hard.csv", hard))
}

// A command such as snapshot may take longer to begin its output than solve's whole time limit.
func TestWaitingForAPipeIsNotCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		from, to := io.Pipe()
		time.AfterFunc(time.Minute, func() {
			_, err := io.WriteString(to, "job,a,b\nx,1,2\n")
			to.CloseWithError(err)
		})
		cmd := new(cobra.Command)
		cmd.SetIn(from)
		input, start := newReader(cmd, true), time.Now()
		if _, err := input.read([]string{"-"}, spec.Local); err != nil {
			t.Fatal(err)
		}
		if got := input.began.Sub(start); got != time.Minute {
			t.Errorf("the clock starts after %v", got)
		}
	})
}

func writeFile(tb testing.TB, name, text string) string {
	path := filepath.Join(tb.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

func TestEveryCommandHasAnExample(t *testing.T) {
	visit(newRootCommand(""), func(cmd *cobra.Command) {
		if cmd.Short == "" || !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s has no summary, or no example of itself", cmd.CommandPath())
		}
	})
}
