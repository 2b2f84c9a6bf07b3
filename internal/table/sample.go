package table

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

const (
	// A sample ends at sampleRows rows, or at sampleBytes once it has minSampleRows.
	sampleRows    = 50
	minSampleRows = 5
	sampleBytes   = 1 << 16
)

// separators are in order of preference: the earlier ones are less likely to occur inside a cell.
var separators = []separator{'\t', ';', gaps, ',', '|', spaces}

// sample is the start of a table as one separator splits it.
type sample struct {
	separator separator
	rows      []sampleRow
	// err is why the sample ends early, if it does.
	err error
}

type sampleRow struct {
	number int
	text   []byte
	cells  []string
	// first is the first cell that is not empty.
	first int
	// numeric says that a later cell holds a number.
	numeric bool
}

var separatorLine = regexp.MustCompile(`(?i)^"?sep=([[:punct:]\t ])"?[,;\t]*$`)

// findSeparator returns the sample of the separator that makes most sense of the text.
func (f *File) findSeparator() (*sample, error) {
	samples := make([]*sample, len(separators))
	most := 0
	for k, candidate := range separators {
		s, err := f.sample(candidate)
		if err != nil {
			return nil, err
		}
		if len(s.rows) > 0 {
			if declared := separatorLine.FindSubmatch(s.rows[0].text); declared != nil && declared[1][0] != '"' {
				return f.sample(separator(declared[1][0]))
			}
		}
		samples[k], most = s, max(most, s.numericRows())
	}
	if most == 0 {
		// No separator finds a number, so the table is wrong. Choose the one that explains it best.
		return slices.MaxFunc(samples, func(a, b *sample) int { return a.splitRows() - b.splitRows() }), nil
	}
	samples = slices.DeleteFunc(samples, func(s *sample) bool { return 2*s.numericRows() < most })
	return slices.MaxFunc(samples, func(a, b *sample) int { return a.merit() - b.merit() }), nil
}

func (f *File) sample(candidate separator) (*sample, error) {
	r, err := f.rows(candidate)
	if err != nil {
		return nil, err
	}
	s := &sample{separator: candidate}
	for size := 0; len(s.rows) < sampleRows && (len(s.rows) < minSampleRows || size < sampleBytes) && r.next(); size += len(r.text) {
		s.rows = append(s.rows, newSampleRow(r))
	}
	if r.err != nil && !r.unclosed {
		return nil, r.err
	}
	s.err = r.err
	return s, nil
}

func newSampleRow(r *rows) sampleRow {
	row := sampleRow{number: r.number, text: bytes.Clone(r.text)}
	padded := false
	for _, c := range r.separator.split(r.text, nil) {
		text := string(trim([]byte(c.text(r.text))))
		row.cells = append(row.cells, text)
		// "a,  1,  2" has gaps, but they only pad another separator.
		padded = padded || !c.quoted && text != "" && strings.ContainsAny(text[len(text)-1:], ",;|")
	}
	row.first = max(0, slices.IndexFunc(row.cells, func(text string) bool { return text != "" }))
	if padded && (r.separator.aligned() || r.separator == '\t' && strings.HasSuffix(row.cells[0], ",")) {
		return row
	}
	row.numeric = slices.ContainsFunc(row.cells[row.first+1:], func(text string) bool { return isNumber([]byte(text)) })
	return row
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

func (s *sample) hasNumbers(column int) bool {
	return s.count(func(row sampleRow) bool { return column < len(row.cells) && isNumber([]byte(row.cells[column])) }) > 0
}

func (s *sample) splitRows() int {
	if s.separator == spaces {
		return 0 // Any sentence splits at spaces.
	}
	return s.count(func(row sampleRow) bool { return len(row.cells) > 1 })
}

// merit ranks separators that all find numbers, as both do in "a;1,5": first by whether there is
// a header, then by whether the rows are equally long.
func (s *sample) merit() (merit int) {
	first := slices.IndexFunc(s.rows, func(row sampleRow) bool { return row.numeric })
	if header := s.header(s.shape()); header >= 0 {
		merit, first = 2, header
	}
	if !slices.ContainsFunc(s.rows[first:], func(row sampleRow) bool { return len(row.cells) != len(s.rows[first].cells) }) {
		merit++
	}
	return merit
}

// shape is what the rows of jobs have in common.
type shape struct {
	// name is the column of names.
	name int
	// filled lists the later columns in which some job has something.
	filled []int
}

func (s *sample) shape() shape {
	widths := map[int]int{}
	usual := 0
	for _, row := range s.rows {
		if width := len(row.cells); row.numeric {
			if widths[width]++; widths[width] > widths[usual] {
				usual = width
			}
		}
	}
	var filled []int
	for column := range usual {
		if slices.ContainsFunc(s.rows, func(row sampleRow) bool {
			return row.numeric && len(row.cells) == usual && row.cells[column] != ""
		}) {
			filled = append(filled, column)
		}
	}
	if len(filled) == 0 {
		return shape{}
	}
	return shape{name: filled[0], filled: filled[1:]}
}

// header returns the index of the header among the rows, or -1. It prefers the earliest row that
// can be one: taking a job with a bad size for the header would lose that job without a word.
func (s *sample) header(jobs shape) int {
	partial := -1
	pastJobs := false
	for k, row := range s.rows {
		full, labels := row.covers(jobs), row.hasLabels(jobs)
		switch {
		case full && row.namesJobs(jobs) && (labels || len(row.after(jobs)) > 1 || row.cells[jobs.name] == ""):
			return k
		case full && labels:
			// A title can look like a header, but then the real one follows.
			if k+1 == len(s.rows) || !s.rows[k+1].hasLabels(jobs) || !s.rows[k+1].namesJobs(jobs) {
				return k
			}
		case full && row.numeric && row.text[0] != '#':
			return partial
		case labels && !pastJobs:
			partial = k
		}
		pastJobs = pastJobs || row.numeric && partial >= 0
	}
	return partial
}

// covers reports whether the row has something in every column that the jobs use.
func (row sampleRow) covers(jobs shape) bool {
	return len(row.cells) > jobs.name+1 && !slices.ContainsFunc(jobs.filled, func(column int) bool {
		return column >= len(row.cells) || row.cells[column] == ""
	})
}

var jobHeading = regexp.MustCompile(`(?i)^((job|task)s?([ _-]?(name|id))?|names?|id|)$`)

// namesJobs reports whether the cell above the names says so, or is left empty.
func (row sampleRow) namesJobs(jobs shape) bool {
	return jobHeading.MatchString(row.cells[jobs.name])
}

// after returns the cells after the name that are not empty.
func (row sampleRow) after(jobs shape) []string {
	cells := row.cells[min(jobs.name+1, len(row.cells)):]
	return slices.DeleteFunc(slices.Clone(cells), func(text string) bool { return text == "" })
}

// hasLabels reports whether the cells after the name are words, rather than sizes good or bad.
func (row sampleRow) hasLabels(jobs shape) bool {
	labels := row.after(jobs)
	if len(labels) == 1 && !row.namesJobs(jobs) {
		// With one column the header is optional, and "30s" or "#REF!" is a first job's bad size.
		if first := []rune(labels[0])[0]; !unicode.IsLetter(first) && !strings.ContainsRune("([", first) {
			return false
		}
	}
	return len(labels) > 0 && !slices.ContainsFunc(labels, func(text string) bool {
		_, seen, complaint := parseSize([]byte(text), point)
		return seen != 0 || complaint == "" || strings.EqualFold(text, "nan")
	})
}
