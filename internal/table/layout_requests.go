package table

import (
	"slices"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
)

// request is a column of amounts of one resource.
type request struct {
	*column
	resource string
	// suffix is the unit of a number that has none.
	suffix string
}

// findRequests takes the columns that are headed by resources. One may hold the sizes as well.
func (l *layout) findRequests() error {
	for _, c := range l.columns {
		if c.taken && (l.options.SizeColumn == "" || !slices.Contains(l.sizes, c)) {
			continue
		}
		name, explicit := strings.CutPrefix(c.heading, requestsPrefix)
		if l.sheet.Version >= 2 && !explicit {
			continue
		}
		resource, suffix := matchResource(name, l.fleet.Resources)
		if resource == "" && explicit && !l.steered() {
			return l.unknownResource(c, name)
		} else if resource == "" {
			continue
		}
		if at := slices.IndexFunc(l.requests, func(r request) bool { return r.resource == resource }); at >= 0 {
			return diagnose.Errorf(l.at(c), "is a second column for the resource %s, after %s; remove one of them", diagnose.Quote(resource), l.requests[at].column)
		}
		l.requests = append(l.requests, request{take(c), resource, suffix})
	}
	return nil
}

// matchResource returns the resource that a heading such as "Memory (GiB)" or cpu_millicores
// names, or "", and the suffix for its unit.
func matchResource(text string, resources []string) (resource, suffix string) {
	if len(resources) == 0 {
		return "", ""
	} else if slices.Contains(resources, text) {
		return text, ""
	}
	try := func(name, unit string) {
		at := slices.IndexFunc(resources, func(known string) bool { return heading.Fold(known) == heading.Fold(name) })
		// cpu_seconds is no request.
		if scale, isQuantity := number.Suffix(unit); resource == "" && at >= 0 && (isQuantity || !number.IsTimeUnit(strings.ToLower(unit))) {
			resource, suffix = resources[at], scale
		}
	}
	try(text, "")
	try(heading.CutBrackets(text))
	try(heading.Unit(text))
	return resource, suffix
}

func (l *layout) unknownResource(c *column, name string) error {
	remedy := "list it in the allocatable of those that do"
	if len(l.fleet.Resources) > 0 {
		remedy = diagnose.Suggest(name, l.fleet.Resources)
	}
	return diagnose.Errorf(l.at(c), "no machine has the resource %s; %s", diagnose.Quote(name), remedy)
}
