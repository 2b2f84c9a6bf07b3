package docs

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/normlb/normlb/internal/testenv/checkout"
)

func pages(t *testing.T) []string {
	t.Helper()
	names, err := fs.Glob(os.DirFS(checkout.Path()), "docs/*.md")
	if err != nil || len(names) == 0 {
		t.Fatalf("found the pages %v: %v", names, err)
	}
	return append(names, "README.md")
}

func TestReadmeCommands(t *testing.T) {
	RunReadme(t, false)
}

func TestManualCommands(t *testing.T) {
	for _, name := range pages(t) {
		if name != "README.md" {
			t.Run(path.Base(name), func(t *testing.T) { runPage(t, name, false) })
		}
	}
}

func TestShownOutputIsCompared(t *testing.T) {
	steps := parseConsole("$ solve \\\n  it\nvalue   7 in 0.2 s\n...\nend\n")
	if len(steps) != 1 || steps[0].command != "solve   it" {
		t.Fatalf("steps = %q", steps)
	}
	for out, matches := range map[string]bool{
		"value 7 in 13ms\nmore\nend\n": true,
		"value 8 in 0.2 s\nend\n":      false,
		"end\nvalue 7 in 0.2 s\n":      false,
	} {
		if err := steps[0].compare(out); (err == nil) != matches {
			t.Errorf("compare(%q) = %v", out, err)
		}
	}
}

func TestOnlyCommandsThatNeedAClusterAreLeftOut(t *testing.T) {
	for command, want := range map[string]bool{
		"normlb snapshot --grow 2 -f dump.yaml | normlb solve -": false,
		"normlb snapshot | kubectl apply -f -":                   true,
		"normlb snapshot -f dump.yaml | kubectl apply -f -":      true,
		"normlb apply plan.json":                                 true,
	} {
		if got := needsCluster(command); got != want {
			t.Errorf("needsCluster(%q) = %v", command, got)
		}
	}
}

func TestMakeTargetsExist(t *testing.T) {
	makefile := readPage(t, "Makefile")
	call := regexp.MustCompile("(?m)(?:^|`|\\$ |&& )make ([a-z][a-z0-9-]*)")
	for _, name := range pages(t) {
		blocks, prose := splitPage(readPage(t, name))
		code := regexp.MustCompile("`[^`]+`").FindAllString(prose, -1)
		for _, b := range blocks {
			code = append(code, b.text)
		}
		for _, match := range call.FindAllStringSubmatch(strings.Join(code, "\n"), -1) {
			if !strings.Contains(makefile, "\n"+match[1]+":") {
				t.Errorf("%s: the Makefile has no target %q", name, match[1])
			}
		}
	}
}

func TestLinksResolve(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^):#\s]*)(?:#([^)\s]+))?\)`)
	for _, name := range pages(t) {
		_, prose := splitPage(readPage(t, name))
		for _, match := range link.FindAllStringSubmatch(prose, -1) {
			target := name
			if match[1] != "" {
				target = path.Join(path.Dir(name), match[1])
			}
			if _, err := os.Stat(checkout.Path(target)); err != nil {
				t.Errorf("%s: %v", name, err)
			} else if match[2] != "" && path.Ext(target) == ".md" && !hasHeading(readPage(t, target), match[2]) {
				t.Errorf("%s: %s has no heading #%s", name, target, match[2])
			}
		}
	}
}

// hasHeading derives anchors from headings as GitHub does.
func hasHeading(page, anchor string) bool {
	_, prose := splitPage(page)
	punctuation := regexp.MustCompile(`[^\pL\pN _-]`)
	for _, match := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(prose, -1) {
		if strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-") == anchor {
			return true
		}
	}
	return false
}

func TestReadmeListsEveryPage(t *testing.T) {
	readme := readPage(t, "README.md")
	for _, name := range pages(t) {
		if name != "README.md" && !strings.Contains(readme, "("+name) {
			t.Errorf("README.md has no link to %s", name)
		}
	}
}
