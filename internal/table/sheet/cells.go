package sheet

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/normlb/normlb/internal/table/number"
)

// separator is the byte between cells, or one of the other ways to split a row.
type separator byte

const (
	// gaps are two spaces or more, or tabs, so that a cell may hold a single space.
	gaps separator = 0
	// spaces are any white space.
	spaces separator = ' '
	// lastColon splits name:seconds, whose name may hold colons.
	lastColon separator = 1
	// firstGap splits a size from the name that follows it, which may hold spaces.
	firstGap separator = 2
	// wholeLine leaves each line as one name.
	wholeLine separator = 3
)

// quotes reports whether a cell can be quoted.
func (s separator) quotes() bool {
	return s < lastColon || s > wholeLine
}

func (s separator) aligned() bool {
	return s == gaps || s == spaces
}

// cell is a part of a row's text. It holds no pointer, which keeps splitting cheap.
type cell struct {
	start, end int32
	quoted     bool
	// exact is a cell of a format that has undone its own quoting.
	exact bool
}

func newCell(start, end int, quoted bool) cell {
	return cell{start: int32(start), end: int32(end), quoted: quoted}
}

// bytes returns the cell's content, with any quotes in it still doubled.
func (c cell) bytes(row []byte) []byte {
	return row[c.start:c.end]
}

// text returns the content. Spaces at its ends count only inside quotes.
func (c cell) text(row []byte) string {
	if c.exact {
		return string(c.bytes(row))
	} else if c.quoted {
		return strings.ReplaceAll(string(c.bytes(row)), `""`, `"`)
	}
	return string(number.Trim(c.bytes(row)))
}

func (c cell) empty(row []byte) bool {
	return len(number.Trim(c.bytes(row))) == 0
}

// split appends the cells of a row to cells[:0]. It stops at maxCells.
func (s separator) split(row []byte, cells []cell) []cell {
	cells = cells[:0]
	if !s.quotes() {
		return s.splitOnce(row, cells)
	}
	if s.aligned() {
		row = bytes.TrimRight(row, " \t")
	}
	for at := 0; at <= len(row) && len(cells) < maxCells; at++ {
		at = s.skipPadding(row, at)
		start := at
		if at < len(row) && row[at] == '"' {
			closing := closingQuote(row, at+1)
			at = s.cellEnd(row, min(closing+1, len(row)))
			if closing < len(row) && len(number.Trim(row[closing+1:at])) == 0 {
				cells = append(cells, newCell(start+1, closing, true))
				continue
			}
		}
		at = s.cellEnd(row, at)
		cells = append(cells, newCell(start, at, false))
	}
	return cells
}

var endsInClock = regexp.MustCompile(`:( *\d+:[0-5]\d:[0-5]\d| +\d+:[0-5]\d)(\.\d+)?\s*$`)

func (s separator) splitOnce(row []byte, cells []cell) []cell {
	at := -1
	switch s {
	case lastColon:
		at = bytes.LastIndexByte(row, ':')
		if before := bytes.TrimRight(row[:max(at, 0)], "0123456789 "); len(before) < at && bytes.HasSuffix(before, []byte(":")) {
			if clock := endsInClock.FindIndex(row); clock != nil {
				at = clock[0]
			}
		}
	case firstGap:
		if end := spaces.cellEnd(row, s.skipPadding(row, 0)); end < len(row) {
			at = end
		}
	}
	if at < 0 {
		return append(cells, newCell(0, len(row), false))
	}
	return append(cells, newCell(0, at, false), newCell(at+1, len(row), false))
}

// maxCells is more than any table or sheet has in a row. It bounds the memory that one row takes.
const maxCells = 1 << 16

// endsInQuotes reports whether a quoted cell goes on past the end of a line, given whether one
// was open at its start.
func (s separator) endsInQuotes(line []byte, open bool) bool {
	if !s.quotes() || bytes.IndexByte(line, '"') < 0 {
		return open
	}
	for at := 0; at <= len(line); at = s.cellEnd(line, at) + 1 {
		if !open {
			if at = s.skipPadding(line, at); at == len(line) || line[at] != '"' {
				continue
			}
			at++
		}
		if at, open = closingQuote(line, at)+1, false; at > len(line) {
			return true
		}
	}
	return false
}

func (s separator) skipPadding(row []byte, at int) int {
	for at < len(row) && (row[at] == ' ' || row[at] == '\t' && s != '\t') {
		at++
	}
	return at
}

// cellEnd returns the index of the next separator, or len(row).
func (s separator) cellEnd(row []byte, at int) int {
	if !s.aligned() {
		for at < len(row) && row[at] != byte(s) {
			at++
		}
		return at
	}
	for ; at < len(row); at++ {
		if row[at] == '\t' || row[at] == ' ' && (s == spaces || at+1 == len(row) || row[at+1] == ' ' || row[at+1] == '\t') {
			break
		}
	}
	return at
}

// closingQuote returns the index of the first quote that is not doubled, or len(row).
func closingQuote(row []byte, at int) int {
	for ; at < len(row); at++ {
		if row[at] == '"' {
			if at+1 == len(row) || row[at+1] != '"' {
				return at
			}
			at++
		}
	}
	return len(row)
}

// span is where a cell shows on a screen, in characters.
type span struct{ from, to int }

func spans(row []byte, cells []cell) []span {
	const tabStop = 8
	shown := make([]span, len(cells))
	at, column := 0, 0
	advance := func(to int32) int {
		for ; at < int(to); at++ {
			if row[at] == '\t' {
				column += tabStop - column%tabStop
			} else if utf8.RuneStart(row[at]) {
				column++
			}
		}
		return column
	}
	for k, c := range cells {
		shown[k] = span{advance(c.start), advance(c.end)}
	}
	return shown
}

// alignUnder splits a row of aligned columns by which heading each word stands under, since an
// empty cell there is only more spaces. It returns nil unless every word has exactly one place.
func alignUnder(headings []span, row []byte) []cell {
	words := spaces.split(row, nil)
	cells := make([]cell, len(headings))
	column := 0
	for k, word := range spans(row, words) {
		if column == 0 && word.to <= headings[1].from {
			switch {
			case k == 0:
				cells[0] = words[0]
			case words[k].start == cells[0].end+1 && row[cells[0].end] == ' ' && !isBare(string(words[k].bytes(row))):
				cells[0].end = words[k].end
			default:
				return nil
			}
			continue
		}
		if last := &cells[len(cells)-1]; last.end > 0 && words[k].start == last.end+1 && !number.Is(last.text(row)) {
			last.end = words[k].end // Text in the last column may go on, as a relocating shard's node does.
			continue
		}
		skip := slices.IndexFunc(headings[column+1:], func(h span) bool { return h.to > word.from })
		if k == 0 || skip < 0 {
			return nil
		}
		column += 1 + skip
		if word.to <= headings[column].from || column+1 < len(headings) && word.to > headings[column+1].from {
			return nil
		}
		cells[column] = words[k]
	}
	return cells
}
