// Package diagnose collects what is wrong with a user's input, so that one run reports several
// mistakes, and words the parts that such messages share.
package diagnose

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/agext/levenshtein"
)

// maxMistakes fills about half a screen. Later mistakes mostly repeat the earlier ones.
const maxMistakes = 10

// Mistake is one thing that is wrong with the input.
type Mistake struct {
	// Where is a place in a file, or a field such as spec.jobs[3].size.
	Where string
	// What says what is wrong, and what to do about it.
	What string
}

func (m Mistake) String() string {
	if m.Where == "" {
		return m.What
	}
	return m.Where + ": " + m.What
}

// Error is input that its author has to change: trying again cannot help.
type Error struct {
	Mistakes []Mistake
	// More says that there are mistakes beyond the listed ones.
	More bool
}

// Lines returns one line for each mistake.
func (e *Error) Lines() []string {
	lines := make([]string, 0, len(e.Mistakes)+1)
	for _, m := range e.Mistakes {
		lines = append(lines, m.String())
	}
	if e.More {
		lines = append(lines, "there are more mistakes; mend these first")
	}
	return lines
}

func (e *Error) Error() string {
	return strings.Join(e.Lines(), "\n")
}

// Errorf returns an *Error with one mistake.
func Errorf(where, format string, args ...any) error {
	return &Error{Mistakes: []Mistake{{Where: where, What: fmt.Sprintf(format, args...)}}}
}

// List gathers mistakes up to a cap. The zero value is empty.
type List struct {
	found Error
}

// Addf records a mistake.
func (l *List) Addf(where, format string, args ...any) {
	if len(l.found.Mistakes) == maxMistakes {
		l.found.More = true
		return
	}
	l.found.Mistakes = append(l.found.Mistakes, Mistake{Where: where, What: fmt.Sprintf(format, args...)})
}

// Add records the mistakes of another list.
func (l *List) Add(other *List) {
	for _, m := range other.found.Mistakes {
		l.Addf(m.Where, "%s", m.What)
	}
	l.found.More = l.found.More || other.found.More
}

// Full reports whether looking for further mistakes is pointless.
func (l *List) Full() bool {
	return l.found.More
}

// Err returns the mistakes as an *Error, or nil if there are none.
func (l *List) Err() error {
	if len(l.found.Mistakes) == 0 {
		return nil
	}
	return &l.found
}

// Quote shows a user's text in a message: quoted, with control codes escaped, and cut short.
func Quote(text string) string {
	const longest = 80
	if runes := []rune(text[:min(len(text), 4*longest+1)]); len(runes) > longest {
		text = string(runes[:longest-1]) + "…"
	}
	return strconv.Quote(text)
}

// Count formats n with thousands separators.
func Count(n int) string {
	text := strconv.Itoa(n)
	for at := len(text) - 3; at > 0 && text[at-1] != '-'; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text
}

// Suggest is the remedy for an unknown word: the known word that it resembles, or else the choices.
func Suggest(word string, known []string) string {
	const listed = 12
	if near, ok := Near(word, known); ok {
		return "did you mean " + Quote(near) + "?"
	}
	choices := make([]string, 0, listed+1)
	for _, name := range known[:min(len(known), listed)] {
		choices = append(choices, Quote(name))
	}
	if len(known) > listed {
		choices = append(choices, "…")
	}
	return "use one of " + strings.Join(choices, ", ")
}

// Near returns the known word of which word is most likely a misspelling.
func Near(word string, known []string) (near string, ok bool) {
	// Distances cost the product of the lengths, and nobody types a longer name by hand.
	const longest = 64
	if len(word) > longest {
		return "", false
	}
	word = strings.ToLower(word)
	// Two edits cover swapped letters, but would turn any very short word into any other.
	best := min(max(2, len(word)/3), len(word)-1) + 1
	for _, name := range known {
		if len(name) > 2*longest {
			continue
		}
		if distance := levenshtein.Distance(word, strings.ToLower(name), nil); distance < best {
			near, best, ok = name, distance, true
		}
	}
	return near, ok
}

// Slip reports whether two words differ by one letter, or only in the order of their letters. It
// is stricter than Near, for where a word need not be a known one at all.
func Slip(a, b string) bool {
	letters := func(word string) []rune { return slices.Sorted(slices.Values([]rune(strings.ToLower(word)))) }
	return levenshtein.Distance(strings.ToLower(a), strings.ToLower(b), nil) <= 1 || slices.Equal(letters(a), letters(b))
}
