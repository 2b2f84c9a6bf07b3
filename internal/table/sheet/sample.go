package sheet

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
)

const (
	// A sample ends at sampleRows rows, or at sampleBytes once it has minSampleRows.
	sampleRows    = 50
	minSampleRows = 5
	sampleBytes   = 1 << 16
)

func wantsMore(rows, size int) bool {
	return rows < sampleRows && (rows < minSampleRows || size < sampleBytes)
}

// separators are in order of preference: the earlier ones are less likely to occur inside a cell.
var separators = []separator{'\t', ';', gaps, ',', '|', lastColon, spaces, firstGap}

// sample is the start of a table as one separator splits it.
type sample struct {
	separator separator
	rows      []sampleRow
	// sizesFirst says that the rows start with a number, and not with a name.
	sizesFirst bool
	// err is why the sample ends early, if it does.
	err error
}

type sampleRow struct {
	number int
	text   []byte
	cells  []string
	// first is the first cell that is not empty.
	first int
	// numeric says that a later cell holds a number, and leading that the first one does.
	numeric, leading bool
}

var separatorLine = regexp.MustCompile(`(?i)^"?sep=([[:punct:]\t ])"?[,;\t]*$`)

// findSeparator returns the sample of the separator that makes most sense of the text.
func (f *Sheet) findSeparator(names bool) (*sample, error) {
	samples := make([]*sample, len(separators))
	for k, candidate := range separators {
		s, err := f.sample(candidate)
		if err != nil {
			return nil, err
		}
		if len(s.rows) > 0 {
			if declared := separatorLine.FindSubmatch(s.rows[0].text); declared != nil && declared[1][0] != '"' {
				if s, err = f.sample(separator(declared[1][0])); err == nil {
					s.sizesFirst = s.leadingRows() > 2*s.numericRows()
				}
				return s, err
			}
		}
		samples[k] = s
	}
	usual := best(samples[:len(samples)-1], false)
	if turned := best(samples, true); turned != nil && turned.beats(usual) {
		return turned, nil
	}
	if names && !slices.ContainsFunc(samples, (*sample).isTable) {
		return f.sample(wholeLine)
	}
	if usual == nil {
		// No separator finds a number. Choose the one that explains the text best.
		return slices.MaxFunc(samples, func(a, b *sample) int { return a.splitRows() - b.splitRows() }), nil
	}
	return usual, nil
}

// best returns a copy of the best sample that has numbers after its names, or before them.
func best(samples []*sample, sizesFirst bool) (found *sample) {
	copies, most := make([]sample, len(samples)), 0
	for k, s := range samples {
		copies[k] = *s
		copies[k].sizesFirst = sizesFirst
		most = max(most, copies[k].sizedRows())
	}
	for k := range copies {
		switch s := &copies[k]; {
		case most == 0 || 2*s.sizedRows() < most:
		case found == nil || s.merit() > found.merit():
			found = s
		case found.separator == gaps && s.separator == spaces && s.merit() == found.merit() && s.linesUp() && !found.linesUp():
			found = s // One space parts the columns, and the gaps only pad them.
		}
	}
	return found
}

// beats reports whether sizes before the names explain a text better than sizes after them.
func (s *sample) beats(usual *sample) bool {
	switch {
	case usual == nil:
		return true
	case s.separator == '\t' && (usual.separator == spaces || usual.separator == lastColon):
		// du parts its columns with a tab, and a folder may be called "Season 1".
		return s.leadingRows() >= usual.numericRows() && s.leadingRows() > 2*s.numericRows()
	}
	return s.leadingRows() > usual.numericRows()
}

// isTable tells a table in which few jobs have sizes from a list of names.
func (s *sample) isTable() bool {
	switch {
	case len(s.rows) == 0 || s.separator == firstGap:
		return false
	case s.separator.aligned():
		return 2*s.numericRows() > len(s.rows)
	}
	first := s.rows[0].cells
	return len(first) > 1 && heading.NamesThings(first[0]) && s.separator != lastColon || s.count(func(row sampleRow) bool {
		return len(row.cells) == 2 && (row.numeric || number.IsAbsent(row.cells[1]))
	}) > 0 || 2*s.numericRows() > len(s.rows) && s.header(s.shape()) >= 0
}

func (f *Sheet) sample(candidate separator) (*sample, error) {
	r, err := f.lines(candidate)
	if err != nil {
		return nil, err
	}
	s := &sample{separator: candidate}
	for size := 0; wantsMore(len(s.rows), size) && r.next(); size += len(r.text) {
		if last := len(s.rows) - 1; last >= 0 && candidate == spaces && !s.rows[last].numeric && r.ruleLine == s.rows[last].number+1 {
			s.rows[last].joinOver(r.rule)
		}
		s.rows = append(s.rows, newSampleRow(r))
	}
	if r.err != nil && !r.unclosed {
		return nil, r.err
	}
	s.err = r.err
	return s, nil
}

// otherColon matches a row whose last colon is in a clock time, or in the name before another separator.
var otherColon = regexp.MustCompile(`(^|[^:\s])[\s,;|]+\d+(:\d\d){1,2}([.,]\d+)?"?\s*$|:[^:]*\d[\s,]+\d+\s*$`)

func newSampleRow(r *lines) sampleRow {
	row := sampleRow{number: r.number, text: bytes.Clone(r.text)}
	padded := false
	for _, c := range r.separator.split(r.text, nil) {
		text := string(number.Trim([]byte(c.text(r.text))))
		row.cells = append(row.cells, text)
		// "a,  1,  2" has gaps, but they only pad another separator.
		padded = padded || !c.quoted && text != "" && strings.ContainsAny(text[len(text)-1:], ",;|")
	}
	row.first = max(0, slices.IndexFunc(row.cells, func(text string) bool { return text != "" }))
	if padded && (r.separator.aligned() || r.separator == '\t' && strings.HasSuffix(row.cells[0], ",")) ||
		r.separator == lastColon && otherColon.Match(r.text[max(0, len(r.text)-80):]) {
		return row
	}
	later := row.cells[row.first+1:]
	row.numeric = slices.ContainsFunc(later, number.Is)
	row.leading = number.Is(row.cells[row.first]) && slices.ContainsFunc(later, func(text string) bool { return !number.IsAbsent(text) })
	return row
}

// joinOver makes one heading of the words above one run of dashes, as PowerShell draws them.
func (row *sampleRow) joinOver(rule []byte) {
	text := []rune(string(row.text))
	for k := 1; k < min(len(text), len(rule))-1; k++ {
		if text[k] == ' ' && text[k-1] != ' ' && text[k+1] != ' ' && rule[k] == '-' && bytes.Contains(rule, []byte("- ")) {
			text[k] = '\u00a0'
		}
	}
	row.text, row.cells = []byte(string(text)), nil
	for _, c := range spaces.split(row.text, nil) {
		row.cells = append(row.cells, strings.ReplaceAll(c.text(row.text), "\u00a0", " "))
	}
}

func (s *sample) count(match func(sampleRow) bool) (n int) {
	for _, row := range s.rows {
		if match(row) {
			n++
		}
	}
	return n
}

func (s *sample) numericRows() int {
	return s.count(func(row sampleRow) bool { return row.numeric })
}

func (s *sample) leadingRows() int {
	return s.count(func(row sampleRow) bool { return row.leading })
}

// sized reports whether a row looks like a job's.
func (s *sample) sized(row sampleRow) bool {
	if s.sizesFirst {
		return row.leading
	}
	return row.numeric
}

func (s *sample) sizedRows() int {
	return s.count(s.sized)
}

func (s *sample) splitRows() int {
	if s.separator == spaces || !s.separator.quotes() {
		return 0 // Any sentence splits at spaces, and many a name at a colon.
	}
	return s.count(func(row sampleRow) bool { return len(row.cells) > 1 })
}

// merit ranks separators that all find numbers, as both do in "a;1,5": first by whether there is
// a header, then by whether the rows are equally long or line up with it.
func (s *sample) merit() (merit int) {
	first := slices.IndexFunc(s.rows, s.sized)
	if header := s.header(s.shape()); header >= 0 {
		merit, first = 2, header
	}
	if s.separator == lastColon && !s.sizesFirst && s.numericRows() == len(s.rows) {
		merit = 2 // A log needs no header, and the words of its first name must not pass for one.
	}
	if !slices.ContainsFunc(s.rows[first:], func(row sampleRow) bool { return len(row.cells) != len(s.rows[first].cells) }) || s.linesUp() {
		merit++
	}
	return merit
}

// linesUp reports whether the columns are aligned, and each cell stands under one heading.
func (s *sample) linesUp() bool {
	header := s.header(s.shape())
	if !s.separator.aligned() || header < 0 || len(s.rows[header].cells) < 2 || bytes.Contains(s.rows[header].text, []byte("\t")) {
		return false
	}
	spansOf := func(row sampleRow) []span { return spans(row.text, s.separator.split(row.text, nil)) }
	headings := spansOf(s.rows[header])
	return !slices.ContainsFunc(s.rows[header+1:], func(row sampleRow) bool {
		if len(row.cells) != len(headings) {
			return alignUnder(headings, row.text) == nil
		}
		for k, cell := range spansOf(row) {
			if k > 0 && cell.from < headings[k-1].to || k+1 < len(headings) && cell.to > headings[k+1].from {
				return true
			}
		}
		return false
	})
}
