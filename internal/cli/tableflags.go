package cli

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/internal/table"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
)

// tableFlags are the flags that say how to read tables of jobs.
var tableFlags = []string{"job-column", "size-column", "current-column", "machine-columns", "group-column", "default-size", "sum-repeats"}

func (r *reader) addTableFlags() {
	flags, o := r.cmd.Flags(), &r.reading.Options
	flags.StringVar(&o.JobColumn, "job-column", "", "take the jobs' names from this `HEADING` or column number; several are joined with /")
	flags.StringVar(&o.SizeColumn, "size-column", "", "take the sizes from this `HEADING` or column number")
	flags.StringVar(&o.CurrentColumn, "current-column", "", "take the jobs' current machines from this `HEADING` or column number")
	flags.StringVar(&o.MachineColumns, "machine-columns", "", "take these `HEADINGS` as machines, with each job's size on them")
	flags.StringVar(&o.GroupColumn, "group-column", "", "join these `HEADINGS` into each job's group, as index,shard for the copies of a shard")
	flags.Func("column", "read a column of jobs or machines by `HEADING=MEANING`: a field, a resource as in 'RAM=memory (MiB)', or - to leave it out; may be repeated", func(text string) error { return o.Meanings.Add(text) })
	complete(r.cmd, "column")
	o.Tell = func(line string) { notify(r.cmd, line) }
	flags.Func("default-size", "give a job with no size this `SIZE`, or the mean of the others", func(text string) (err error) {
		o.Default, err = parseDefault(text)
		return err
	})
	flags.BoolVar(&o.SumRepeats, "sum-repeats", false, "make one job of the rows that share a name")
	r.cmd.MarkFlagsMutuallyExclusive("size-column", "machine-columns")
	for _, name := range tableFlags[:5] {
		complete(r.cmd, name)
	}
	complete(r.cmd, "default-size", "mean")
}

// tableFlag returns one of tableFlags that was given, or "".
func (r *reader) tableFlag() string {
	if at := slices.IndexFunc(tableFlags, r.cmd.Flags().Changed); at >= 0 {
		return "--" + tableFlags[at]
	}
	return ""
}

func parseDefault(text string) (*table.Default, error) {
	if strings.EqualFold(text, "mean") {
		return &table.Default{Mean: true}, nil
	}
	switch cell := number.Usual.Size([]byte(text)); {
	case cell.Marks == 0 || cell.Fault != "" || strings.Contains(text, ","):
		return nil, errors.New("write a size such as 1.5, 30s or 2Gi, or mean")
	case cell.Kind == number.Milli:
		return nil, errors.New("m may be minutes or thousandths; write min, or a plain number")
	default:
		return &table.Default{Size: cell.Value}, nil
	}
}

// addMachineFlags adds the flags that describe the machines and their limits.
func (r *reader) addMachineFlags() {
	p := r.flags
	machines := &fieldFlag{name: "machines", field: "spec.machines", kind: "value", parse: r.parseMachines}
	p.all = append(p.all, machines)
	r.cmd.Flags().Var(machines, "machines", "`K` equal machines, named ones as in a,b,c, or a table of machines")
	r.cmd.Flags().Func("allocatable", "the `RESOURCES` of each machine, as in cpu=8,memory=32Gi", r.addAllocatable)
	complete(r.cmd, "allocatable")
	addFieldFlag(p, "balance", "spec.balance", "the `RESOURCES` whose highest share is a machine's load (default: all)",
		func(text string) ([]string, error) { return splitNames(text), nil }, func(s *problemSpec, names []string) { s.Balance = names })

	addListFlag(p, "spread", "spec.spread", "at most `[LABEL=]MAX` jobs of each group on a machine, or on those that share the label; may be repeated",
		parseSpread, func(s *problemSpec) *[]v1alpha1.Spread { return &s.Spread })
}

// parseMachines tells a number, names and a path apart.
func (r *reader) parseMachines(text string) (func(*problemSpec), error) {
	entry := v1alpha1.Machine{Name: spec.EqualMachines}
	_, notNumber := strconv.ParseFloat(strings.TrimSpace(text), 64)
	_, noFile := os.Stat(text)
	r.machines, r.reading.Equal = "", true
	switch {
	case notNumber == nil || text == "":
		count, err := parseWhole[int32](strings.TrimSpace(text))
		if entry.Count = &count; err != nil {
			return nil, err
		}
	case noFile != nil && strings.Contains(text, ","):
		if entry.Names = splitNames(text); entry.Names == nil {
			return nil, errors.New("write names between the commas")
		}
	case noFile != nil && text != "-":
		return nil, errors.New("there is no such file; give a number, names with commas between them, or a table of machines")
	default:
		r.machines, r.reading.Equal = text, false
	}
	return func(s *problemSpec) { s.Machines, s.MachinesFrom = []v1alpha1.Machine{entry}, nil }, nil
}

func splitNames(text string) (names []string) {
	for name := range strings.SplitSeq(text, ",") {
		if name = strings.TrimSpace(name); name != "" {
			names = append(names, name)
		}
	}
	return names
}

func (r *reader) addAllocatable(text string) error {
	for item := range strings.SplitSeq(text, ",") {
		name, value, _ := strings.Cut(item, "=")
		kind, _, _ := heading.Resource(name)
		amount, cell := number.Style{Decimal: number.Point, Memory: kind == heading.Memory}.Quantity([]byte(value), "")
		switch name = strings.TrimSpace(name); {
		case cell.Fault != "":
			return fmt.Errorf("%s %s", diagnose.Quote(value), cell.Fault)
		case name == "" || cell.Marks == 0:
			return errors.New("write resources with their amounts, such as cpu=8,memory=32Gi")
		case r.reading.Allocatable[name] != "":
			return fmt.Errorf("%s is given twice; keep one", diagnose.Quote(name))
		case r.reading.Allocatable == nil:
			r.reading.Allocatable = v1alpha1.ResourceList{}
		}
		r.reading.Allocatable[name] = table.QuantityOf(amount)
	}
	return nil
}

func parseSpread(text string) (v1alpha1.Spread, error) {
	at := strings.LastIndex(text, "=")
	most, err := parseWhole[int32](strings.TrimSpace(text[at+1:]))
	if at == 0 || err != nil {
		return v1alpha1.Spread{}, errors.New("write the most jobs of a group on one machine, such as 1, or with a label, such as zone=2")
	}
	return v1alpha1.Spread{Per: strings.TrimSpace(text[:max(at, 0)]), Max: most}, nil
}
