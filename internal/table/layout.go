package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
)

// layout says where the parts of a table are. Columns count from 0 and rows from 1.
type layout struct {
	separator separator
	// firstRow is the first row below the header and the titles.
	firstRow int
	// name and current are columns; current is -1 if there is none.
	name, current int
	// sizes are the columns of sizes, and headings their names.
	sizes    []int
	headings []string
	// wordy are the columns of sizes that start with no number, while others do.
	wordy []int
	// unused are the columns before width that have no heading.
	unused []int
	// width is the number of cells that each row needs.
	width int
	// spans are where the header's cells stand, if the columns are aligned.
	spans   []span
	notices []string
}

func (f *File) findLayout() (*layout, error) {
	s, err := f.findSeparator()
	if err != nil {
		return nil, err
	}
	if len(s.rows) > 0 && separatorLine.Match(s.rows[0].text) {
		s.rows = s.rows[1:]
	}
	jobs := s.shape()
	l := &layout{separator: s.separator, name: jobs.name, current: -1}
	start := s.header(jobs)
	if start >= 0 {
		err = f.useHeader(l, s, s.rows[start])
	} else {
		start, err = f.useNoHeader(l, s, jobs)
	}
	if err != nil {
		return nil, err
	}
	for _, title := range s.rows[:start] {
		l.notices = append(l.notices, fmt.Sprintf("%s: %s is taken as a title and left out", f.at(title.number), diagnose.Quote(title.cells[title.first])))
	}
	return l, nil
}

var remarkHeading = regexp.MustCompile(`(?i)^(notes?|remarks?|comments?|description)$`)

func (f *File) useHeader(l *layout, s *sample, header sampleRow) error {
	var mistakes diagnose.List
	l.name = s.nameColumn(header, l.name)
	l.firstRow, l.width = header.number+1, l.name+1
	first := map[string]int{}
	for column, heading := range header.cells {
		if heading == "" || column == l.name {
			continue
		}
		l.width = max(l.width, column+1)
		switch {
		case strings.EqualFold(heading, CurrentColumn):
			heading, l.current = CurrentColumn, column
		case remarkHeading.MatchString(heading) && !s.hasNumbers(column):
			l.notices = append(l.notices, fmt.Sprintf("%s: column %d: %s holds no sizes, so it is left out", f.source.Name, column+1, diagnose.Quote(heading)))
		default:
			l.sizes, l.headings = append(l.sizes, column), append(l.headings, heading)
			if !s.hasNumbers(column) && s.numericRows() > 0 {
				l.wordy = append(l.wordy, column)
			}
		}
		switch earlier, repeated := first[heading]; {
		case repeated:
			mistakes.Addf(f.atCell(header.number, column), "the heading %s is repeated from column %d; rename or remove one of them", diagnose.Quote(heading), earlier+1)
		case len(heading) > MaxName:
			mistakes.Addf(f.atCell(header.number, column), "the heading is longer than the limit of %s bytes; shorten it", diagnose.Count(MaxName))
		default:
			first[heading] = column
		}
	}
	for column, heading := range header.cells[:l.width] {
		if heading == "" && column != l.name {
			l.unused = append(l.unused, column)
		}
	}
	if len(l.sizes) == 0 {
		mistakes.Addf(f.at(header.number), "the header has no column of sizes; add one after the job names")
	}
	if l.separator.aligned() && l.name == 0 {
		l.spans = spans(header.text, l.separator.split(header.text, nil))
	}
	return mistakes.Err()
}

// nameColumn returns the column headed job, wherever it stands. Otherwise the names come first,
// unless the current machines do.
func (s *sample) nameColumn(header sampleRow, first int) int {
	if named := slices.IndexFunc(header.cells, func(text string) bool { return strings.EqualFold(text, "job") }); named >= 0 {
		return named
	}
	if !strings.EqualFold(header.cells[first], CurrentColumn) {
		return first
	}
	for column := first + 1; column < len(header.cells); column++ {
		if header.cells[column] != "" && !s.hasNumbers(column) {
			return column
		}
	}
	return min(first+1, len(header.cells)-1)
}

// useNoHeader lays out names and one column of sizes, and returns the index of the first job.
func (f *File) useNoHeader(l *layout, s *sample, jobs shape) (int, error) {
	start := slices.IndexFunc(s.rows, func(row sampleRow) bool { return len(row.cells) > 1 })
	switch {
	case start < 0 && s.err != nil:
		return 0, s.err
	case len(s.rows) == 0:
		return 0, diagnose.Errorf(f.source.Name, "is empty; give each job a row with its name and size")
	case start < 0:
		return 0, diagnose.Errorf(f.at(s.rows[0].number), "has one column; put each job's name first, then a comma and its size")
	case len(jobs.filled) > 1:
		return 0, diagnose.Errorf(f.at(s.rows[start].number), `there is no header; above the first job, put a row that starts with "job" and names each column's machine`)
	}
	l.firstRow = s.rows[start].number
	l.sizes, l.headings = []int{jobs.name + 1}, []string{""}
	if len(jobs.filled) == 1 {
		l.sizes = jobs.filled
	}
	l.width = l.sizes[0] + 1
	for column := range l.sizes[0] {
		if column != l.name {
			l.unused = append(l.unused, column)
		}
	}
	return start, nil
}
