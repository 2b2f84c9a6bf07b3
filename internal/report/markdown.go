package report

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// A summary must fit into a comment on a pull request, which GitHub limits to 65,536 characters.
const (
	markdownRows = 20
	longestCell  = 200
)

// Markdown writes a summary for a pull request or a chat, in GitHub's dialect: the answer, what
// stands in its way, and the first rows of each list.
//
// Users' text that could be taken for markup, a link, an emoji or a mention is set as code.
func Markdown(w io.Writer, r *Report) error {
	var out strings.Builder
	fmt.Fprintf(&out, "### %s\n\n", prose(r.answer()))
	for _, text := range append([]string{r.verdict(), r.turnover(), r.change()}, r.remarks()...) {
		if text != "" {
			fmt.Fprintf(&out, "- %s\n", prose(text))
		}
	}
	fmt.Fprintf(&out, "- %s. %s\n", r.shape(), prose(r.stop()))
	for _, warning := range r.Warnings[:min(len(r.Warnings), markdownRows)] {
		fmt.Fprintf(&out, "- Warning: %s\n", prose(shorten(Printable(warning), 2*longestCell)))
	}
	for _, l := range slices.Concat(r.troubleLists(), []list{r.budgetList(), r.kindList(), r.heldList()}) {
		if len(l.Rows) > 0 {
			fmt.Fprintf(&out, "\n**%s**\n\n%s", l.Title, l.markdown())
		}
	}
	for _, l := range []list{r.droppedList(), r.lossList(), r.moveLimitList(), r.resourceList(), r.machineList(), r.stepList(r.Steps)} {
		if len(l.Rows) > 0 {
			fmt.Fprintf(&out, "\n<details><summary>%s</summary>\n\n%s\n</details>\n", l.Title, l.markdown())
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func (l list) markdown() string {
	var out strings.Builder
	if l.Lead != "" {
		out.WriteString(prose(l.Lead) + "\n\n")
	}
	row := func(cell func(c int) string) {
		for c := range l.Columns {
			out.WriteString("| " + cell(c) + " ")
		}
		out.WriteString("|\n")
	}
	row(func(c int) string { return l.Columns[c].Heading })
	row(func(c int) string {
		return map[content]string{aName: "---", aFigure: "--:", aPhrase: "---"}[l.Columns[c].Holds]
	})
	for _, cells := range l.Rows[:min(len(l.Rows), markdownRows)] {
		row(func(c int) string {
			text := shorten(cells[c], longestCell)
			if l.Columns[c].Holds == aName {
				return inCell.Replace(code(text))
			}
			return inCell.Replace(prose(text))
		})
	}
	if l.Total != nil {
		row(func(c int) string { return l.Total[c] })
	}
	if hidden := len(l.Rows) - markdownRows; hidden > 0 {
		fmt.Fprintf(&out, "\n… and %s more.\n", count(hidden))
	}
	return out.String()
}

// inCell keeps a bar from ending a cell. Parsers differ on a bar after a backslash, so that one is
// spelt out as Printable would.
var inCell = strings.NewReplacer(`\|`, `\\x7c`, "|", `\|`)

var (
	// plainWord has no meaning in Markdown or on GitHub: a point stands only between digits or at the end.
	plainWord = regexp.MustCompile(`^[("]*(?:<1%|(?:\pN[.,]\pN|[\pL\pN/%±…='+-])*)[)"]*[.,:;]?$`)
	backticks = regexp.MustCompile("`+")
)

// prose sets as code each word of a sentence that might be more than text. The sentence must begin
// with normlb's own words, or stand in a cell.
func prose(text string) string {
	words := strings.Split(Printable(text), " ")
	for n, word := range words {
		if !plainWord.MatchString(word) {
			inner := strings.TrimRight(word, ".,:;")
			words[n] = code(inner) + word[len(inner):]
		}
	}
	return strings.Join(words, " ")
}

// code returns printable text as a code span, fenced by more backticks than it holds in a row.
func code(text string) string {
	if strings.TrimSpace(text) == "" {
		return ""
	}
	fence := "`"
	for _, run := range backticks.FindAllString(text, -1) {
		fence = max(fence, run+"`")
	}
	// A parser takes one space off each end, if both have one.
	if len(fence) > 1 || strings.HasPrefix(text, " ") {
		text = " " + text + " "
	}
	return fence + text + fence
}
