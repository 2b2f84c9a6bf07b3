package table

import (
	"cmp"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/sheet"
)

// mostRows bounds a catalogue, which lists a type for each region and tariff, and a table of usage.
const mostRows = 1_000_000

// ReadCatalogue reads instance types with their prices, resources and labels, by the rules for
// machines. A type may have several rows, and a row may have no price. columns are the values of
// --column, of which those for other tables are passed over. The notices account for the columns.
func ReadCatalogue(from source.Source, columns []string) (rows []v1alpha1.Machine, notices []string, err error) {
	return readTypes(from, columns, []string{heading.CPU, heading.Memory, heading.GPU, heading.Pods, "ephemeral-storage"})
}

// ReadPrices is ReadCatalogue without the resources.
func ReadPrices(from source.Source, columns []string) (rows []v1alpha1.Machine, notices []string, err error) {
	return readTypes(from, columns, nil)
}

func readTypes(from source.Source, columns, resources []string) (rows []v1alpha1.Machine, notices []string, err error) {
	rules, err := rulesOf(columns, &notices)
	if err != nil {
		return nil, nil, err
	}
	p := &machineParser{Question: Question{Rules: rules, Resources: resources, Priced: true}, limit: mostRows, catalogue: true}
	if err := p.read([]source.Source{from}); err != nil {
		return nil, nil, err
	} else if p.price == nil {
		return nil, nil, diagnose.Errorf(from.Name, "has no column of prices; add one, or say which it is, as in --column HEADING=price")
	}
	return p.result.Entries, append(notices, p.result.Notices...), nil
}

func rulesOf(columns []string, notices *[]string) (Rules, error) {
	rules := Rules{Tell: func(line string) { *notices = append(*notices, line) }}
	for _, text := range columns {
		if err := rules.Meanings.Add(text); err != nil {
			return rules, diagnose.Errorf("--column", "%v", err)
		}
	}
	return rules, nil
}

// ReadUsage reads what pods use of a resource, as kubectl top pods prints it, or else the table's
// one size for each pod. The keys are NAMESPACE/POD, or POD if no column holds namespaces. The rows
// of a pod's containers add up.
func ReadUsage(from source.Source, resource string, columns []string) (usage map[string]float64, notices []string, err error) {
	limits, options := Limits{Jobs: mostRows, Columns: 1, Cells: mostRows}, Options{SumRepeats: true}
	if options.Rules, err = rulesOf(columns, &notices); err != nil {
		return nil, nil, err
	}
	s, err := sheet.Open(from, limits.budget(), false)
	if err != nil {
		return nil, nil, err
	} else if len(s.Sample) == 0 {
		return nil, nil, diagnose.Errorf(from.Name, "has no pods; give each a row with its name and what it uses")
	}
	f := newFrame(s, options.Rules, false)
	if pod := cmp.Or(first(f.columns, headed(jobHeading)), first(f.columns, headed("pod")), first(f.columns, headed(nameHeading))); pod != nil {
		if options.JobColumn = pod.written; first(f.columns, headed("namespace")) != nil {
			options.JobColumn = "namespace," + pod.written
		}
	}
	// Plain numbers of memory are compared with a large machine's, to see whether they lack a unit.
	fleet := Fleet{Entries: []string{""}, Speeds: []float64{1}, Resources: []string{resource}, largest: map[string]float64{heading.Memory: 1 << 36}}
	t, err := Read(limits, fleet, options, from)
	if err != nil {
		return nil, nil, err
	}
	if other := first(f.columns, func(c *column) bool { return kindOf(c.heading) != "" && c.numbers > 0 }); other != nil && t.Resources == nil {
		return nil, nil, diagnose.Errorf(f.at(other), "is not %s; add a column for that, or say %s if it is", resource, other.flag(resource))
	}
	usage = make(map[string]float64, len(t.Jobs))
	for j, name := range t.Jobs {
		if slices.Contains(t.Resources, resource) {
			amount := t.Requests[0].At(j)
			usage[name] = amount.AsApproximateFloat64()
		} else {
			usage[name] = t.Sizes[j]
		}
	}
	return usage, append(notices, t.Notices...), nil
}
