// Package released compares what the program offers with what its last release
// offered, as test/released/testdata records it.
package released

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/normlb/normlb/internal/testenv/checkout"
)

// Recording is true under "make record-release".
var Recording = os.Getenv("RECORD_RELEASE") != ""

// Path returns the path of a record.
func Path(elem ...string) string {
	return checkout.Path(append([]string{"test", "released", "testdata"}, elem...)...)
}

// Keep fails the test for each line of the named record that is no longer
// offered. While recording, it adds what is new.
func Keep(tb testing.TB, name string, offered []string) {
	tb.Helper()
	text, err := os.ReadFile(Path(name))
	if !Recording && len(text) == 0 {
		tb.Fatalf("the record %s is missing or empty: %v", name, err)
	}
	for line := range strings.Lines(string(text)) {
		if line = strings.TrimSpace(line); !slices.Contains(offered, line) {
			tb.Errorf("this was released, and is gone: %s", line)
		}
	}
	if Recording && !tb.Failed() {
		lines := slices.Compact(slices.Sorted(slices.Values(offered)))
		if err := os.WriteFile(Path(name), []byte(strings.Join(lines, "\n")+"\n"), 0o644); err != nil {
			tb.Fatal(err)
		}
	}
}
