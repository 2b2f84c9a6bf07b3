package sheet

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/number"
)

// Each table that normlb writes starts with one of these. Declaring the separator leaves nothing
// to be guessed from the names. The first is also gzipped, which tells it from a spreadsheet's.
const (
	StartOfVersion1 = "sep=,\n"
	StartOfVersion2 = "# normlb table, version 2\nsep=,\n"
	// Version 3 is version 2 with the jobs' move costs and notes.
	StartOfVersion3 = "# normlb table, version 3\nsep=,\n"
)

func versionOf(head []byte, compressed bool) int {
	switch {
	case bytes.HasPrefix(head, []byte(StartOfVersion3)):
		return 3
	case bytes.HasPrefix(head, []byte(StartOfVersion2)):
		return 2
	case compressed && bytes.HasPrefix(head, []byte(StartOfVersion1+"job,")):
		return 1
	}
	return 0
}

// textReader reads delimited and aligned text.
type textReader struct {
	sheet     *Sheet
	separator separator
	// firstRow is the first row below the header and the titles.
	firstRow int
	// width is the number of cells that a row should have.
	width int
	// spans are where the header's cells stand, if the columns are aligned.
	spans []span
}

func (f *Sheet) openText(names bool) error {
	s, err := f.findSeparator(names)
	if err != nil {
		return err
	}
	if len(s.rows) > 0 && separatorLine.Match(s.rows[0].text) {
		s.rows = s.rows[1:]
	}
	start := slices.IndexFunc(s.rows, func(row sampleRow) bool { return len(row.cells) > 1 })
	switch {
	case start < 0 && s.err != nil:
		return s.err
	case len(s.rows) == 0:
		return diagnose.Errorf(f.Name, "is empty; give each job or machine a row that starts with its name")
	}
	jobs := s.shape()
	header := s.header(jobs)
	if f.Version > 0 || s.separator == wholeLine && jobHeading.MatchString(s.rows[0].cells[0]) {
		header = 0
	}
	f.Filled = append([]int{jobs.name}, jobs.filled...)
	r := &textReader{sheet: f, separator: s.separator, width: slices.Max(f.Filled) + 1}
	if f.reader = r; s.separator.quotes() {
		f.Separator, f.Aligned = byte(s.separator), s.separator.aligned()
	}
	switch {
	case header >= 0:
		start = header
		r.useHeader(s.rows[header])
	case names || start < 0 || s.namedLikeTheRest(0):
		// A first job with no size must not pass for a title.
		start, r.firstRow = 0, s.rows[0].number
	default:
		r.firstRow = s.rows[start].number
	}
	for _, title := range s.rows[:start] {
		f.Notices = append(f.Notices, fmt.Sprintf("%s: %s is taken as a title and left out", f.At(title.number), diagnose.Quote(title.cells[title.first])))
	}
	return nil
}

func (r *textReader) useHeader(header sampleRow) {
	r.firstRow, r.width = header.number+1, len(header.cells)
	for r.width > 1 && header.cells[r.width-1] == "" {
		r.width--
	}
	r.sheet.Header, r.sheet.HeaderRow = header.cells[:r.width], header.number
	if r.sheet.Version >= 2 {
		// Here the spaces at the ends of a quoted heading count.
		for k, c := range r.separator.split(header.text, nil)[:r.width] {
			r.sheet.Header[k] = c.text(header.text)
		}
	}
	if r.separator.aligned() && r.width > 1 {
		r.spans = spans(header.text, r.separator.split(header.text, nil))
	}
}

func (r *textReader) scan(split bool, visit func(*Row) bool) (usage, error) {
	lines, err := r.sheet.lines(r.separator)
	if err != nil {
		return usage{}, err
	}
	used := usage{text: lines.input}
	var row Row
	lines.comment = func(text []byte) {
		// A job that was commented out on purpose looks the same as one whose name starts so.
		cells := r.separator.split(text, nil)
		if lines.number >= r.firstRow && len(cells) >= max(r.width, 2) && slices.ContainsFunc(cells[1:r.width], func(c cell) bool { return number.Is(c.text(text)) }) {
			used.notices = append(used.notices, r.sheet.At(lines.number)+": is taken as a comment; if it is a job, put its name in quotes")
			lines.comment = nil
		}
	}
	for lines.next() {
		if lines.number < r.firstRow {
			continue
		}
		if split {
			r.split(lines, &row)
		}
		if !visit(&row) {
			break
		}
	}
	used.skipped = lines.skipped
	return used, lines.err
}

func (r *textReader) split(lines *lines, row *Row) {
	row.Number, row.Fault, row.text = lines.number, "", lines.text
	row.cells = r.separator.split(row.text, row.cells)
	if len(row.cells) != r.width && r.spans != nil {
		if aligned := alignUnder(r.spans, row.text); aligned != nil {
			row.cells = aligned
		}
	}
	if lines.line > lines.number && slices.ContainsFunc(row.cells, func(c cell) bool { return !c.quoted && bytes.ContainsAny(c.bytes(row.text), "\r\n") }) {
		row.Fault = unclosedQuote
	}
}
