package sheet

import "regexp"

// foreignFormats are texts that hold no table, or none that is read. Package source knows the
// binary ones.
var foreignFormats = []struct {
	start  *regexp.Regexp
	advice string
}{
	{regexp.MustCompile(`(?i)^\s*(<!doctype html|<(html|table)(>\s*<|\s[^,;\t\n]*>))`), "is HTML, which is not read; save the table as CSV"},
	{regexp.MustCompile(`^\s*(TAP version \d+|1\.\.\d+)\s*\n|^(not )?ok 1 .*\s+(not )?ok 2 `), "is TAP, which is not read; have the tests write JUnit XML"},
	{regexp.MustCompile(`^\{("Time":"[^"]*",|"ImportPath":"[^"]*",)?"Action":"`), "is the output of go test -json, which is not read; make JUnit XML of it with gotestsum or go-junit-report"},
	{regexp.MustCompile(`^=== RUN   \S`), "is the output of go test -v, which is not read; make JUnit XML of it with go-junit-report"},
	{regexp.MustCompile(`^\s*=+ (test session starts|slowest( \d+)? durations) =`), "is the output of pytest, which is not read; run it with --junitxml"},
	{regexp.MustCompile(`^\s*(---\s*\n\s*)?- +[\w"']+: [^\n,;\t]*\n +[\w"']+: `), "is a list in YAML, which is read only as a manifest; convert it to JSON or CSV"},
	{regexp.MustCompile(`^\s*(#.*\s+)*\[\[?[\w."-]+\]\]?\s*\n\s*[^\s=]+ *= *\S`), "is TOML or INI, which is not read; convert it to JSON or CSV"},
	{regexp.MustCompile(`^\s*-\[ RECORD 1 \]`), `is the expanded output of psql, which is not read; turn it off with \x`},
	{regexp.MustCompile(`^# (HELP|TYPE) \w+ .*\n(# TYPE .*\n)?\w+\{\w+="`), "is in the text format of Prometheus, which is not read; save the query's result as CSV"},
	{regexp.MustCompile(`^\s*(\[\s*)?\{\s*'[^'\n]*'\s*:`), "is a Python dictionary, not JSON; write it with json.dump"},
	{regexp.MustCompile(`^(\pL+ \pL+ \pL.*\n){1,5}\{"\w+":`), "has text above its JSON; remove it, as grep '^{' does"},
	{regexp.MustCompile(`^\{\\rtf`), "is rich text; save it as plain text"},
}

var jsonPreamble = regexp.MustCompile("^(\\s*(//|#|```).*\\n)+")

// foreign names the format of a text that is not read, and says what to do about it.
func foreign(head []byte) (advice string) {
	for _, format := range foreignFormats {
		if format.start.Match(head) {
			return format.advice
		}
	}
	if preamble := jsonPreamble.Find(head); preamble != nil && jsonStart.Match(head[len(preamble):]) {
		return "line 1: JSON has no comments or code fences; remove them"
	}
	return ""
}
