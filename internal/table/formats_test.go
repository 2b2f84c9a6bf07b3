package table

import "testing"

func TestJSON(t *testing.T) {
	const ab = "a=3 b=4"
	check(t, []reading{
		{text: "[\n [\"a\", 3],\n [\"b\", 4]\n]", want: ab},
		{text: `[[3, "a"], [4, "b"]]`, want: ab},
		{text: `[{"name": "a", "size": 3}, {"size": "4", "name": "b"}]`, want: ab},
		{text: `{"durations": [{"spec": "a", "duration": 3}, {"spec": "b", "duration": 4}]}`, want: ab},
		{text: `{"version": 1, "durations": {"a": 3, "b": 4}}`, want: ab},
		{text: `{"a": {"duration": 3}, "b": {"duration": 4}}`, want: ab},
		{text: `{"spec": "a", "ms": 3}` + "\n" + `{"spec": "b", "status": "ok", "ms": 4}` + "\n", want: ab, told: `left out "status"`},
		{text: "[\"a\", 3]\n[\"b\", 4]\n", want: ab},
		{text: `{"name": "a", "seconds": 3}`, want: "a=3"},
		{text: `{"v": "3", "examples": [{"id": "a", "line_number": 7, "run_time": 3, "error": null}, {"id": "b", "line_number": 9, "run_time": 4}], "summary": {"duration": 7}}`, want: ab},
		{text: `{"tests": [["a", 3], ["b", 4]], "failures": [{"title": "a"}]}`, want: ab, told: `the jobs are taken from "tests"`},
		{text: `[["job", "x", "y"], ["a", 1, null]]`, want: "x,y: a=1,+Inf"},
		{text: `[{"name": "a", "sizes": {"x": 1}}, {"name": "b", "sizes": {"y": 2}}]`, want: "x,y: a=1,+Inf b=+Inf,2"},
		{text: `[[" a \"\" ", "1m30s"]]`, want: ` a "" =90`},
		{text: `["a", "b"]`, options: Options{Default: &Default{Size: 2}}, want: "a=2 b=2"},
		{text: `{"old": [["a", 3]], "new": [["a", 4]]}`, refusal: "holds several lists"},
		{text: `[{"name": "a", "size": 3}, 4]`, refusal: "entry 2: is no object"},
		{text: `[{"name": "a", "size": 3, "size": 4}]`, refusal: `has the key "size" twice`},
		{text: `[["a", 3], ["b", 4, 5]]`, refusal: "entry 1"},
		{text: `[["a", 3], ["b", 4]`, refusal: "is not valid JSON"},
		{text: `[["a", 3]] [["b", 4]]`, refusal: "goes on after the JSON"},
		{text: `{"name": "a", "size": 3}` + "\n" + `{"name": "b", "si`, refusal: "entry 2: is not valid JSON"},
		{text: `{"name": "a", "size": 3}` + "\n" + `{"name": "b", "size": 4}` + "\noops\n", refusal: "entry 3: is not valid JSON"},
	})
}

const report = `<?xml version="1.0" encoding="ISO-8859-1"?>
<testsuites>
  <testsuite name="Root Suite" tests="0" time="0"/>
  <testsuite name="outer" time="99" file="f.js">
    <testsuite name="inner" time="99">
      <testcase classname="A" name="x" time="1,234.5"><system-out>` + "\x1b[0m" + ` &#27; &amp;</system-out></testcase>
    </testsuite>
    <testcase classname="B" name="B x &lt;1&gt;"><skipped/></testcase>
  </testsuite>
  <testsuite name="empty" tests="3" time="2" file="g.js"/>
</testsuites>`

func TestJUnit(t *testing.T) {
	check(t, []reading{
		{text: report, want: "A.x=1234.5 B x <1>=0 empty=2"},
		{text: report, options: Options{JobColumn: "file", SumRepeats: true}, want: "f.js=1234.5 g.js=2"},
		{text: report[:300], refusal: "is not valid XML"},
		{text: `<testsuite name="s"><testcase name="x" time="1"/></testsuite>`, options: Options{JobColumn: "file"}, refusal: `the test has no "file"`},
		{text: "<testsuite name=\"s\">\n<testcase name=\"x\"/></testsuite>", refusal: `line 2: job "s.x" has no size`},
		{text: `<testsuite name=""><testcase name="a" time="1"/><testcase name="total" time="1"/></testsuite>`, want: "a=1 total=1"},
	})
}

func TestLogsAndListings(t *testing.T) {
	check(t, []reading{
		{text: "t.py::a[1,2]:1.5\nt.py::b c:2\n", want: "t.py::a[1,2]=1.5 t.py::b c=2"},
		{text: "my test: 1.5s\nother: 2 min\nlast: 00:01:02\n", want: "my test=1.5 other=120 last=62"},
		{text: "host:1 500\nhost:2 600\n", want: "host:1=500 host:2=600"},
		{text: "my job 00:12:58\nother 00:01:02\n", refusal: "row"},
		{text: "time\tfilename\n2.6\ta.R\n9.1\tb.R\n", want: "a.R=2.6 b.R=9.1"},
		{text: "Exported,2026\nseconds,file\n2.6,a.R\n9.1,b.R\n", want: "a.R=2.6 b.R=9.1", told: "title"},
		{text: "8\ta\n12\t2024\n4\tb\n24\ttotal\n", want: "a=8 2024=12 b=4"},
		{text: "8\tSeason 1\n12\tSeason 2\n", want: "Season 1=8 Season 2=12"},
		{text: "4.0K\t./a b\n1.5M\t./c\n512\t./d\n1.6M\t.\n", want: "./a b=4096 ./c=1572864 ./d=512", told: `"." holds the sums`},
		{text: "8\t./a/x\n12\t./a\n4\t./b\n20\t.\n", refusal: `"./a" counts the folders in it again`},
		{text: "8\t./a/x\n4\t./a\n", want: "./a/x=8 ./a=4"},
		{text: "  12 a.go\n 140 my b.go\n 152 total\n", want: "a.go=12 my b.go=140"},
		{text: " id | size \n----+------\n 17 |    3\n 18 |    4\n(2 rows)\n\nTime: 1.2 ms\n", want: "17=3 18=4"},
		{text: "+---+----+\n| t | mb |\n+---+----+\n| a | 3  |\n+---+----+\n1 row in set (0.00 sec)\n", want: "a=3"},
		{text: "┌───┬────┐\n│ t │ mb │\n├───┼────┤\n│ a │ 3  │\n└───┴────┘\n", want: "a=3"},
	})
}

func TestUnits(t *testing.T) {
	check(t, []reading{
		{text: "a,1m30s\nb,2m\nc,1 h 2 min\nd,250ms\ne,0\nf,1.250s\n", want: "a=90 b=120 c=3720 d=0.25 e=0 f=1.25", told: "in seconds"},
		{text: "job,t\na,00:12:58\nb,2:03.5\nc,1-02:00:00\nd,0 days 00:01:02\ne,PT1M\n", want: "a=778 b=123.5 c=93600 d=62 e=60"},
		{text: "job;Dauer\na;1,5 s\nb;1,250 s\n", want: "a=1.5 b=1.25"},
		{text: "job,duration\na,5m\n", want: "a=300"},
		{text: "job,size\na,250m\n", want: "a=0.25", told: "with m as a thousandth"},
		{text: "pod,cpu\na,250m\nb,2\n", want: "a=0.25 b=2"},
		{text: "job,size\na,512Mi\nb,1.5 GB\nc,16 bytes\nd,2kb\n", want: "a=536870912 b=1500000000 c=16 d=2048"},
		{text: "job,x,y\na,1m,30s\nb,,2h\n", want: "x,y: a=60,30 b=+Inf,7200"},
		{text: "job,size\na,30s\nb,1m\nc,5\n", refusal: `row 4, column 2 ("size"): "5" has no unit`},
		{text: "job,size\na,250m\nb,2\n", refusal: "has a unit"},
		{text: "job,size\na,30s\nb,2s\nc,5Gi\n", refusal: "another kind of unit"},
		{text: "job,size\na,30s\nb,5 parsecs\n", refusal: "is not a number"},
	})
}

func TestOtherFormatsAreNamed(t *testing.T) {
	for text, name := range map[string]string{
		`<?xml version="1.0"?><TestRun/>`:             "TRX",
		"<catalog>\n<book/></catalog>":                `XML with the element "catalog"`,
		"<!DOCTYPE html>\n<html>":                     "HTML",
		"TAP version 13\nok 1\n":                      "TAP",
		`{"Time":"x","Action":"run","Package":"p"}`:   "go test -json",
		"- name: a\n  time: 3\n":                      "YAML",
		"[durations]\na = 1\n":                        "TOML",
		"{'a': 1}":                                    "Python",
		"SQLite format 3\x00":                         "SQLite",
		"-[ RECORD 1 ]-\nid | 1\n":                    "psql",
		"===== slowest 5 durations ====\n1s call a\n": "pytest",
	} {
		check(t, []reading{{text: text, refusal: name}})
	}
}
