package cli

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/manifest"
	"github.com/normlb/normlb/internal/report"
)

// output is the flag -o.
type output struct {
	format  string
	choices []string
}

var resultFormats = []string{"table", "json", "yaml", "csv", "moves", "drop", "markdown", "html"}

// addOutputFlag adds -o. The first format is the default.
func addOutputFlag(cmd *cobra.Command, formats ...string) *output {
	o := &output{format: formats[0], choices: formats}
	cmd.Flags().VarP(o, "output", "o", "the `FORMAT`: "+strings.Join(formats, ", "))
	complete(cmd, "output", formats...)
	return o
}

func (o *output) String() string { return o.format }
func (o *output) Type() string   { return "format" }

func (o *output) Set(text string) error {
	if strings.ContainsAny(text, "./") {
		format := formatOf(strings.TrimPrefix(filepath.Ext(text), "."))
		if !slices.Contains(o.choices, format) {
			format = o.choices[0]
		}
		return fmt.Errorf("-o takes a format; to write a file, redirect: -o %s > %s", format, text)
	}
	if !slices.Contains(o.choices, formatOf(text)) {
		return errors.New(diagnose.Suggest(text, o.choices))
	}
	o.format = formatOf(text)
	return nil
}

// formatOf takes a format in any letter case, or the extension of its files.
func formatOf(text string) string {
	text = strings.ToLower(text)
	return cmp.Or(map[string]string{"yml": "yaml", "md": "markdown"}[text], text)
}

// showsObject reports whether the format is the resource itself.
func (o *output) showsObject() bool {
	return o.format == "json" || o.format == "yaml"
}

func (o *output) writeObjects(cmd *cobra.Command, objects ...manifest.Object) error {
	if o.format == "json" {
		return manifest.WriteJSON(cmd.OutOrStdout(), objects...)
	}
	return manifest.WriteYAML(cmd.OutOrStdout(), objects...)
}

// timeNeeded estimates how long it takes to start the program and to write the result.
func (o *output) timeNeeded(l *loaded) time.Duration {
	const fixed, perJob, perSize, perSavedSize = 20 * time.Millisecond, time.Microsecond, 400 * time.Nanosecond, 150 * time.Nanosecond
	needed := fixed + time.Duration(len(l.Jobs))*perJob
	if !o.showsObject() {
		return needed
	}
	for _, job := range l.problem.Spec.Jobs {
		needed += time.Duration(1+len(job.Sizes)+2*len(job.Requests)+len(job.Groups)+len(job.Allowed)) * perSize
	}
	if sizes := len(l.Table().Sizes); len(l.problem.Spec.Jobs) == 0 && sizes <= maxSavedSizes {
		needed += time.Duration(len(l.Jobs))*perJob + time.Duration(sizes+len(l.Jobs)*len(l.Resources()))*perSavedSize
	}
	return needed
}

// writeResult prints a solved problem, and then fails if it has no plan or misses a capacity's
// target. Elapsed is how long a local solve took, and otherwise 0.
func (o *output) writeResult(cmd *cobra.Command, l *loaded, elapsed time.Duration) error {
	if err := o.render(cmd, l, elapsed); err != nil {
		// Flattened, since a status that cannot be read is not the user's bad input.
		return fmt.Errorf("print the result: %s", err.Error())
	}
	return checkTarget(cmd, l)
}

// checkTarget fails if a solved problem has no plan, or misses a capacity's target.
func checkTarget(cmd *cobra.Command, l *loaded) error {
	if n := l.problem.Status.NoPlan; n != nil {
		return fmt.Errorf("%w (%s): %s", errNoPlan, n.Reason, n.Message)
	}
	switch c := meta.FindStatusCondition(l.problem.Status.Conditions, v1alpha1.ConditionTargetMet); {
	case c == nil || c.Status != metav1.ConditionFalse:
	case l.problem.Spec.Capacity != nil:
		return fmt.Errorf("%w: %s", errTargetMissed, c.Message)
	default:
		// Budgets is a norm like any other, and the question was how low it can go.
		notify(cmd, c.Message)
	}
	return nil
}

func (o *output) render(cmd *cobra.Command, l *loaded, elapsed time.Duration) error {
	if o.showsObject() {
		if err := errors.Join(l.Unpack(&l.problem.Status), saveInput(cmd, l)); err != nil {
			return err
		}
		return o.writeObjects(cmd, l.problem)
	}
	w := cmd.OutOrStdout()
	switch o.format {
	case "moves":
		return report.Moves(w, l.problem, l.Input)
	case "drop":
		return report.Drop(w, l.problem, l.Input)
	}
	r, err := report.New(l.problem, l.Input)
	if err != nil {
		return err
	}
	r.Elapsed = cmp.Or(elapsed, r.Elapsed)
	switch o.format {
	case "markdown":
		return report.Markdown(w, r)
	case "csv":
		return report.CSV(w, r)
	case "html":
		return report.HTML(w, r)
	default:
		return report.Table(w, r)
	}
}
