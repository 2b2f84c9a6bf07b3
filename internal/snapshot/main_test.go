package snapshot_test

import (
	"log"
	"os"
	"path/filepath"
	"testing"

	"github.com/normlb/normlb/internal/cli"
)

// TestMain lets the tests run their own binary as normlb, by starting it under that name.
func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) != "normlb" {
		os.Exit(m.Run())
	}
	exit := cli.Main("test", os.Args)
	// The peak memory that a parent can ask for includes its own, from before the exec.
	if file := os.Getenv("NORMLB_TEST_STATUS"); file != "" {
		status, err := os.ReadFile("/proc/self/status")
		if err == nil {
			err = os.WriteFile(file, status, 0o600)
		}
		if err != nil {
			log.Fatal(err)
		}
	}
	os.Exit(exit)
}
