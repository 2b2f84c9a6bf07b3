package table

import (
	"bytes"
	"compress/gzip"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
)

var roomy = Limits{Jobs: 1_000_000, Columns: 10_000, Cells: 100_000_000}

func readSource(s source.Source, limits Limits) (*Table, error) {
	return Read(limits, Fleet{}, Options{}, s)
}

func read(text string) (*Table, error) {
	return readSource(source.Bytes("t.csv", []byte(text)), roomy)
}

func encoded(e encoding.Encoding, text string) string {
	text, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return text
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte(text))
	if err := errors.Join(err, w.Close()); err != nil {
		panic(err)
	}
	return packed.String()
}

func sameJobs(a, b *Table) bool {
	return slices.Equal(a.Jobs, b.Jobs) && slices.Equal(a.Sizes, b.Sizes) && slices.Equal(a.Current, b.Current)
}

type form struct{ name, text, notice string }

func testForms(t *testing.T, want *Table, forms []form) {
	for _, f := range forms {
		t.Run(f.name, func(t *testing.T) {
			// One byte at a time also cuts every character and line end in two.
			var line string
			tell := Options{Rules: Rules{Tell: func(told string) { line = told }}}
			got, err := Read(roomy, Fleet{}, tell, source.Stream("t.csv", iotest.OneByteReader(strings.NewReader(f.text))))
			if err != nil {
				t.Fatal(err)
			}
			if !sameJobs(got, want) || want.Columns != nil && !slices.Equal(got.Columns, want.Columns) {
				t.Errorf("got %+v\nwant %+v", got, want)
			}
			all := strings.Join(append(got.Notices, line), "\n")
			got.Notices = slices.DeleteFunc(got.Notices, func(notice string) bool { return strings.Contains(notice, ": took ") })
			if !strings.Contains(all, f.notice) || f.notice == "" && len(got.Notices) > 0 {
				t.Errorf("the notices are %q, want %q", all, f.notice)
			}
		})
	}
}

const clean = "job,gpu,cpu\ncafé build,1234.5,2\ntrain,20,\nlint,,0.25\n"

func TestFormsOfAMatrix(t *testing.T) {
	want := &Table{
		Jobs: []string{"café build", "train", "lint"}, Columns: []string{"gpu", "cpu"},
		Sizes: []float64{1234.5, 2, 20, barred, barred, 0.25},
	}
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	testForms(t, want, []form{
		{"clean", clean, ""},
		{"byte-order mark", "\ufeff" + clean, ""},
		{"UTF-16 LE", encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean), ""},
		{"UTF-16 BE", encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean), ""},
		{"UTF-16 with no mark", encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean), ""},
		{"Windows-1252", encoded(charmap.Windows1252, clean), "read as Windows-1252"},
		{"CRLF", with("\n", "\r\n"), ""},
		{"CR", with("\n", "\r"), ""},
		{"mixed line ends", with("cpu\n", "cpu\r\n", ",2\n", ",2\r"), ""},
		{"no last line end", strings.TrimSpace(clean), ""},
		{"gzip", gzipped(clean), ""},
		{"gzip of Excel's Unicode text", gzipped(encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), with(",", "\t", "\n", "\r\n"))), ""},
		{"semicolons", with(",", ";"), ""},
		{"tabs", with(",", "\t"), ""},
		{"aligned with dashes", "job         gpu     cpu\ncafé build  1234.5  2\ntrain       20      -\nlint        -       0.25\n", ""},
		{"aligned with blanks", "job         gpu     cpu\ncafé build  1234.5  2\ntrain       20\nlint                0.25\n", ""},
		{"aligned right", "job           gpu   cpu\n---------- ------  ----\ncafé build 1234.5     2\ntrain          20\nlint               0.25\n", ""},
		{"aligned by tabs", "job\t\tgpu\tcpu\ncafé build\t1234.5\t2\ntrain\t\t20\t-\nlint\t\t-\t0.25\n", ""},
		{"single spaces", "job gpu cpu\n\"café build\" 1234.5 2\ntrain 20 -\nlint - 0.25\n", ""},
		{"Markdown", "| job | gpu | cpu |\n|---|--:|--:|\n| café build | 1234.5 | 2 |\n| train | 20 | |\n| lint | | 0.25 |\n", ""},
		{"code fence", "```csv\n" + clean + "```\n", ""},
		{"quoted cells", "\"job\",\"gpu\",\"cpu\"\n\"café build\",\"1234.5\",\"2\"\n\"train\",\"20\",\"\"\n\"lint\",\"\",\"0.25\"\n", ""},
		{"stray spaces", with(",", " ,  ", "\n", " \n "), ""},
		{"spaces after commas", with(",", ", "), ""},
		{"tabs after commas", with(",", ",\t"), ""},
		{"no-break spaces", with(",", "\u00a0,\u00a0"), ""},
		{"decimal commas", with(",", ";", ".", ","), ""},
		{"quoted decimal commas", with("1234.5", `"1234,5"`, "0.25", `"0,25"`), ""},
		{"thousands commas", with("1234.5", `"1,234.5"`), ""},
		{"thousands points", with(",", ";", "1234.5", "1.234,5", ".", ","), ""},
		{"thousands spaces", with(",", ";", "1234.5", "1\u202f234,5", ".", ","), ""},
		{"thousands apostrophes", with("1234.5", "1'234.5"), ""},
		{"exponents", with("1234.5", "1.2345E+03", "0.25", "25e-2", "20", "+2e1"), ""},
		{"full-width digits", with("20", "２０"), ""},
		{"title", "Build times, March\n\n" + clean, `row 1: "Build times" is taken as a title`},
		{"padded title", "Build times,,\nExported,2026,\n,,\n" + clean, `row 2: "Exported" is taken as a title`},
		{"row of groups", ",minutes,\n" + clean, "taken as a title"},
		{"comments", "# Exported: 21 Dec, \"late\n#by hand\n" + with("train", "# slow\ntrain"), ""},
		{"job commented out", with("train", "# old,1,2\ntrain"), "row 3: is taken as a comment"},
		{"blank rows", with("\n", "\n\n  \n,,\n"), ""},
		{"empty trailing columns", with("\n", ",,\n"), ""},
		{"empty first column", "," + strings.TrimSuffix(with("\n", "\n,"), ","), ""},
		{"no heading over the names", with("job", ""), ""},
		{"another heading over the names", with("job", "Step"), ""},
		{"names last", "gpu,cpu,Job\n1234.5,2,café build\n20,,train\n,0.25,lint\n", ""},
		{"remarks", with("cpu\n", "cpu,Notes\n", "\n", ",slow\n"), `left out "Notes"`},
		{"sep line", "sep=;\n" + with(",", ";"), ""},
		{"quoted sep line", "\"sep=:\"\r\n" + with(",", ":"), ""},
		{"words for barred", with("20,", "20,N/A", "lint,", "lint,inf"), ""},
		{"dashes for barred", with("20,", "20,-", "lint,", "lint,–"), ""},
		{"total row", clean + "Total,1254.5,2.25\n", `row 5: "Total" holds the sums, so it is left out`},
		{"total column", "job,gpu,cpu,SUM\ncafé build,1234.5,2,1236.5\ntrain,20,,20\nlint,,0.25,0.25\n", `"SUM" as their sums`},
		{"both totals", "job,gpu,cpu,Total\ncafé build,1234.5,2,1236.5\ntrain,20,,20\nlint,,0.25,0.25\nGrand total,1254.5,2.25,1256.75\n", `"Total" as their sums`},
	})
}

func TestFormsOfOneColumn(t *testing.T) {
	testForms(t, &Table{Jobs: []string{"test", "b c"}, Sizes: []float64{1.5, 2000}}, []form{
		{"clean", "job,size\ntest,1.5\nb c,2000\n", ""},
		{"no header", "test,1.5\nb c,2000\n", ""},
		{"no header, decimal comma", "test;1,5\nb c;2.000\n", ""},
		{"no header, aligned", "test   1,5\nb c    2000\n", ""},
		{"no header, title", "Durations\ntest,1.5\nb c,2000\n", "title"},
		{"title that looks like a header", "Durations, March\nname,seconds\ntest,1.5\nb c,2000\n", "title"},
		{"names last", "size,job\n1.5,test\n2000,b c\n", ""},
		{"pandas series", ",0\ntest,1.5\nb c,2000\n", ""},
		{"heading with a unit", "Test case;Time (s)\ntest;1,5\nb c;2 000\n", ""},
		{"column named total", "job,total\ntest,1.5\nb c,2000\n", ""},
		{"other cells show the thousands", "job,size\ntest,1.5\nb c,\"2,000\"\n", ""},
		{"other cells show the decimals", "job;size\ntest;1,500\nb c;2000,0\n", ""},
		{"JSON", "{\n  \"test\": 1.5,\n  \"b c\": 2e3\n}\n", ""},
		{"JSON from PowerShell", encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), `{"test":1.500,"b\u0020c":2000}`), ""},
		{"gzipped JSON", gzipped(`{"test":1.5,"b c":2000}`), ""},
	})
}

func TestReadsWhatItShouldKeep(t *testing.T) {
	for text, want := range map[string]Table{
		"job,size\na,1\nb,2\ntotal,7\n":            {Jobs: []string{"a", "b", "total"}, Sizes: []float64{1, 2, 7}},
		"job,size\na,1\nb,2\nc,3\n":                {Jobs: []string{"a", "b", "c"}, Sizes: []float64{1, 2, 3}},
		"job,a,notes\nx,1,5\n":                     {Jobs: []string{"x"}, Sizes: []float64{1, 5}},
		"job,size\n\"\nx\",1\n":                    {Jobs: []string{"\nx"}, Sizes: []float64{1}},
		"job,1,2\n7,3,4\n":                         {Jobs: []string{"7"}, Sizes: []float64{3, 4}},
		"job,a,b\n#12,1,2\n5\" disk,3,0\n":         {Jobs: []string{"#12", `5" disk`}, Sizes: []float64{1, 2, 3, 0}},
		"job,size\n\"a,\"\"b\"\"\r\nc \",1\n":      {Jobs: []string{"a,\"b\"\r\nc "}, Sizes: []float64{1}},
		"job,size\nx;1,5\ny;2,6\n":                 {Jobs: []string{"x;1", "y;2"}, Sizes: []float64{5, 6}},
		"test 1,5\ntest 2,7\n":                     {Jobs: []string{"test 1", "test 2"}, Sizes: []float64{5, 7}},
		"job,size\na,1.234\nb,950\n":               {Jobs: []string{"a", "b"}, Sizes: []float64{1.234, 950}},
		"job;size\na;1.234\nb;12.500\n":            {Jobs: []string{"a", "b"}, Sizes: []float64{1.234, 12.5}},
		"job;size\na;1.234\nb;1.234.567\n":         {Jobs: []string{"a", "b"}, Sizes: []float64{1234, 1234567}},
		"job;size\na;0,125\nb;1,250\n":             {Jobs: []string{"a", "b"}, Sizes: []float64{0.125, 1.25}},
		"job\tsize\na\t12,34,567\nb\t.5\nc\t-0\n":  {Jobs: []string{"a", "b", "c"}, Sizes: []float64{1234567, 0.5, 0}},
		"job,Current,size\na,m-0,1\nb,,2\nc,-,3\n": {Jobs: []string{"a", "b", "c"}, Sizes: []float64{1, 2, 3}, Current: []string{"m-0", "", ""}},
		"current,secs,test\nm,1,a\nm,2,b\n":        {Jobs: []string{"a", "b"}, Sizes: []float64{1, 2}, Current: []string{"m", "m"}},
		"current,id,secs\nm,7,1\nn,8,2\n":          {Jobs: []string{"7", "8"}, Sizes: []float64{1, 2}, Current: []string{"m", "n"}},
		"job;size;current\na;1,5;7\nTotal;1,5;\n":  {Jobs: []string{"a"}, Sizes: []float64{1.5}, Current: []string{"7"}},
	} {
		if got, err := read(text); err != nil || !sameJobs(got, &want) {
			t.Errorf("%q gives %+v, %v; want %+v", text, got, err, want)
		}
	}
}

func TestSaysWhenAPointMayGroupThousands(t *testing.T) {
	testForms(t, &Table{Jobs: []string{"a", "b"}, Sizes: []float64{1.234, 950}}, []form{
		{"commas", "job,size\na,1.234\nb,950\n", ""},
		{"tabs", "job\tsize\na\t1.234\nb\t950\n", "taken as a decimal point"},
		{"semicolons", "job;size\na;1.234\nb;950.000\n", "taken as a decimal point"},
	})
}

func TestMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"job,size\na,\"1,234\"\nb,5\n":           `t.csv: row 2, column 2 ("size"): "1,234" may have a decimal mark or a thousands separator, and the other cells do not tell which; write 1234, or 1,2340 for the fraction`,
		"job;size\na;1,234\n":                    `row 2, column 2 ("size"): "1,234" may have`,
		"job;size\na;950\nb;1.234\n":             `row 3, column 2 ("size"): "1.234" may have`,
		"job;size\na;1.5\nb;2,5\nc;1.234\n":      `row 4, column 2 ("size"): "1.234" may have`,
		"job,size\na,1,234\nb,5\n":               "row 2, column 3: the table has 2 columns and this row has 3",
		"job,a,b\nx,1,-2\n":                      `row 2, column 3 ("b"): "-2" is negative`,
		"job,a,b\nx,1,−2\n":                      "is negative",
		"job,a,b\nx,NaN,2\n":                     `row 2, column 2 ("a"): "NaN" is not a size`,
		"job,size\na,30\nb,1m30s\n":              `row 3, column 2 ("size"): "1m30s" has a unit`,
		"job,size\na,1e999\n":                    "is too large",
		"job,size\na,0x10\nb,1_000\n":            `"1_000" is not a number`,
		"job,size\na,1.2.3\n":                    "is not a number",
		"a,30s\nb,5\n":                           `row 1, column 2 ("a"): "30s" has a unit`,
		"a,NaN\nb,5\n":                           `row 1: job "a" has no size`,
		"a,#REF!\nb,5\n":                         `row 1, column 2 ("a"): "#REF!"`,
		"a,\nb,5\n":                              `row 1: job "a" has no size`,
		"id,secs\ntest,about 3\nb,5\n":           `row 2, column 2 ("secs"): "about 3" is not a number`,
		"job,size\na,1\n\nb,2\na,3\n":            `row 5, column 1: the name "a" is repeated from row 2`,
		"job,size\na,1\n,2\n":                    "row 3, column 1: the job has no name",
		"job,a,b\nx,1\ny,1,2\n":                  "row 2, column 3: the table has 3 columns and this row has 2",
		"job;size\na;1,5;\nb;2,5;3\nc;3,5;4\n":   "row 3, column 3",
		"job\ta\tb\nx\t1\ny\t1\t2\n":             "row 2, column 3",
		"job   a   b\nx 1\ny     1   2\n":        "row 2, column 2",
		"job,a,b\nx,-,n/a\ny,1,2\n":              `row 2: job "x" can run nowhere`,
		"job,a,a\nx,1,2\n":                       `row 1, column 3: the heading "a" is repeated from column 2`,
		"job,a,,b\nx,1,2,3\n":                    `row 2, column 3: "2" is in a column with no heading`,
		"job,current\nx,m\n":                     "no column of sizes",
		"// saved today\n{\"a\": 1}":             "JSON has no comments",
		"job,size\n\xbf\xd1\xbf\xca\xb0\xbd,1\n": "save it as UTF-8",
		"x,1,2\ny,3,4\n":                         "row 1: there is no header",
		"job,size\n\"a,1\nb,2\n":                 "row 2: a quote is opened and not closed",
		"job,size\n\"a,1\n\"b\",2\n":             "row 2: a quote is opened and not closed",
		"3\n4\n":                                 "has one column",
		"":                                       "t.csv: is empty",
		"job,size\n":                             "has no jobs",
		"PK\x03\x04\x14\x00":                     "save the sheet as CSV",
		"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1":       "save the sheet as CSV",
		"job,size\n\xf1\xe1\xee\xf0\xea,1\n":     "save it as UTF-8",
		gzipped(clean)[:40]:                      "cut short",
		strings.Repeat("x", 1025) + ",1\n":       "row 1, column 1: the name is longer than the limit of 1,024 bytes",
		`{"a": 1, "b": -1}`:                      `entry 2 ("b"): "-1" is negative`,
		`{"a": 1, "a": 2}`:                       `entry 2: the name "a" is repeated from entry 1`,
		`{"a": "slow", "b": 1}`:                  "is not a number",
		`{"a": null}`:                            "--default-size",
		`{"a": 1,}`:                              "is not valid JSON",
		`{"a": 1} {"b": 2}`:                      "goes on after the JSON object",
		"{}":                                     "has no jobs",
	} {
		got, err := read(text)
		if !errors.As(err, new(*diagnose.Error)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q gives %+v and the error\n%v\nwant %s", text, got, err, want)
		}
	}
}

func TestListsMistakesUpToACap(t *testing.T) {
	_, err := read("job,size\n" + strings.Repeat("a,x\n", 1000))
	var bad *diagnose.Error
	if !errors.As(err, &bad) || len(bad.Mistakes) != 10 || !bad.More {
		t.Errorf("got %v", err)
	}
}

// endless repeats a text for ever after a start.
type endless struct {
	start, text string
	read        int
}

func (e *endless) Read(p []byte) (int, error) {
	if e.start == "" {
		e.start = strings.Repeat(e.text, 1024)
	}
	n := copy(p, e.start)
	e.start, e.read = e.start[n:], e.read+n
	return n, nil
}

func TestRefusesInputPastALimit(t *testing.T) {
	small := Limits{Jobs: 100, Columns: 4, Cells: 200}
	for _, c := range []struct {
		input endless
		want  string
	}{
		{endless{text: "a,1\n"}, "limit of 100 jobs"},
		{endless{start: "{", text: `"a":1,`}, "limit of 100 jobs"},
		{endless{start: "job,a,b,c\n", text: "x,1,2,3\n"}, "limit of 200 sizes"},
		{endless{start: "job,a,b,c,d,e\n", text: "x,1,2,3,4,5\n"}, "limit of 4 machines"},
		{endless{text: "\n"}, "blanks and comments"},
		{endless{text: "x"}, "limit of 16 MiB"},
		{endless{start: `{"a":1,"`, text: "x"}, "limit of 16 MiB"},
	} {
		if _, err := readSource(source.Stream("t", &c.input), small); err == nil || !strings.Contains(err.Error(), c.want) || c.input.read > 20<<20 {
			t.Errorf("%q: got %v after %d bytes, want %s", c.input.text, err, c.input.read, c.want)
		}
	}
}

func TestLimitsHoldForTablesTogether(t *testing.T) {
	s := source.Bytes("t", []byte(gzipped(strings.Repeat("a,1\n", 60))))
	if _, err := Read(Limits{Jobs: 100, Columns: 1, Cells: 100}, Fleet{}, Options{}, s, s); err == nil || !strings.Contains(err.Error(), "limit of 100 jobs") {
		t.Errorf("got %v", err)
	}
}

func TestTotalsDoNotCountTowardsALimit(t *testing.T) {
	exact := Limits{Jobs: 2, Columns: 2, Cells: 4}
	got, err := readSource(source.Bytes("t", []byte("job,a,b,total\nx,1,2,3\ny,3,4,7\ntotal,4,6,10\n")), exact)
	if err != nil || !reflect.DeepEqual(got.Sizes, []float64{1, 2, 3, 4}) {
		t.Errorf("got %+v, %v", got, err)
	}
	if _, err := readSource(source.Bytes("t", []byte("x,1\ny,2\nz,3\n")), exact); err == nil {
		t.Error("a third job was accepted")
	}
}
