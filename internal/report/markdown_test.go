package report

import (
	"html"
	"regexp"
	"strings"
	"testing"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"
	markup "github.com/yuin/goldmark/renderer/html"

	"github.com/normlb/normlb/api/v1alpha1"
)

func TestMarkdownSumsUp(t *testing.T) {
	expectLines(t, render(t, Markdown, solved(t, cluster).Report),
		"### Cost 0.95, proven the cheapest (lower bound 0.95).",
		"- Drop 2 of 4 machines, and add 1.",
		"| `ml/huge` | no node has 9 GPUs |",
		"| Pool | Zone | Type | Price | Today | Drop | Add | After | Cost |",
		"| `gpu` | `a` | `g.small` | 0.25 | 0 | | 1 | 1 | 0.25 |",
		"| `b-1` | 0.3 | `ci/backfill` | pinned: it does not restart |",
		"| 1 | `shop/api` | `a-2` | `a-1` | its scratch files are lost |",
	)
	if text := render(t, Markdown, nodes(t, 1500, &v1alpha1.Capacity{Target: 0.95})); len(text) > 8000 || !strings.Contains(text, "… and 355 more.") {
		t.Errorf("the summary of a large plan is\n%s", text)
	}
}

// A real parser must find the same elements whatever the text is, and show the text as it was given.
func TestMarkdownKeepsNamesText(t *testing.T) {
	parser := goldmark.New(goldmark.WithExtensions(extension.GFM), goldmark.WithRendererOptions(markup.WithUnsafe()))
	tags, spans := regexp.MustCompile(`<[^>]*>`), regexp.MustCompile(`<code>[^<]*</code>`)
	show := func(text string) (elements, all, outsideCode string) {
		r := solved(t, cluster).Report
		r.Jobs[1].Name, r.Jobs[1].Note, r.Cheapest.Kinds[0].Pool, r.Cheapest.Held[0].Reason, r.Warnings = text, text, text, text, []string{text}
		var out strings.Builder
		if err := parser.Convert([]byte(render(t, Markdown, r)), &out); err != nil {
			t.Fatal(err)
		}
		outsideCode = spans.ReplaceAllString(out.String(), "")
		return strings.Join(tags.FindAllString(outsideCode, -1), ""), html.UnescapeString(tags.ReplaceAllString(out.String(), "")), outsideCode
	}
	plain, _, _ := show("plain")
	for _, text := range []string{
		"a|b", "*bold* __x__ ~~y~~", "[link](x) ![image](y)", "<img src=x> </details>", "`a``b`", "`", "a\nb\n# c", `a\`,
		"@team", "#12", ":smile:", "www.example.com", "https://example.com", "me@example.com", "&amp;", "$x$", "1. one", "<!-- x",
	} {
		elements, all, outsideCode := show(text)
		if elements != plain {
			t.Errorf("%q changes the elements to %s", text, elements)
		}
		if got := strings.Count(all, Printable(text)); got != 5 {
			t.Errorf("%q is shown %d times of 5 in %s", text, got, all)
		}
		// GitHub itself acts on these, anywhere but in code.
		if regexp.MustCompile(`[@#$]|:smile:`).MatchString(outsideCode) {
			t.Errorf("%q is not set as code in %s", text, outsideCode)
		}
	}
	if elements, _, _ := show(`a\|<b>`); elements != plain {
		t.Errorf("a bar after a backslash changes the elements to %s", elements)
	}
}
