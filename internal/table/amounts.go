package table

import (
	"cmp"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
)

// amounts is a column of amounts of one resource.
type amounts struct {
	*column
	// kind is the usual name of the resource, such as memory for ram, or "".
	resource, kind string
	// exact says that the heading has the very name that the other table uses.
	exact bool
	// unit is that of a number which has none, and stated says that the heading has one at all.
	unit   string
	stated bool
	// binary reads MB as MiB, and summed reads 2,1 as a pod's containers.
	binary, summed bool

	// largest is the largest amount, and bare the largest that has no unit, which example shows.
	largest, bare float64
	example       string
}

func (f *frame) newAmounts(c *column, name, unit string, exact bool) *amounts {
	a := &amounts{column: c, exact: exact, resource: name, kind: kindOf(name), unit: unit, summed: f.listsContainers(c)}
	_, inHeading, _ := heading.Resource(c.heading)
	// Memory is made and sold in powers of two, whatever its unit is called.
	a.stated, a.binary = unit != "" || inHeading != "", a.kind == heading.Memory && f.sheet.Version == 0
	return a
}

// chooseAmounts settles between columns that speak of one resource, such as cpu and maxcpu, and
// returns those that stay.
func (f *frame) chooseAmounts(found []*amounts) []*amounts {
	for _, kind := range []string{heading.CPU, heading.Memory, heading.GPU, heading.Disk, heading.Pods} {
		var candidates, exact []*column
		certain := true
		for _, a := range filter(found, func(a *amounts) bool { return a.kind == kind }) {
			if candidates = append(candidates, a.column); a.exact {
				exact = append(exact, a.column)
			}
			certain = certain && !heading.IsQualified(strings.TrimPrefix(strings.TrimPrefix(a.heading, requestsPrefix), allocatablePrefix))
		}
		if len(candidates) > 1 && f.sheet.Version == 0 {
			f.choose(kind, candidates, exact, certain)
		}
	}
	return filter(found, func(a *amounts) bool { return a.role != leftOut })
}

// kindOf returns the usual name of the resource that a heading names, or "".
func kindOf(text string) string {
	if kind, _, plain := heading.Resource(text); plain {
		return kind
	}
	return ""
}

func (a *amounts) suffix() string {
	return number.Style{Memory: a.binary}.Suffix(a.unit)
}

// takeAs gives the column its role, with the unit that its plain numbers are read in.
func (a *amounts) takeAs(prefix string) {
	name := a.resource
	if name == leftOut || shellWord(name) != name {
		name = diagnose.Quote(name)
	}
	if take(a.column, prefix+name); a.suffix() != "" {
		a.role += " (in " + a.suffix() + ")"
	}
}

func (a *amounts) parse(style number.Style, text string) (resource.Quantity, number.Cell) {
	if style.Memory = a.binary; a.told && a.binary && a.suffix() != "" {
		text = strings.TrimSuffix(text, "m") // Java and Docker write 512m, and the user has said what it is.
	}
	amount, cell := style.Quantity([]byte(number.SumList(text, a.summed)), a.suffix())
	a.largest = max(a.largest, cell.Value)
	// Nobody means thousandths of a byte.
	if unitless := cell.Kind == number.Bare && !a.stated || cell.Kind == number.Milli && a.binary; unitless && cell.Value > a.bare {
		a.bare, a.example = cell.Value, text
	}
	return amount, cell
}

// listsContainers reports whether a sheet is one of kubectl's, in which commas part a pod's containers.
func (f *frame) listsContainers(c *column) bool {
	if _, unit, _ := heading.Resource(c.heading); !f.sheet.Aligned || f.sheet.Header == nil || unit != "" && unit != "cores" {
		return false
	}
	header := strings.Join(f.sheet.Header, "")
	return header == strings.ToUpper(header) && heading.IsResource(c.heading) || slices.ContainsFunc(f.sheet.Sample, func(row []string) bool {
		return c.index < len(row) && strings.HasSuffix(row[c.index], "0m") && heading.IsProcessor(c.heading)
	})
}

// lacksUnit reports whether amounts with no unit are too small to be in the unit of another amount.
func lacksUnit(kind string, bare, other float64) bool {
	const apart, fewBytes, manyBytes = 1000, 1 << 24, 1 << 28
	return bare > 0 && bare < fewBytes && max(bare, 1)*apart < other &&
		(kind == heading.Memory || kind == heading.CPU && bare < apart || kind == heading.Disk && other > manyBytes)
}

// checkUnit doubts plain numbers that are far below the other amounts of their resource.
func (f *frame) checkUnit(a *amounts, other float64, whose string) {
	const manyBytes, manyGiB, manyMiB = 1 << 28, 2048, 1 << 22
	if other = max(other, a.largest); !lacksUnit(a.kind, a.bare, other) {
		return
	}
	likely, unlikely := " (GiB)", " (MiB)"
	switch {
	case a.kind == heading.CPU:
		likely = " (cores)"
	case a.bare >= manyMiB:
		likely = " (KiB)"
	case a.bare >= manyGiB || strings.HasSuffix(a.example, "m"):
		likely, unlikely = unlikely, likely
	}
	name := cmp.Or(a.kind, a.resource)
	remedy := "say its unit, as in " + a.flag(name+likely) + " or " + a.flag(name+unlikely)
	if other < manyBytes {
		remedy = "say the units in both tables, as in " + a.flag(name+likely)
	}
	f.doubt(f.at(a.column), "%s is next to nothing beside %s; %s", diagnose.Quote(a.example), whose, remedy)
}

// QuantityOf writes an amount exactly, in a form that the resource's schema takes.
func QuantityOf(amount resource.Quantity) v1alpha1.Quantity {
	return v1alpha1.Quantity(amount.String())
}
