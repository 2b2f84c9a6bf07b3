// Package docs keeps the README and docs/ true. Its tests read their fenced blocks:
//
//   - A "console" block is run. Lines that start with "$ " are commands,
//     and the lines below each must appear, in order, in what it prints. Spacing and
//     times may differ, and a line of "..." stands for nothing. A block that needs a
//     cluster runs only if it is in the README, and then in test/install.
//     "normlb snapshot -f" needs none.
//   - A block whose fence has title="NAME" is first written to that file.
//   - An "sh" block is not run, but each Make target that it names must exist.
//   - A "yaml" block that is a manifest, or part of a problem, must pass a real API server.
package docs

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/normlb/normlb/internal/testenv/checkout"
)

type block struct {
	line                  int // of the opening fence
	language, title, text string
}

var openingFence = regexp.MustCompile("^( *)```(\\w*)(?:.*title=\"([^\"]+)\")?")

func readPage(tb testing.TB, name string) string {
	tb.Helper()
	text, err := os.ReadFile(checkout.Path(name))
	if err != nil {
		tb.Fatal(err)
	}
	return string(text)
}

// splitPage separates a page's fenced blocks from its prose.
func splitPage(page string) (blocks []block, prose string) {
	var open *block
	var indent string
	var rest strings.Builder
	for number, line := range strings.Split(page, "\n") {
		fence := openingFence.FindStringSubmatch(line)
		switch {
		case open == nil && fence != nil:
			indent, open = fence[1], &block{line: number + 1, language: fence[2], title: fence[3]}
		case open == nil:
			rest.WriteString(line + "\n")
		case fence != nil:
			blocks, open = append(blocks, *open), nil
		default:
			open.text += strings.TrimPrefix(line, indent) + "\n"
		}
	}
	return blocks, rest.String()
}
