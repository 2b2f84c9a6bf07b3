package spec

import (
	"slices"
	"strings"
	"testing"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/source"
)

// A cluster has no flags, and a stored result counts every resource of its machines.
func TestStoredTablesStillRunWhereSolveWouldAsk(t *testing.T) {
	machines := source.Bytes("machines", []byte("type,count,cpu,memory,nics,price\nsmall,4,4,16Gi,2,146\nhuge,2,96,384Gi,4,\n"))
	machines.Machines = true
	tables := []source.Source{machines, source.Bytes("jobs", []byte("vm,cpu,memory\na,2,8\n"))}
	s := v1alpha1.LoadBalanceProblemSpec{Capacity: &v1alpha1.Capacity{Target: 1}}
	if _, err := (Reading{Asking: Asking{Strict: true}}).Load(new(s), tables, Cluster); err == nil || !strings.Contains(err.Error(), "--without huge") {
		t.Errorf("solve gives %v", err)
	}
	in, err := Load(&s, tables, Cluster)
	if err != nil {
		t.Fatal(err)
	}
	if warnings := strings.Join(in.Warnings, "\n"); !strings.Contains(warnings, "has no price") || !strings.Contains(warnings, "next to nothing") {
		t.Errorf("the warnings are %s", warnings)
	}
	if !slices.Equal(in.Resources(), []string{"cpu", "memory", "nics"}) {
		t.Errorf("the resources are %v", in.Resources())
	}
}
