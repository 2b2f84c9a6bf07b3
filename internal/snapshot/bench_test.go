package snapshot

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/normlb/normlb/internal/testenv/checkout"
)

// BenchmarkFleet times whole commands on 1,000 nodes and 30,000 pods that a real API server holds.
// Creating those takes minutes, so run it with -benchtime=1x. The memory figure needs Linux.
func BenchmarkFleet(b *testing.B) {
	s := newServer(b)
	nodes, pods := fleet(1000, 30000)
	s.add(b, nodes, pods)
	problem := s.normlb(b, "", "snapshot", "--pool=pool")

	for _, c := range []struct{ name, stdin, args string }{
		{"snapshot", "", "snapshot --pool=pool"},
		{"rebalance", problem, "solve - --max-moves=100"},
		{"rebalance-l2", problem, "solve - --max-moves=100 --norm=lp:2"},
		{"size", problem, "solve - --capacity=general=0.9"},
	} {
		b.Run(c.name, func(b *testing.B) {
			status := filepath.Join(b.TempDir(), "status")
			var out string
			for b.Loop() {
				cmd := s.command(b, c.stdin, strings.Fields(c.args)...)
				cmd.Env = append(cmd.Env, "NORMLB_TEST_STATUS="+status)
				var err error
				if out, err = checkout.Output(cmd); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(peakMegabytes(b, status), "peak-MB")
			if headline, _, solved := strings.Cut(out, "\n\n"); solved {
				b.Log("\n" + headline)
			}
		})
	}
}

func peakMegabytes(b *testing.B, statusFile string) float64 {
	status, err := os.ReadFile(statusFile)
	peak := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if peak == nil {
		b.Fatalf("no peak memory in the process's status: %v", err)
	}
	kibibytes, err := strconv.ParseFloat(string(peak[1]), 64)
	if err != nil {
		b.Fatal(err)
	}
	return kibibytes * 1024 / 1e6
}
