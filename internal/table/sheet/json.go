package sheet

import (
	"errors"
	"io"
	"regexp"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
)

// jsonStart asks for more than a bracket, since a job may well be named {a} or [b].
var jsonStart = regexp.MustCompile(`^\s*((\[\s*)?\{\s*("([^"\\]|\\.)*"\s*:|\}\s*\]?\s*$)|` +
	`\[\s*(\[\s*)?([\d.e+-]+\s*,\s*)?"([^"\\]|\\.)*"\s*(,|\]\s*([\]\n]|$)|\],\s*\[)|\[\s*\]\s*$)`)

// container is what holds the rows of a JSON text.
type container int

const (
	// members are those of an object. A key is a name.
	members container = iota
	// elements are those of a list.
	elements
	// documents follow each other, as in JSON Lines.
	documents
)

// jsonReader makes a row of each value in the container.
type jsonReader struct {
	sheet     *Sheet
	container container
	// under is the place of the member of the outermost object that is the container, from 1, or 0.
	under int
	// columns numbers the keys of rows that are objects.
	columns map[string]int
	// headed says that the first row is a list of headings.
	headed bool
	// rows and used are known from the survey, which spares a pass.
	rows int
	used usage
}

func (f *Sheet) openJSON() error {
	r := &jsonReader{sheet: f, columns: map[string]int{}}
	f.Format, f.reader = JSON, r
	if err := r.findContainer(); err != nil {
		return err
	}
	if f.Keyed = r.container == members; r.used.text != nil {
		f.Filled = firstColumns(2)
		return nil
	}
	if f.Keyed {
		r.columns["job"] = 0
	}
	var first []string
	width, rows := 1, 0
	used, err := r.scan(true, func(row *Row) bool {
		for k := 0; rows == 0 && k < row.Len(); k++ {
			first = append(first, row.Text(k))
		}
		width, rows = max(width, row.Len()), rows+1
		return rows <= f.budget.Rows+1
	})
	r.rows, r.used, f.Filled = rows, used, firstColumns(width)
	switch {
	case len(r.columns) > 1 || len(r.columns) == 1 && !f.Keyed:
		f.Header = make([]string, max(width, len(r.columns)))
		for key, column := range r.columns {
			f.Header[column] = key
		}
	case !f.Keyed && len(first) > 1 && !slices.ContainsFunc(first, func(text string) bool { return number.Is(text) || number.IsAbsent(text) }) &&
		(heading.NamesThings(first[0]) || heading.IsMeasure(first[1]) || len(first) > 2):
		f.Header, r.headed, r.rows = first, true, rows-1
	}
	return err
}

// outline is what the outermost object holds.
type outline struct {
	members, scalars int
	// record says that the object may be one row: a value is a word, or it starts with an
	// identifier. named says that it is: the word is under a heading of names.
	record, named bool
	// lists and objects are the members that could hold the rows.
	lists, objects []member
}

type member struct {
	key   string
	place int
}

// wrapped returns the place of the one inner object that holds the jobs, or 0.
func (o outline) wrapped() int {
	if o.members == 1 && len(o.objects) == 1 {
		return 1
	}
	// Where all members are objects, they are likely the jobs themselves.
	if o.scalars == 0 && !slices.ContainsFunc(o.objects, func(m member) bool { return m.key == "meta" || m.key == "metadata" }) {
		return 0
	}
	if at := slices.IndexFunc(o.objects, func(m member) bool { return heading.HoldsJobs(m.key) }); at >= 0 {
		return o.objects[at].place
	}
	return 0
}

// findContainer looks at the outermost value, and at what follows it.
func (r *jsonReader) findContainer() error {
	d, err := r.decoder()
	if err != nil {
		return err
	}
	if d.PeekKind() == '[' {
		return r.findInList(d)
	}
	o, err := d.outline(r.sheet.budget.Rows + 1)
	switch {
	case err != nil:
		return err
	case o.members > r.sheet.budget.Rows+1:
	case d.PeekKind() == '{' && o.record:
		r.container = documents
		return nil
	case !d.atEnd():
		return diagnose.Errorf(r.sheet.Name, "goes on after the JSON object; put all jobs into one object, or give each file by itself")
	case len(o.lists) > 0:
		return r.chooseList(o.lists)
	case o.wrapped() > 0:
		r.under = o.wrapped()
		return nil
	case o.named:
		r.container = documents
		return nil
	case o.scalars < o.members:
		return nil
	}
	r.rows, r.used = o.members, usage{text: d.text}
	return nil
}

// findInList tells a list of rows from a first row of JSON Lines, which holds only plain values.
func (r *jsonReader) findInList(d *decoder) error {
	r.container = elements
	if _, err := d.ReadToken(); err != nil {
		return d.failure(err)
	}
	for count := 0; count < maxCells && isScalar(d.PeekKind()); count++ {
		if d.PeekKind() != '"' {
			r.container = documents
		}
		if err := d.SkipValue(); err != nil {
			return d.failure(err)
		}
	}
	if d.PeekKind() == ']' {
		if _, err := d.ReadToken(); err == nil && d.PeekKind() == '[' {
			r.container = documents
		}
	}
	return nil
}

func (r *jsonReader) chooseList(lists []member) error {
	keys := make([]string, len(lists))
	for k, list := range lists {
		keys[k] = list.key
	}
	if len(lists) > 1 {
		lists = slices.DeleteFunc(lists, func(m member) bool { return !heading.HoldsJobs(m.key) })
	}
	if len(lists) != 1 {
		return diagnose.Errorf(r.sheet.Name, "holds several lists, such as %s and %s; keep the one of the jobs", diagnose.Quote(keys[0]), diagnose.Quote(keys[1]))
	}
	if len(keys) > 1 {
		r.sheet.Notices = append(r.sheet.Notices, r.sheet.Name+": holds several lists, and the jobs are taken from "+diagnose.Quote(lists[0].key))
	}
	r.container, r.under = elements, lists[0].place
	return nil
}

func (r *jsonReader) scan(split bool, visit func(*Row) bool) (usage, error) {
	var row Row
	if !split && r.used.text != nil {
		for range r.rows {
			if !visit(&row) {
				break
			}
		}
		return r.used, nil
	}
	d, err := r.decoder()
	if err != nil {
		return usage{}, err
	}
	used := usage{text: d.text}
	if err := r.enter(d); err != nil {
		return used, d.failure(err)
	}
	for d.entry = 1; d.more(); d.entry++ {
		row.reset(d.entry)
		if err := r.readRow(d, &row); err != nil {
			return used, d.failure(err)
		}
		if (d.entry > 1 || !r.headed) && !visit(&row) {
			return used, nil
		}
	}
	if r.container != documents {
		if _, err := d.ReadToken(); err != nil {
			return used, d.failure(err)
		}
	}
	if r.under == 0 {
		if _, err := d.ReadToken(); r.container == documents && err != nil && !errors.Is(err, io.EOF) {
			return used, d.failure(err)
		} else if !errors.Is(err, io.EOF) {
			return used, diagnose.Errorf(r.sheet.Name, "goes on after the JSON; put all jobs into one list, or give each file by itself")
		}
	}
	return used, nil
}

// enter reads up to the first row.
func (r *jsonReader) enter(d *decoder) (err error) {
	if r.container == documents {
		return nil
	}
	if _, err := d.ReadToken(); err != nil || r.under == 0 {
		return err
	}
	for range 2*r.under - 1 { // keys and values
		if err := d.skip(); err != nil {
			return err
		}
	}
	_, err = d.ReadToken()
	return err
}

func (r *jsonReader) readRow(d *decoder, row *Row) error {
	if r.container == members {
		if err := d.readCell(row, 0); err != nil {
			return err
		}
	}
	switch d.PeekKind() {
	case '{':
		err := r.readObject(d, row, "")
		row.Pad(len(r.columns))
		return err
	case '[':
		if r.container != members {
			return d.readList(row)
		}
	}
	if len(r.columns) > 1 {
		row.Fault = "is no object, as the other entries are"
	}
	return d.readCell(row, row.Len())
}

// readObject gives each key a column. Those of an inner object are headed as in requests.cpu.
func (r *jsonReader) readObject(d *decoder, row *Row, prefix string) error {
	if _, err := d.ReadToken(); err != nil {
		return err
	}
	for d.PeekKind() == '"' {
		token, err := d.ReadToken()
		if err != nil {
			return err
		}
		key := prefix + token.String()
		column, known := r.columns[key]
		switch {
		case d.PeekKind() == '{' && prefix == "":
			err = r.readObject(d, row, key+".")
		case !known && len(r.columns) == maxCells:
			return diagnose.Errorf(r.sheet.At(d.entry), "the entries have more than %s different keys; is this a table of jobs?", diagnose.Count(maxCells))
		case known && column < row.Len() && row.cells[column].exact:
			row.Fault = "has the key " + diagnose.Quote(key) + " twice; remove one"
			err = d.SkipValue()
		default:
			if !known {
				column, r.columns[key] = len(r.columns), len(r.columns)
			}
			err = d.readCell(row, column)
		}
		if err != nil {
			return err
		}
	}
	_, err := d.ReadToken()
	return err
}

func isScalar(kind jsontext.Kind) bool {
	return kind == '"' || kind == '0' || kind == 'n' || kind == 't' || kind == 'f'
}
