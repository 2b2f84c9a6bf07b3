package table

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/normlb/normlb/internal/diagnose"
)

// noteLookalikes tells of names that were likely meant as one. No list declares the groups, nor
// perhaps the current machines, so a slip would make another of them without a word.
func (t *Table) noteLookalikes() {
	t.noteLookalike("groups", slices.Concat(t.Groups.Values...))
	t.noteLookalike("current machines", t.Current)
}

func (t *Table) noteLookalike(what string, names []string) {
	seen, spellings := map[string]bool{}, map[string]string{}
	for _, name := range names {
		if seen[name] || name == "" {
			continue
		}
		key := strings.Trim(strings.ToLower(norm.NFKC.String(name)), ". ")
		if other, alike := spellings[key]; alike {
			t.Notices = append(t.Notices, fmt.Sprintf("%s and %s are taken as different %s; if they are one, spell them alike", diagnose.Quote(other), diagnose.Quote(name), what))
			return
		}
		seen[name], spellings[key] = true, name
	}
}
