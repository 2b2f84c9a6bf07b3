package report

import (
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rivo/uniseg"
	"golang.org/x/term"
)

// screen is what is known of the place that text is written to.
type screen struct {
	terminal, color bool
	width           int
}

// defaultWidth serves pipes, and terminals that do not tell their size.
const defaultWidth = 80

func screenOf(w io.Writer) screen {
	file, ok := w.(interface{ Fd() uintptr })
	if !ok || !term.IsTerminal(int(file.Fd())) {
		return screen{width: defaultWidth}
	}
	width, _, err := term.GetSize(int(file.Fd()))
	if err != nil || width <= 0 {
		width = defaultWidth
	}
	return screen{terminal: true, color: os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb", width: width}
}

// shown is how many rows of a list are printed. Only a terminal gets fewer than all.
func (s screen) shown(all, most int) int {
	if s.terminal {
		return min(all, most)
	}
	return all
}

// shorten fits a name into the given cells of a terminal. A pipe gets it whole.
func (s screen) shorten(text string, cells int) string {
	if s.terminal {
		return shorten(text, cells)
	}
	return text
}

// style is an ANSI "select graphic rendition" code.
type style string

const (
	bold  style = "1"
	faint style = "2"
	red   style = "1;31"
	green style = "32"
	cyan  style = "36"
)

func (s screen) paint(st style, text string) string {
	if !s.color || text == "" {
		return text
	}
	return "\x1b[" + string(st) + "m" + text + "\x1b[0m"
}

var styleCode = regexp.MustCompile("\x1b\\[[0-9;]*m")

// rows is how many rows a painted line takes once the terminal has wrapped it.
func (s screen) rows(line string) int {
	return max(1, (width(styleCode.ReplaceAllString(line, ""))+s.width-1)/s.width)
}

// Printable returns text with whatever a terminal would act on spelt out as a Go escape: control
// codes, line breaks, changes of writing direction and bytes that are not UTF-8.
func Printable(text string) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, active) {
		return text
	}
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if active(r) || r == utf8.RuneError && size == 1 {
			quoted := strconv.QuoteToASCII(text[:size])
			out.WriteString(quoted[1 : len(quoted)-1])
		} else {
			out.WriteString(text[:size])
		}
		text = text[size:]
	}
	return out.String()
}

func active(r rune) bool {
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// width is the number of terminal cells that printable text takes.
func width(text string) int {
	if !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
		return len(text)
	}
	return uniseg.StringWidth(text)
}

// shorten fits printable text into the given cells. It cuts the middle, because generated names
// tend to share their start and differ at their end.
func shorten(text string, cells int) string {
	total := width(text)
	if total <= cells {
		return text
	}
	headCells := (cells - 1) / 2
	tailCells := cells - 1 - headCells
	var head, tail strings.Builder
	at := 0
	for graphemes := uniseg.NewGraphemes(text); graphemes.Next(); {
		switch {
		case at+graphemes.Width() <= headCells:
			head.WriteString(graphemes.Str())
		case total-at <= tailCells:
			tail.WriteString(graphemes.Str())
		}
		at += graphemes.Width()
	}
	return head.String() + "…" + tail.String()
}

// grid is a block of printable cells, laid out in aligned columns.
type grid struct {
	// align has an 'l' or an 'r' for each column.
	align string
	rows  [][]string
}

func (g *grid) add(cells ...string) {
	g.rows = append(g.rows, cells)
}

func (g *grid) widths() []int {
	widths := make([]int, len(g.align))
	for _, row := range g.rows {
		for c, cell := range row {
			widths[c] = max(widths[c], width(cell))
		}
	}
	return widths
}

// fit shortens the widest columns among the first ones, until those fit a terminal's width.
func (g *grid) fit(s screen, columns int) {
	const narrowest = 8
	if !s.terminal {
		return
	}
	widths := g.widths()[:columns]
	excess := 2*(len(widths)-1) - s.width
	for _, w := range widths {
		excess += w
	}
	for ; excess > 0 && slices.Max(widths) > narrowest; excess-- {
		widths[slices.Index(widths, slices.Max(widths))]--
	}
	for _, row := range g.rows {
		for c := range widths {
			row[c] = shorten(row[c], widths[c])
		}
	}
}

// lines returns the rows, all padded to the same width.
func (g *grid) lines() []string {
	widths := g.widths()
	lines := make([]string, len(g.rows))
	for n, row := range g.rows {
		cells := make([]string, len(row))
		for c, cell := range row {
			padding := strings.Repeat(" ", widths[c]-width(cell))
			if g.align[c] == 'r' {
				cells[c] = padding + cell
			} else {
				cells[c] = cell + padding
			}
		}
		lines[n] = strings.Join(cells, "  ")
	}
	return lines
}
