package cli

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
)

// The benchmarks time whole processes, from start-up to the last byte of output. The memory figure
// needs Linux.

// BenchmarkDurations splits 1,200 tests, as pytest-split saves them.
func BenchmarkDurations(b *testing.B) {
	path := generate(b, func(w io.Writer, random *rand.Rand) {
		for j := range 1200 {
			fmt.Fprintf(w, "%c\n  \"tests/test_%d.py::test_%d\": %v", "{,"[min(j, 1)], j/20, j, math.Exp(1.5*random.NormFloat64()))
		}
		fmt.Fprint(w, "}")
	})
	for _, machines := range []string{"4", "16", "64"} {
		b.Run(machines, func(b *testing.B) { timeSolve(b, path, "--machines", machines) })
	}
}

// BenchmarkMillionJobs spreads them over 1,000 equal machines.
func BenchmarkMillionJobs(b *testing.B) {
	path := generate(b, func(w io.Writer, random *rand.Rand) {
		for j := range 1_000_000 {
			fmt.Fprintf(w, "tests/suite_%d/test_module.py::test_%d,%.3f\n", j/100, j, math.Exp(random.NormFloat64()))
		}
	})
	for _, format := range resultFormats {
		b.Run(format, func(b *testing.B) { timeSolve(b, path, "--machines", "1000", "-o", format) })
	}
}

// BenchmarkMatrix solves 100,000 jobs on 100 unrelated machines within the default time limit.
func BenchmarkMatrix(b *testing.B) {
	path := generate(b, func(w io.Writer, _ *rand.Rand) {
		writeMatrix(w, 100_000, 100, func(r *rand.Rand) string { return fmt.Sprint(1 + r.IntN(1000)) })
	})
	timeSolve(b, path, "-o", "json")
}

// generate streams, since the peak memory reported of a child is at least its parent's.
func generate(b *testing.B, write func(io.Writer, *rand.Rand)) string {
	file, err := os.Create(filepath.Join(b.TempDir(), "jobs"))
	if err != nil {
		b.Fatal(err)
	}
	w := bufio.NewWriter(file)
	write(w, rand.New(rand.NewPCG(1, 1)))
	if err := errors.Join(w.Flush(), file.Close()); err != nil {
		b.Fatal(err)
	}
	return file.Name()
}

func timeSolve(b *testing.B, args ...string) {
	var usage *syscall.Rusage
	for b.Loop() {
		// TestMain has put this binary on the path as normlb.
		cmd := exec.CommandContext(b.Context(), "normlb", append([]string{"solve"}, args...)...)
		cmd.Stderr = os.Stderr
		if err := cmd.Run(); err != nil {
			b.Fatal(err)
		}
		usage, _ = cmd.ProcessState.SysUsage().(*syscall.Rusage)
	}
	b.ReportMetric(float64(usage.Maxrss)*1024/1e6, "peak-MB")
	b.ReportMetric(float64(usage.Utime.Nano()+usage.Stime.Nano())/1e9, "cpu-s")
}
