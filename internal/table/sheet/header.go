package sheet

import (
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
)

// shape is what the rows of jobs have in common.
type shape struct {
	// name is the first column, which usually holds the names.
	name int
	// filled lists the later columns in which some job has something.
	filled []int
	// units says that some job's number has a unit.
	units bool
}

func (s *sample) shape() shape {
	widths := map[int]int{}
	usual := 0
	for _, row := range s.rows {
		if width := len(row.cells); s.sized(row) {
			if widths[width]++; widths[width] > widths[usual] {
				usual = width
			}
		}
	}
	var filled []int
	for column := range usual {
		if slices.ContainsFunc(s.rows, func(row sampleRow) bool {
			return s.sized(row) && len(row.cells) == usual && row.cells[column] != ""
		}) {
			filled = append(filled, column)
		}
	}
	if len(filled) == 0 {
		return shape{}
	}
	units := slices.ContainsFunc(s.rows[1:], func(row sampleRow) bool {
		return slices.ContainsFunc(row.cells[row.first+1:], func(text string) bool { return number.Is(text) && !isBare(text) }) &&
			!slices.ContainsFunc(row.cells[row.first+1:], isBare)
	})
	return shape{name: filled[0], filled: filled[1:], units: units || len(s.rows) == 1}
}

// header returns the index of the header among the rows, or -1. It prefers the earliest row that
// can be one: taking a job with a bad size for the header would lose that job without a word.
func (s *sample) header(jobs shape) int {
	if s.sizesFirst {
		return s.headerOverSizes()
	}
	partial := -1
	pastJobs := false
	for k, row := range s.rows {
		full, labels := row.covers(jobs), row.hasLabels(jobs)
		switch {
		case full && row.namesJobs(jobs) && (labels || len(row.after(jobs)) > 1 || row.cells[jobs.name] == ""):
			return k
		case full && row.numbersColumns(jobs):
			return k
		case full && labels && k == 0 && s.firstLooksLikeAJob(jobs):
			return -1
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
		// Over plain numbers, 4G and 5G are machines.
		return isBare(text) || jobs.units && number.Is(text) || number.IsAbsent(text) && (len(labels) == 1 || isBlankOrNaN(text))
	})
}

// isBlankOrNaN leaves out words such as "none" and "unknown", which may head one of many columns.
func isBlankOrNaN(text string) bool {
	return number.Usual.Size([]byte(text)).Fault == "" || strings.EqualFold(text, "nan") || strings.EqualFold(text, "null")
}

func isBare(text string) bool {
	c := number.Usual.Size([]byte(text))
	return c.Marks != 0 && c.Kind == number.Bare
}

// numbersColumns reports whether the row is a noun and then dates, or the numbers from 0 that
// pandas gives to columns with no name.
func (row sampleRow) numbersColumns(jobs shape) bool {
	for k, text := range row.after(jobs) {
		if !number.IsDate(text) && text != strconv.Itoa(k) {
			return false
		}
	}
	return len(row.after(jobs)) > 0 && heading.NamesThings(row.cells[jobs.name])
}

// outcomes are what a report says of a test in place of its time.
var outcomes = regexp.MustCompile(`(?i)^(skip(ped)?|pending|fail(ed|ure)?|error|timeout|timed out|new|todo|ignored|disabled|cancell?ed|not run|running|true|false)$`)

// firstLooksLikeAJob reports whether a first row such as "test_new,pending" is a job with no size.
func (s *sample) firstLooksLikeAJob(jobs shape) bool {
	row := s.rows[0]
	name, labels := row.cells[jobs.name], row.after(jobs)
	return len(labels) == 1 && name != "" && !heading.NamesThings(name) &&
		(outcomes.MatchString(labels[0]) || !heading.IsMeasure(labels[0]) && s.namedLikeTheRest(0))
}

// namedLikeTheRest reports whether a row's name starts or ends as all later ones do.
func (s *sample) namedLikeTheRest(k int) bool {
	name := s.rows[k].cells[s.rows[k].first]
	stem, extension := name[:strings.IndexAny(name, "_-/.:")+1], path.Ext(name)
	return k+1 < len(s.rows) && !slices.ContainsFunc(s.rows[k+1:], func(other sampleRow) bool {
		text := other.cells[other.first]
		return (len(stem) < 2 || !strings.HasPrefix(text, stem)) && (len(extension) < 2 || !strings.HasSuffix(text, extension))
	})
}

// headerOverSizes returns a row that is above the jobs and as long as they are: one that heads
// the sizes as such, or else the first.
func (s *sample) headerOverSizes() int {
	first := slices.IndexFunc(s.rows, s.sized)
	if first <= 0 {
		return -1
	}
	job := s.rows[first]
	fits := func(row sampleRow) bool { return len(row.cells) == len(job.cells) }
	if at := slices.IndexFunc(s.rows[:first], func(row sampleRow) bool {
		return fits(row) && heading.IsMeasure(row.cells[job.first]) && heading.NamesThings(row.cells[len(row.cells)-1])
	}); at >= 0 {
		return at
	}
	return slices.IndexFunc(s.rows[:first], func(row sampleRow) bool {
		over := row.cells[min(job.first, len(row.cells)-1)]
		return fits(row) && (!number.IsAbsent(over) && !outcomes.MatchString(over) || over == "" && (len(row.cells) > 2 || heading.NamesThings(row.cells[row.first])))
	})
}
