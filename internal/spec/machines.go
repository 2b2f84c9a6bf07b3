package spec

import (
	"fmt"
	"strconv"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver/model"
)

// fleet is spec.machines with every machine numbered and named.
type fleet struct {
	// Machines names every machine, in the solver's order.
	Machines []string

	// specs holds each entry as the API has it.
	specs       []v1alpha1.Machine
	labels      labelIndex
	entries     []model.Entry
	firstOf     []int32
	entryNames  []string
	speeds      []float64
	resources   []string
	entryOf     []int
	entryByName map[string]int
	byName      map[string]int32
	// gone is nil, or marks the entries of spec.without.
	gone []bool
}

func (c *checker) fleet(machines []v1alpha1.Machine, limit int) fleet {
	f := fleet{specs: machines, labels: indexLabels(machines), entryByName: map[string]int{}, byName: map[string]int32{}, resources: c.resources(machines)}
	if len(machines) == 0 {
		c.Addf("spec.machines", "is missing; list at least one machine")
	}
	for e, m := range machines {
		field := fmt.Sprintf("spec.machines[%d]", e)
		c.positive(field+".speed", m.Speed)
		c.atLeast(field+".load", &m.Load, 0)
		c.atLeast(field+".price", m.Price, 0)
		f.entryNames, f.speeds = append(f.entryNames, m.Name), append(f.speeds, valueOr(m.Speed, 1))

		count := int(valueOr(m.Count, int32(max(1, len(m.Names)))))
		f.entries, f.firstOf = append(f.entries, model.Entry{Count: count, Load: m.Load}), append(f.firstOf, int32(len(f.Machines)))
		if earlier, repeated := f.entryByName[m.Name]; repeated {
			c.Addf(field+".name", "%s is repeated from spec.machines[%d]; rename one, or give equal machines one entry with a count", diagnose.Quote(m.Name), earlier)
		} else if c.name(field+".name", m.Name) {
			f.entryByName[m.Name] = e
			switch {
			case !checkRange(c, field+".count", m.Count, 1, int32(limit)):
			case count < len(m.Names):
				c.Addf(field+".count", "is %d, but there are %d names; raise it, or leave it out", count, len(m.Names))
			case len(f.Machines)+count > limit:
				c.Addf(field, "the machines go past the limit of %s; split the problem", diagnose.Count(limit))
				return f
			default:
				f.add(c, field, m, count)
			}
		}
	}
	return f
}

// add names the machines of the last entry.
func (f *fleet) add(c *checker, field string, m v1alpha1.Machine, count int) {
	for k := range count {
		name, at := m.Name, field+".name"
		if k < len(m.Names) {
			name, at = m.Names[k], fmt.Sprintf("%s.names[%d]", field, k)
			c.name(at, name)
		} else if m.Count != nil {
			name += "-" + strconv.Itoa(k)
		}
		if earlier, repeated := f.byName[name]; repeated {
			c.Addf(at, "spec.machines[%d] already has a machine named %s; rename one", f.entryOf[earlier], diagnose.Quote(name))
		}
		f.byName[name] = int32(len(f.Machines))
		f.Machines, f.entryOf = append(f.Machines, name), append(f.entryOf, len(f.entries)-1)
	}
}

// EntryNames names the entries of machines, in the solver's order.
func (f *fleet) EntryNames() []string {
	return f.entryNames
}

// EntryOf returns the entry of machine i.
func (f *fleet) EntryOf(i int) int {
	return f.entryOf[i]
}

// unknownEntry explains a name that should have been that of an entry of machines.
func (f *fleet) unknownEntry(name string) string {
	remedy := diagnose.Suggest(name, f.entryNames)
	if i, ok := f.byName[name]; ok {
		remedy = "use the name of its entry, " + diagnose.Quote(f.entryNames[f.entryOf[i]])
	} else if name == "true" || name == "false" {
		remedy = "YAML reads a bare y, n, yes, no, on or off as true or false, so put quotes around the name"
	}
	return fmt.Sprintf("machines has no entry %s; %s", diagnose.Quote(name), remedy)
}

func valueOr[T any](value *T, otherwise T) T {
	if value == nil {
		return otherwise
	}
	return *value
}
