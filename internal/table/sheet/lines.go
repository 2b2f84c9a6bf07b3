package sheet

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"regexp"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/table/number"
)

const (
	// MaxRowBytes has room for a header of 10,000 names of full length.
	MaxRowBytes = 16 << 20
	// maxSkipped bounds the bytes of blank rows and comments. Each counts as at least minSkipped,
	// which leaves room for a whole sheet's rows: Excel may save them all as bare separators.
	maxSkipped = 64 << 20
	minSkipped = 32
)

// lines yields the rows of a text that hold something, without blank rows, rules, comments and
// a database's footer.
type lines struct {
	// text is the current row, without its line end. It is valid until the next call of next.
	text []byte
	// number is the line on which the current row starts, from 1.
	number int
	// err says why next returned false, unless the text simply ended.
	err error
	// unclosed says that err is about a quote, which another separator may read differently.
	unclosed bool
	// comment, if set, is called for each comment.
	comment func(text []byte)
	// rule is the last line of dashes, and ruleLine its number.
	rule     []byte
	ruleLine int

	input     *source.Text
	name      string
	scanner   *bufio.Scanner
	separator separator
	line      int
	skipped   int64
	joined    []byte
	// exact says that every line below the first which is not empty is a row.
	exact bool
	// ended says that a footer has been seen.
	ended bool
}

func (f *Sheet) lines(s separator) (*lines, error) {
	input, err := f.text()
	if err != nil {
		return nil, err
	}
	scanner := bufio.NewScanner(input)
	scanner.Buffer(make([]byte, 1<<16), MaxRowBytes)
	scanner.Split(new(lineSplitter).split)
	return &lines{input: input, name: f.Name, scanner: scanner, separator: s, skipped: f.budget.skipped, exact: f.Version >= 2}, nil
}

func (r *lines) next() bool {
	for r.scan() {
		line := r.scanner.Bytes()
		r.number, r.text = r.line, trimLineEnd(line)
		if r.separator == '|' {
			r.text = plainBars(r.text)
		}
		switch guessing := !r.exact || r.line == 1; {
		case len(r.text) == 0, guessing && (isBlank(r.text) || r.isFooter()):
			if bytes.Contains(r.text, []byte("--")) {
				r.rule, r.ruleLine = append(r.rule[:0], r.text...), r.line
			}
		case guessing && isComment(r.text, r.separator):
			if r.comment != nil {
				r.comment(r.text)
			}
		case r.separator.endsInQuotes(r.text, false):
			return r.join(line)
		default:
			return true
		}
		if r.skipped += int64(max(len(line), minSkipped)); r.skipped > maxSkipped {
			r.err = diagnose.Errorf(r.name, "goes past the limit of %d MiB or %s rows of blanks and comments; remove them", maxSkipped>>20, diagnose.Count(maxSkipped/minSkipped))
			return false
		}
	}
	return false
}

// join adds lines to a row until its quotes are closed.
func (r *lines) join(line []byte) bool {
	const maxLines = 2048
	r.joined = append(r.joined[:0], line...)
	for r.line-r.number < maxLines && len(r.joined) < MaxRowBytes && r.scan() {
		r.joined = append(r.joined, r.scanner.Bytes()...)
		if !r.separator.endsInQuotes(trimLineEnd(r.scanner.Bytes()), true) {
			r.text = trimLineEnd(r.joined)
			return true
		}
	}
	if r.err == nil {
		r.unclosed = true
		r.err = diagnose.Errorf(fmt.Sprintf("%s: row %d", r.name, r.number), "%s", unclosedQuote)
	}
	return false
}

const unclosedQuote = `a quote is opened and not closed; close it, and write a quote inside a cell as ""`

func (r *lines) scan() bool {
	if r.scanner.Scan() {
		r.line++
		// After a failed read the scanner still yields what it holds, which may be half a row.
		r.err = r.scanner.Err()
		return r.err == nil
	}
	if r.err = r.scanner.Err(); errors.Is(r.err, bufio.ErrTooLong) {
		r.err = diagnose.Errorf(fmt.Sprintf("%s: row %d", r.name, r.line+1), "is longer than the limit of %d MiB; is this a table of jobs?", MaxRowBytes>>20)
	}
	return false
}

// lineSplitter splits after LF, CRLF or CR.
type lineSplitter struct {
	// searched is how much of an unfinished line is known to hold no line end.
	searched int
}

func (s *lineSplitter) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := s.searched + lineEnd(data[s.searched:])
	switch {
	case end+1 < len(data) && data[end] == '\r' && data[end+1] == '\n':
		end += 2
	case end+1 < len(data), end < len(data) && data[end] == '\n':
		end++
	case atEOF && len(data) > 0:
		end = len(data)
	default:
		s.searched = end
		return 0, nil, nil
	}
	s.searched = 0
	return end, data[:end], nil
}

// lineEnd returns the index of the first CR or LF, or len(data). It looks through a window, or a
// file with only one of the two would be searched to its end for the other on every line.
func lineEnd(data []byte) int {
	const window = 512
	for at := 0; at < len(data); at += window {
		part := data[at:min(at+window, len(data))]
		feed := bytes.IndexByte(part, '\n')
		if feed >= 0 {
			part = part[:feed]
		}
		if ret := bytes.IndexByte(part, '\r'); ret >= 0 {
			return at + ret
		}
		if feed >= 0 {
			return at + feed
		}
	}
	return len(data)
}

func trimLineEnd(line []byte) []byte {
	for len(line) > 0 && (line[len(line)-1] == '\n' || line[len(line)-1] == '\r') {
		line = line[:len(line)-1]
	}
	return line
}

// isBlank accepts a row of empty cells, and a rule drawn under a header.
func isBlank(line []byte) bool {
	if len(line) > 0 && line[0] >= 'A' && line[0] <= 'z' {
		return false
	}
	if bytes.HasPrefix(bytes.TrimLeft(line, " |"), []byte("\xe2")) && len(bytes.TrimFunc(line, isBoxDrawing)) == 0 {
		return true
	}
	rest := bytes.TrimLeft(line, " \t,;|\"\x1a")
	if len(number.Trim(rest)) == 0 {
		return bytes.Count(line, []byte(`"`))%2 == 0 // An odd quote opens a cell of several lines.
	}
	return len(bytes.TrimLeft(line, " \t|-=+:")) == 0 && (bytes.Contains(line, []byte("--")) || bytes.Contains(line, []byte("==")))
}

// isComment accepts "# text" and a Markdown code fence. "#12,5" is a job.
func isComment(line []byte, s separator) bool {
	line = number.Trim(line)
	if len(line) == 0 || line[0] != '#' {
		return bytes.HasPrefix(line, []byte("```"))
	}
	rest := bytes.TrimLeft(line, "#")
	return len(rest) == 0 || rest[0] == ' ' || len(s.split(line, nil)) == 1
}

func isBoxDrawing(r rune) bool {
	return r == ' ' || r == '|' || r >= '─' && r <= '╿'
}

// plainBars replaces the bars that are drawn between cells.
func plainBars(line []byte) []byte {
	for _, bar := range [...]string{"│", "┃"} {
		if bytes.Contains(line, []byte(bar)) {
			line = bytes.ReplaceAll(line, []byte(bar), []byte("|"))
		}
	}
	return line
}

var (
	// footer is the count of rows from psql in any language, sqlcmd, MySQL or Oracle.
	footer = regexp.MustCompile(`^(\(\d+ \pL+( affected)?\)|\d+ rows? (in set|selected)[^;\t|]*)[\s,;]*$`)
	timing = regexp.MustCompile(`^Time: [\d.,]+ ms( \(.*\))?$`)
)

func (r *lines) isFooter() bool {
	if r.ended && timing.Match(r.text) {
		return true
	}
	first := r.text[0]
	r.ended = (first == '(' || first <= '9' && bytes.Contains(r.text, []byte(" row"))) && footer.Match(r.text)
	return r.ended
}
