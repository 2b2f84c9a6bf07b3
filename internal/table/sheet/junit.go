package sheet

import (
	"bufio"
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
)

var xmlStart = regexp.MustCompile(`^\s*<(\?xml\s|!--\s|!DOCTYPE\s|testsuites?[\s>/]|[\w:.-]+(\s[^<>]*)?>\s*\n\s*<)`)

// otherReports are the outermost elements of XML that is not JUnit's.
var otherReports = map[string]string{
	"TestRun": "a Visual Studio TRX report", "test-run": "an NUnit report", "test-results": "an NUnit report",
	"assemblies": "an xUnit.net report", "testng-results": "a TestNG report", "robot": "a Robot Framework report",
	"coverage": "a coverage report", "Site": "a CTest report", "Workbook": "an Excel workbook in XML", "html": "HTML",
}

// junitReader makes a row of each test case, and of each suite that has no cases.
type junitReader struct {
	sheet *Sheet
}

func (f *Sheet) openJUnit() {
	f.Format, f.reader = JUnit, junitReader{f}
	f.Header = []string{"test", "time", "file", "classname", "suite"}
	f.Filled = firstColumns(len(f.Header))
}

// element is an open suite or case.
type element struct {
	name, class, file, time, tests string
	line                           int
	// divided says that a suite holds cases or suites.
	divided, skipped bool
}

func (r junitReader) scan(_ bool, visit func(*Row) bool) (usage, error) {
	text, err := r.sheet.text()
	if err != nil {
		return usage{}, err
	}
	// A test's captured output is one token, and is held whole.
	const maxToken, maxDepth = 4 * MaxRowBytes, 1000
	budget := &io.LimitedReader{R: text}
	d := xml.NewDecoder(printable{bufio.NewReader(budget)})
	d.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil } // It is UTF-8 by now.
	used := usage{text: text}
	open := []element{{}}
	var row Row
	for depth := 0; ; {
		budget.N = maxToken
		line, _ := d.InputPos()
		token, err := d.Token()
		switch {
		case budget.N == 0 || depth > maxDepth:
			return used, diagnose.Errorf(r.sheet.At(line), "holds more than %d MiB in one element, or elements more than %d deep; leave the tests' output out of the report", maxToken>>20, maxDepth)
		case errors.Is(err, io.EOF):
			return used, nil
		case err != nil:
			return used, r.failure(err, line)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if depth++; depth == 1 && token.Name.Local != "testsuites" && token.Name.Local != "testsuite" {
				kind := cmp.Or(otherReports[token.Name.Local], "XML with the element "+diagnose.Quote(token.Name.Local))
				return used, diagnose.Errorf(r.sheet.Name, "is %s, which is not read; of XML, only JUnit reports are", kind)
			}
			open = start(open, token, line)
		case xml.EndElement:
			if depth--; isTest(token.Name) {
				last := len(open) - 1
				if open[last].fill(&row, open[last-1], token.Name.Local == "testcase") && !visit(&row) {
					return used, nil
				}
				open = open[:last]
			}
		}
	}
}

func isTest(name xml.Name) bool {
	return name.Local == "testsuite" || name.Local == "testcase"
}

func start(open []element, token xml.StartElement, line int) []element {
	parent := &open[len(open)-1]
	if !isTest(token.Name) {
		parent.skipped = parent.skipped || token.Name.Local == "skipped"
		return open
	}
	attribute := func(names ...string) string {
		if at := slices.IndexFunc(token.Attr, func(a xml.Attr) bool { return slices.Contains(names, a.Name.Local) }); at >= 0 {
			return token.Attr[at].Value
		}
		return ""
	}
	parent.divided = true
	return append(open, element{
		name: attribute("name"), class: attribute("classname"), file: cmp.Or(attribute("file", "filename", "filepath"), parent.file),
		time: attribute("time"), tests: attribute("tests"), line: line,
	})
}

// fill makes the element's row, unless it is a suite that is not a job.
func (e element) fill(row *Row, parent element, isCase bool) bool {
	name, suite := e.name, e.name
	switch {
	case isCase:
		// Runners repeat a name between classes, but some put the class into the name already.
		if suite = parent.name; !startsWithWord(name, cmp.Or(e.class, suite)) {
			name = cmp.Or(e.class, suite) + "." + name
		}
	case e.divided || e.tests == "0":
		return false
	}
	if e.skipped {
		e.time = cmp.Or(e.time, "0")
	}
	row.reset(e.line)
	for _, text := range [...]string{name, e.time, e.file, e.class, suite} {
		row.add(text)
	}
	return true
}

func startsWithWord(text, word string) bool {
	rest, ok := strings.CutPrefix(text, word)
	return ok && (word == "" || rest == "" || strings.ContainsAny(rest[:1], " .:#/"))
}

func (r junitReader) failure(err error, line int) error {
	if input, ok := errors.AsType[*diagnose.Error](err); ok {
		return input
	}
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return diagnose.Errorf(r.sheet.At(syntax.Line), "is not valid XML: %s", syntax.Msg)
	}
	return diagnose.Errorf(r.sheet.At(line), "is not valid XML: %v", err)
}

// printable blanks the control codes that XML forbids, raw or as references. Coloured output leaves
// them in many reports. The decoder reads only through ReadByte.
type printable struct {
	*bufio.Reader
}

var controlReference = regexp.MustCompile(`^#(0*([0-8]|1[124-9]|2\d|3[01])|[xX]0*([0-8bcefBCEF]|1[[:xdigit:]]));`)

func (p printable) ReadByte() (byte, error) {
	const longestReference = len("#x001B;")
	c, err := p.Reader.ReadByte()
	if c == '&' {
		if next, _ := p.Peek(longestReference); len(next) > 0 && next[0] == '#' && controlReference.Match(next) {
			c = ' '
		}
	} else if c < ' ' && c != '\t' && c != '\n' && c != '\r' {
		c = ' '
	}
	return c, err
}
