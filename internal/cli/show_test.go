package cli

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/normlb/normlb/api/v1alpha1"
)

// timeless removes how long the solve took, which a saved result does not hold.
func timeless(text string) string {
	return regexp.MustCompile(`Stopped after \S+:`).ReplaceAllString(text, "Stopped:")
}

func TestShowPrintsWhatSolveDid(t *testing.T) {
	var pods, nodes strings.Builder
	pods.WriteString("pod,cpu,memory,group,current\n")
	for j := range 4000 {
		fmt.Fprintf(&pods, "shop/api-%d,%dm,%dMi,g%d,node-with-a-long-name-%d\n", j, 100+j%7*50, 128<<(j%4), j/4, j%1500)
	}
	nodes.WriteString("name,cpu,memory,price\n")
	for i := range 1500 {
		fmt.Fprintf(&nodes, "node-with-a-long-name-%d,%d,%dGi,0.%d\n", i, 4+i%3, 16+i%5, 1+i%3)
	}
	stored := mustExecute(t, pods.String(), "import", "-", "--machines", writeFile(t, "nodes.csv", nodes.String()), "--spread", "1")
	stored = strings.Replace(stored, "kind: LoadBalanceProblem\nmetadata:\n", "kind: LoadBalanceProblem\nmetadata:\n  annotations: {"+v1alpha1.ClusterAnnotation+": abc}\n", 1)
	if !strings.Contains(stored, "machinesFrom:") || !strings.Contains(stored, "jobsFrom:") {
		t.Fatal("the input is too small to need ConfigMaps")
	}

	for name, c := range map[string]struct{ input, flags string }{
		"one size":       {string(jobTable("job", 30)), "--machines 4"},
		"a matrix":       {"job,a,b\nx,1,\ny,0.1,2\nz,3,1e-7\n", ""},
		"odd names":      {"<testsuite><testcase name='a' time='1'/><testcase name='b' time='2'/><testcase name='total' time='3'/></testsuite>", "--machines 2"},
		"chosen columns": {"n,s,other,host\nx,4,1,h1\ny,3,1,h1\nz,2,9,h2\n", "--size-column s --current-column host --max-moves 1"},
		"ConfigMaps":     {stored, "--capacity 0.9"},
	} {
		t.Run(name, func(t *testing.T) {
			solve := func(format string) string {
				return mustExecute(t, c.input, strings.Fields("solve - --effort 20 --workers 1 -o "+format+" "+c.flags)...)
			}
			saved := solve("json")
			for _, format := range []string{"table", "csv", "moves", "drop", "markdown"} {
				if got, want := mustExecute(t, saved, "show", "-", "-o", format), timeless(solve(format)); got != want {
					t.Errorf("show -o %s prints\n%.500s\nand solve\n%.500s", format, got, want)
				}
			}
			asYAML := mustExecute(t, saved, "show", "-", "-o", "yaml")
			if again := mustExecute(t, asYAML, "show", "-", "-o", "json"); again != saved {
				t.Error("the result changes on its way through YAML")
			}
			mustExecute(t, asYAML, "verify", "-")
			if c.input == stored && decodeProblem(t, asYAML).Annotations[v1alpha1.ClusterAnnotation] != "abc" {
				t.Error("the result does not say which cluster it is about")
			}
		})
	}
}

func TestAHugeMatrixIsNotSaved(t *testing.T) {
	table := matrix(maxSavedSizes/100+1, 100, func(*rand.Rand) string { return "1" })
	saved, notes, err := execute(t.Context(), table, "solve", "-", "--effort", "1", "--workers", "1", "-o", "json")
	if err != nil || strings.Contains(saved, "savedInput") || !strings.Contains(notes, "--jobs") {
		t.Fatalf("got %v, and the notes %q", err, notes)
	}
	if _, _, err := execute(t.Context(), saved, "show", "-"); err == nil || !strings.Contains(err.Error(), "--jobs") {
		t.Errorf("without the table: %v", err)
	}
	if got := mustExecute(t, saved, "show", "-", "--jobs", writeFile(t, "jobs.csv", table)); !strings.HasPrefix(got, "Makespan 101,") {
		t.Errorf("got %.100s", got)
	}
}
