package table

import (
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/number"
	"github.com/normlb/normlb/internal/table/sheet"
)

// needsParser reads the columns of requests, and those of the other fields of Needs.
type needsParser struct {
	fields  []func(row *sheet.Row, j int)
	notices []string
	// pods says that each job takes one of the machines' pods, though no column says so.
	pods bool
}

func newNeedsParser(p *parser) *needsParser {
	n, t := &needsParser{}, p.table
	if p.requests != nil && t.Resources == nil {
		t.Resources, t.Requests = slices.Clone(p.fleet.Resources), make([]Column[resource.Quantity], len(p.fleet.Resources))
	}
	for _, a := range p.requests {
		a.largest, a.bare = 0, 0
		addField(n, p, a.column, &t.Requests[slices.Index(t.Resources, a.resource)], func(text string, _ bool) (resource.Quantity, string) {
			amount, cell := a.parse(p.Style, text)
			p.seen.marks |= cell.Marks
			return amount, cell.Fault
		})
	}
	if at := slices.Index(t.Resources, p.fleet.pods); p.fleet.pods != "" && p.requests != nil && p.sheet.Version == 0 &&
		!slices.ContainsFunc(p.requests, func(a *amounts) bool { return a.resource == p.fleet.pods }) {
		pods := &t.Requests[at]
		pods.prepare(p.reader.rows)
		one := int32(len(pods.Values))
		pods.Values, n.pods = append(pods.Values, resource.MustParse("1")), true
		n.fields = append(n.fields, func(_ *sheet.Row, j int) { pods.Index[j] = one })
	}
	addField(n, p, p.groups, &t.Groups, func(text string, quoted bool) ([]string, string) {
		groups, fault := splitList(text, quoted)
		if at := slices.IndexFunc(groups, hasSpace); at >= 0 && n.notices == nil && !isJSONList(text) && p.sheet.Version == 0 {
			n.notices = []string{p.sheet.Name + ": " + diagnose.Quote(groups[at]) + " is taken as one group; put semicolons between several"}
		}
		return groups, fault
	})
	if p.grouping != nil {
		t.Groups.prepare(p.reader.rows)
		n.fields = append(n.fields, func(row *sheet.Row, j int) {
			if p.groups == nil {
				t.Groups.Index[j] = 0
			}
			if group := joined(row, p.grouping); !isNothing(strings.Trim(group, "/")) {
				t.Groups.set(j, append(slices.Clip(t.Groups.At(j)), group))
			}
		})
	}
	entry := p.fleet.index()
	addField(n, p, p.allowed, &t.Allowed, func(text string, quoted bool) (terms []string, fault string) {
		if entry(text) >= 0 && p.sheet.Version == 0 {
			return []string{text}, ""
		}
		items, fault := splitList(text, quoted)
		for _, item := range items {
			// A name or a label's value may hold a space, but then nothing else may be meant.
			if label, value, _ := strings.Cut(item, "="); isJSONList(text) || entry(item) >= 0 || value != "" && !hasSpace(label) && !strings.Contains(value, "=") {
				terms = append(terms, item)
			} else {
				terms = append(terms, strings.Fields(item)...)
			}
		}
		return terms, fault
	})
	addField(n, p, p.pinned, &t.Pinned, parseFlag)
	addField(n, p, p.cost, &t.MoveCosts, p.wholeNumber)
	addField(n, p, p.replicas, &p.reader.replicas, p.wholeNumber)
	addField(n, p, p.note, &t.Notes, parseNote)
	return n
}

// wholeNumber gives nil for an empty cell. With a unit, as in 1.7GB, it rounds up.
func (p *parser) wholeNumber(text string, _ bool) (*int64, string) {
	amount, cell := p.Quantity([]byte(text), "")
	if p.seen.marks |= cell.Marks; cell.Marks == 0 || cell.Fault != "" {
		return nil, cell.Fault
	} else if amount.CmpInt64(amount.Value()) != 0 && cell.Kind != number.Multiple {
		return nil, "is no whole number; write one"
	}
	return new(amount.Value()), ""
}

// parseNote cuts a long note short, since a remark must not refuse a table.
func parseNote(text string, quoted bool) (note, fault string) {
	const ellipsis = "…"
	if len(text) > MaxName {
		return strings.ToValidUTF8(text[:MaxName-len(ellipsis)], "") + ellipsis, ""
	} else if !quoted && isNothing(text) {
		return "", ""
	}
	return text, ""
}

// addField reads a column, if there is one, and parses each distinct text once.
func addField[T any](n *needsParser, p *parser, c *column, into *Column[T], parse func(text string, quoted bool) (value T, fault string)) {
	// Past this many values, few repeat, and remembering more costs more than it saves.
	const remembered = 1 << 16
	if c == nil {
		return
	}
	into.prepare(p.reader.rows)
	// Quotes change what some texts mean.
	bare, quoted := map[string]int32{}, map[string]int32{}
	n.fields = append(n.fields, func(row *sheet.Row, j int) {
		places := bare
		if row.Quoted(c.index) {
			places = quoted
		}
		place, known := places[string(row.Bytes(c.index))]
		if into.Index[j] = place; known {
			return
		}
		value, fault := parse(row.Text(c.index), row.Quoted(c.index))
		if fault != "" {
			p.complain(row, c, fault)
		} else if place = into.set(j, value); len(places) < remembered {
			places[string(row.Bytes(c.index))] = place
		}
	})
}

func (n *needsParser) read(row *sheet.Row, j int) {
	for _, read := range n.fields {
		read(row, j)
	}
}

func hasSpace(text string) bool {
	return strings.Contains(text, " ")
}

func isJSONList(text string) bool {
	return strings.HasPrefix(text, `["`)
}

// splitList reads a cell of several items: a list in JSON, or texts between commas, semicolons or
// bars. Python's and PostgreSQL's brackets may stand around those.
func splitList(text string, quoted bool) (items []string, fault string) {
	switch {
	case strings.HasPrefix(text, "[") && json.Unmarshal([]byte(text), &items) == nil:
		return items, checkItems(items)
	case isJSONList(text):
		return nil, `is not a list of texts in JSON; write ["a","b"], or a;b`
	case !quoted && isNothing(text):
		return nil, ""
	}
	items, around := nil, " "
	if last := len(text) - 1; last > 0 && (text[0] == '[' && text[last] == ']' || text[0] == '{' && text[last] == '}') {
		text, around = text[1:last], ` '"`
	}
	for item := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(",;|\r\n", r) }) {
		if item = strings.Trim(string(number.Trim([]byte(item))), around); item != "" {
			items = append(items, item)
		}
	}
	return items, checkItems(items)
}

func checkItems(items []string) (fault string) {
	// An item may be LABEL=VALUE.
	if slices.ContainsFunc(items, func(item string) bool { return len(item) > 2*MaxName+1 }) {
		return "holds an item that " + tooLong
	}
	return ""
}

func parseFlag(text string, _ bool) (value bool, fault string) {
	switch text = strings.ToLower(strings.TrimSpace(text)); text {
	case "true", "t", "yes", "y", "1", "1.0", "x", "pinned", "wahr", "ja", "vrai", "✓":
		return true, ""
	case "false", "f", "no", "n", "0", "0.0", "falsch", "nein", "faux":
		return false, ""
	}
	if isNothing(text) {
		return false, ""
	}
	return false, "is neither true nor false; write one of them, or leave the cell empty"
}
