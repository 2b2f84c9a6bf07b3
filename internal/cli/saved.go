package cli

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"regexp"

	"github.com/spf13/cobra"
	"k8s.io/cli-runtime/pkg/genericclioptions"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/internal/table"
	"github.com/normlb/normlb/solver"
)

// maxSavedSizes is the largest matrix that a result repeats. A larger one would take longer to
// write than to solve. Jobs with one size, or with requests alone, never reach it.
const maxSavedSizes = 1_000_000

// plan is a problem with its input, and the result that its status claims.
type plan struct {
	*loaded
	result *solver.Result
}

// onCluster matches the ways in which kubectl names a problem.
var onCluster = regexp.MustCompile(`(?i)^(lbp|loadbalanceproblems?)(\.normlb\.io)?/[^/]+$`)

// loadPlan reads a result from a file, from standard input or, given lbp/NAME, from the cluster.
// With wait it follows a run that has not ended. It does not verify the result.
func loadPlan(cmd *cobra.Command, argument string, kube *genericclioptions.ConfigFlags, wait bool) (*plan, error) {
	input := &reader{cmd: cmd, flags: &problemFlags{cmd: cmd}}
	return input.readPlan(argument, kube, wait)
}

func (r *reader) readPlan(argument string, kube *genericclioptions.ConfigFlags, wait bool) (p *plan, err error) {
	p, r.needsResult = new(plan), true
	if _, noFile := os.Stat(argument); noFile != nil && onCluster.MatchString(argument) {
		p.loaded, err = fetchResult(r.cmd, kube, problemName(argument), wait, 0)
	} else {
		p.loaded, err = r.read([]string{argument}, spec.Local)
	}
	if err != nil {
		return nil, err
	}
	if p.result, err = p.Result(&p.problem.Status); err != nil {
		// Flattened, since a wrong result is a failure and not bad input.
		return nil, fmt.Errorf("the result is wrong: %s", err.Error())
	}
	return p, nil
}

// saveInput puts into the status what the spec does not list, so that the object stands alone.
func saveInput(cmd *cobra.Command, l *loaded) (err error) {
	s, saved := &l.problem.Spec, v1alpha1.SavedInput{}
	if jobs := l.Table(); len(s.Jobs) == 0 && len(jobs.Sizes) > maxSavedSizes {
		notify(cmd, fmt.Sprintf("a result repeats at most %s sizes, so show and verify will need the table, with --jobs", diagnose.Count(maxSavedSizes)))
		return nil
	} else if len(s.Jobs) == 0 {
		if saved.Jobs, err = gzipped(jobs.ExactWriter()); err != nil {
			return err
		}
	}
	if len(s.MachinesFrom) > 0 {
		saved.Machines, err = gzipped(table.MachineWriter(l.Listed()))
	}
	if saved.Jobs != nil || saved.Machines != nil {
		l.problem.Status.SavedInput = &saved
	}
	return err
}

func gzipped(t table.Writer) ([]byte, error) {
	var packed bytes.Buffer
	zip, err := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	if err != nil {
		return nil, err
	}
	// A buffered writer keeps its first error for Flush.
	w := bufio.NewWriter(zip)
	_, _ = w.Write(t.Header)
	for row := range t.Rows {
		_, _ = w.Write(t.AppendRow(w.AvailableBuffer(), row))
	}
	err = errors.Join(w.Flush(), zip.Close())
	return packed.Bytes(), err
}

// savedTables returns the tables that saveInput wrote, as far as the spec still needs them.
func savedTables(problem *v1alpha1.LoadBalanceProblem) (tables []source.Source) {
	saved := problem.Status.SavedInput
	if saved == nil {
		return nil
	}
	if len(problem.Spec.MachinesFrom) > 0 && saved.Machines != nil {
		machines := source.Bytes("status.savedInput.machines", saved.Machines)
		machines.Machines = true
		tables = append(tables, machines)
	}
	if len(problem.Spec.Jobs) == 0 && saved.Jobs != nil {
		tables = append(tables, source.Bytes("status.savedInput.jobs", saved.Jobs))
	}
	return tables
}
