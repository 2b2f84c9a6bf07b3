//go:build e2e

// Package e2e tests the operator with real pods, as dist/install.yaml installs it.
//
// Run one test with: make test-e2e RUN=TestName
//
// The tests share one manager. One that disturbs it, or the node, must not call
// t.Parallel, and must leave it running.
package e2e

import (
	"context"
	"flag"
	"log"
	"testing"

	"github.com/normlb/normlb/internal/testenv/checkout"
	"github.com/normlb/normlb/internal/testenv/harness"
)

var cluster *harness.Cluster

func TestMain(m *testing.M) {
	ctx := context.Background()
	// These tests mostly wait, so more run at once than there are cores, unless a flag says otherwise.
	err := flag.Set("test.parallel", "6")
	if err != nil {
		log.Fatal(err)
	}
	if cluster, err = harness.Connect(ctx); err != nil {
		log.Fatal(err)
	}
	if err := harness.Install(ctx, checkout.Path("dist", "install.yaml")); err != nil {
		log.Fatal(err)
	}
	m.Run()
}
