package table

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
)

// A reading is a text, with what it should give: a summary of the table, or a part of the error.
// The parts of told must be among the notices.
type reading struct {
	text, want, refusal, told string
	options                   Options
	fleet                     Fleet
}

// summary writes a table on one line, as in "fast,slow: a=1,2@host b=3,4".
func summary(t *Table) string {
	var parts []string
	if t.Columns != nil && !t.Plain() {
		parts = append(parts, strings.Join(t.Columns, ",")+":")
	}
	for j, name := range t.Jobs {
		text := name
		for k, size := range t.Row(j) {
			text += fmt.Sprintf("%c%.12g", "=,"[min(k, 1)], size)
		}
		for r, resource := range t.Resources {
			amount := t.Requests[r].At(j)
			text += fmt.Sprintf("+%s:%s", resource, amount.String())
		}
		for k, items := range [][]string{t.Groups.At(j), t.Allowed.At(j)} {
			if len(items) > 0 {
				text += fmt.Sprintf("%s(%s)", []string{"+in", "+on"}[k], strings.Join(items, "&"))
			}
		}
		if t.Pinned.At(j) {
			text += "+pinned"
		}
		if cost := t.MoveCosts.At(j); cost != nil {
			text += fmt.Sprint("+cost:", *cost)
		}
		if note := t.Notes.At(j); note != "" {
			text += "+note:" + note
		}
		if t.Current != nil && t.Current[j] != "" {
			text += "@" + t.Current[j]
		}
		parts = append(parts, text)
	}
	return strings.Join(parts, " ")
}

// sources makes a file of each part of a text between form feeds.
func sources(text string) (all []source.Source) {
	for k, part := range strings.Split(text, "\f") {
		all = append(all, source.Bytes(fmt.Sprint("t", k), []byte(part)))
	}
	return all
}

func check(t *testing.T, readings []reading) {
	t.Helper()
	for _, r := range readings {
		var lines []string
		r.options.Tell = func(line string) { lines = append(lines, line) }
		got, err := Read(roomy, r.fleet, r.options, sources(r.text)...)
		switch {
		case r.refusal != "":
			if !errors.As(err, new(*diagnose.Error)) || !strings.Contains(err.Error(), r.refusal) {
				t.Errorf("%q gives %+v, %v; want a refusal with %s", r.text, got, err, r.refusal)
			}
		case err != nil:
			t.Errorf("%q: %v", r.text, err)
		case summary(got) != r.want:
			t.Errorf("%q gives %s, want %s", r.text, summary(got), r.want)
		case !strings.Contains(strings.Join(append(lines, got.Notices...), "\n"), r.told):
			t.Errorf("%q tells %q, want %s", r.text, got.Notices, r.told)
		}
	}
}

var equalMachines = Fleet{Entries: []string{"machine"}, Speeds: []float64{1}}

func TestRowNumbersAreNoMachines(t *testing.T) {
	const want = "fast,slow: a=30,50 b=40,60"
	check(t, []reading{
		{text: "id,job,fast,slow\n1,a,30,50\n2,b,40,60\n", want: want, told: `left out "id"`},
		{text: "Unnamed: 0,job,fast,slow\n0,a,30,50\n1,b,40,60\n", want: want, told: "Unnamed"},
		{text: ",job,fast,slow\n7,a,30,50\n2,b,40,60\n", want: want, told: "left out column 1"},
		{text: "#,step,fast,slow\n1,a,30,50\n2,b,40,60\n", want: want, told: `"step" as the names`},
		{text: "job,fast,slow,ticket_id\na,30,50,4711\nb,40,60,815\n", want: want, told: "ticket_id"},
		{text: "Lfd;Aufgabe;Dauer\n1;a;1,5\n2;b;2\n3;c;4\n", want: "a=1.5 b=2 c=4", told: `left out "Lfd"`},
		{text: "job,x,secs\na,1,9\nb,2,9\nc,3,9\nd,4,9\ne,5,9\nf,6,9\n", want: "a=9 b=9 c=9 d=9 e=9 f=9", told: `left out "x"`},
		{text: "1,a,5\n2,b,7\n", want: "a=5 b=7", told: "left out column 1"},
		{text: "id,job\n1,a\n2,b\n3,c\n", refusal: "no column of sizes"},
		{text: "1,a\n2,b\n3,c\n", refusal: "--size-column 1"},
		// Sizes and names may count too.
		{text: "job,fast,slow\na,1,2\nb,2,4\nc,3,6\n", want: "fast,slow: a=1,2 b=2,4 c=3,6"},
		{text: "id,fast,slow\n1,30,50\n2,40,60\n", want: "fast,slow: 1=30,50 2=40,60"},
		{text: "job,id,no\na,1,5\nb,2,6\n", fleet: Fleet{Entries: []string{"no", "id"}}, want: "no,id: a=5,1 b=6,2"},
	})
}

func TestMeasuresAreNoMachines(t *testing.T) {
	for _, header := range []string{
		"pod,cpu_millicores,memory_mb", "pod,cpu,gpu", "job,cpu,memory", "job,seconds,priority", `"Field","Min","Max"`, "job,fast,Mean", "table,rows,bytes",
		"route,p50,p99", "job,min_ms,max_ms", "test,run1,run2", "tenant,2024,2025", "tenant,jan,feb", "job,linux (s),mac (min)", "topic,lag,broker", "job,heap_mb,docCount",
	} {
		check(t, []reading{{text: header + "\na,3,4\nb,9,5\n", refusal: "--size-column"}})
	}
	for _, machines := range []string{"cpu,gpu", "m1-pro,m1-max", "fast_ms,slow_ms", "high-memory,standard", "prod,test", "s,m", "node-b,node-s", "k80,p100", "server,laptop", "gpu-16gb,gpu-80gb", "4G,5G"} {
		check(t, []reading{{text: "job," + machines + "\na,3,4\nb,9,5\n", want: machines + ": a=3,4 b=9,5"}})
	}
	check(t, []reading{
		{text: "job,a,total\nx,1,5\n", refusal: `column "total": does not hold the sums`},
		{text: "job,ann,bob,Max\nx,1,5,5\ny,4,,4\n", refusal: `"Max" looks like no machine's name`},
		{text: "job,ann,bob,Max\nx,1,5,5\ny,4,2,3\n", want: "ann,bob,Max: x=1,5,5 y=4,2,3"},
	})
}

func TestFlagsSayWhatColumnsMean(t *testing.T) {
	const text = "space,pod,Min,Max,at\nx,a,1,2,7\ny,a,3,4,8\n"
	check(t, []reading{
		{text: text, options: Options{JobColumn: "space,pod", SizeColumn: "max"}, want: "x/a=2 y/a=4", told: `left out "Min" and "at"`},
		{text: text, options: Options{JobColumn: "1", MachineColumns: "Max,Min", CurrentColumn: "at"}, want: "Max,Min: x=2,1@7 y=4,3@8"},
		{text: text, options: Options{SizeColumn: "Maxx"}, refusal: `--size-column: t0 has no column "Maxx"; did you mean "Max"?`},
		{text: text, options: Options{SizeColumn: "at", CurrentColumn: "at"}, refusal: "two meanings"},
		{text: text, options: Options{SizeColumn: "Max"}, refusal: "--job-column"},
		{text: "ok\tp/a\t0.5s\nok\tp/b\t2s\n", refusal: "--job-column and --size-column"},
		{text: "ok\tp/a\t0.5s\nok\tp/b\t2s\n", options: Options{JobColumn: "2", SizeColumn: "3"}, want: "p/a=0.5 p/b=2"},
	})
}

func TestNamesAndCurrentMachines(t *testing.T) {
	check(t, []reading{
		{text: "namespace,pod,status,cores\nx,a,ok,3\nx,b,ok,4\n", want: "a=3 b=4", told: `"pod" as the names`},
		{text: "group,seconds\nunit,3\ne2e,4\n", want: "unit=3 e2e=4"},
		{text: "partition,size_gb,current_broker\na,9,1\nb,4,2\n", want: "a=9@1 b=4@2"},
		{text: "partition,size_gb,broker\na,9,1\nb,4,1\n", want: "a=9@1 b=4@1", told: `"broker" as the current machines`},
		{text: "job,node,size\na,x,9\n", fleet: equalMachines, want: "a=9", told: "--current-column node"},
		{text: "job,node,size\na,x,9\n", fleet: Fleet{Entries: []string{"x"}, Rebalances: true}, want: "a=9@x"},
		{text: "shard,gb,currnet\na,1,x\n", refusal: `did you mean "current"?`},
		{text: "job,machine,size,current\n'=a,m,3,'@m\n'-'b',m,4,\n'c,m,5,\n", want: "=a=3@@m -'b'=4 'c=5"},
		{text: "job,size\n'-v' is verbose,3\n", want: "'-v' is verbose=3"},
	})
}

func TestHeaderOrFirstJob(t *testing.T) {
	check(t, []reading{
		{text: "test_new,null\ntest_b,20\n", refusal: `job "test_new" has no size`},
		{text: "test_new,whenever\ntest_b,20\n", refusal: "test_new"},
		{text: "login,skipped\ncart,20\n", refusal: "login"},
		{text: "new.spec\nold.spec,20\n", refusal: "row 1"},
		{text: "tenant,2025\nacme,30\n", want: "acme=30", told: `took "tenant" as the names, "2025" as the sizes`},
		{text: "customer,2025-01\nacme,30\n", want: "acme=30"},
		{text: "test,0\ntest_a,30\n", want: "test_a=30"},
		{text: "filiale,2025\nacme,30\n", refusal: "2025 may be a header or a job"},
		{text: "compile,2025\nlink,1800\n", want: "compile=2025 link=1800", told: "took no row as the header"},
		{text: "tenant,revenue\nacme,30\n", want: "acme=30"},
	})
}

func TestPlainTablesNeedNoGuess(t *testing.T) {
	for _, text := range []string{"job,linux,mac\na,1,2\n", "test,seconds\na,1\n", "service,cores,current\na,1,m\n", `{"a": 1}`, `[["a", 1]]`, `<testsuite name="a" time="1"/>`} {
		if got, err := read(text); err != nil || got.Notices != nil {
			t.Errorf("%q gives %+v, %v", text, got, err)
		}
	}
}

func TestSummariesAreNoJobs(t *testing.T) {
	const abc = "a=10 b=20 c=30"
	check(t, []reading{
		{text: "test,s\nTotal,60\na,10\nb,20\nc,30\n", want: abc, told: `row 2: "Total" holds the sums, so it is left out`},
		{text: "test,s\na,10\nb,20\nc,30\nSUM:,60\nMean,20\nMedian,20\nMin,10\nMax,30\nCount,3\nStdDev,10\n", want: abc, told: "7 such rows"},
		{text: "test,s\na,10\nb,20\nUnit Total,30\nc,30\nE2E Total,30\nGrand Total,60\n", want: abc},
		{text: "test,s\nTotal unit,30\na,10\nb,20\nTotal e2e,30\nc,30\n", want: abc},
		{text: "suite,test,s\nunit,a,10\nunit,b,20\nunit Total,,30\ne2e,c,30\nGrand Total,,60\n", want: abc},
		{text: "test,s\na,10\nb,21\nSubtotal,31\nc,1\nd,3\nSubtotal,4\nAverage,8.8\n", want: "a=10 b=21 c=1 d=3"},
		{text: "job,x,y\na,10,20\nb,20,40\nTotal,30,60\nAverage,15,30\n", want: "x,y: a=10,20 b=20,40"},
		{text: "job,Total,x,y\na,3,1,2\n", want: "x,y: a=1,2"},
		{text: `{"a": 10, "b": 20, "c": 30, "total": 60}`, want: abc},
		{text: "test,s\na,10\nb,20\nc,3\nTotal,40\n", refusal: `"Total" looks like a total, but does not hold the sums`},
		{text: "test,s\nunit,30\na,10\nb,20\nGrand Total,30\n", refusal: "any subtotals"},
		{text: "1.0G\ta\n1.0K\tb\n1.1G\ttotal\n", want: "a=1073741824 b=1024"},
		{text: "test,s\na,10\nb,20\nc,30\n3 tests,60\n", want: abc + " 3 tests=60", told: `"3 tests" is as large as all other rows together`},
		// A name alone does not make a summary.
		{text: "test,s\nshows the total,3\nmax,7\nb,4\nTotal,14\n", want: "shows the total=3 max=7 b=4"},
		{text: "test,s\nadds,1\ncart total,1\nb,5\n", want: "adds=1 cart total=1 b=5"},
		{text: "test,s\na,1\nb,2\ntest_total,3\n", want: "a=1 b=2 test_total=3"},
		{text: "test,s\na,0\nb,0\nsum,0\n", want: "a=0 b=0 sum=0"},
		{text: "test,s\na,1\nTotal,9\nb,2\n", want: "a=1 Total=9 b=2", told: "does not hold the sums, so it counts as a job"},
		{text: "test,s\na,1\nb,2\ncart total,3\nc,5\n", options: Options{Sorted: true}, refusal: "would depend on their order"},
	})
}

// The released import wrote these, and checked that every row was a job.
func TestTablesOfVersion1KeepTheirMeaning(t *testing.T) {
	check(t, []reading{
		{text: gzipped("sep=,\njob,size\na,1\nb,2\nunit total,3\n'=c,2\nmax,3\n"), fleet: equalMachines, want: "a=1 b=2 unit total=3 '=c=2 max=3"},
		{text: gzipped("sep=,\njob,group,sizes.x,memory\na,1,2,3\n"), fleet: Fleet{Entries: []string{"group", "sizes.x", "memory"}}, want: "group,sizes.x,memory: a=1,2,3"},
		{text: gzipped("sep=,\njob,id\na,1\nb,2\nc,3\n"), fleet: Fleet{Entries: []string{"id"}}, want: "id: a=1 b=2 c=3"},
	})
}

func TestMissingSizesAndRepeats(t *testing.T) {
	mean, summed := Options{Default: &Default{Mean: true}}, Options{SumRepeats: true}
	both := Options{Default: mean.Default, SumRepeats: true}
	check(t, []reading{
		{text: "test,s\na,30\nb,\n", refusal: "--default-size"},
		{text: "test,s\na,30\nb,\nc,10\nd,null\ne\nTotal,40\n", options: mean, want: "a=30 b=20 c=10 d=20 e=20", told: "3 of 5 jobs had no size, and got the size 20"},
		{text: `{"a": null, "b": 2}`, options: Options{Default: &Default{Size: 7}}, want: "a=7 b=2"},
		{text: "job,x,y\na,1,\nb,3,4\nc,,\n", options: mean, want: "x,y: a=1,+Inf b=3,4 c=2,4"},
		{text: "a.ts\nb c.ts\nt[1,2,3]\n", options: mean, want: "a.ts=1 b c.ts=1 t[1,2,3]=1"},
		{text: "name\na\n", options: mean, want: "a=1"},
		{text: "a,\nb,\n", options: mean, want: "a=1 b=1"},
		{text: "a,1\nb,2\na,3\n", refusal: "--sum-repeats"},
		{text: "a,1\nb,2\na,3\n", options: summed, want: "a=4 b=2"},
		{text: "job,size,current\na,1,x\na,3,y\n", options: summed, refusal: "differs in current"},
		{text: "a:4\nb:2\n\fa\nb\nnew\n", options: both, want: "a=4 b=2 new=3"},
	})
}

func TestSeveralTablesMakeOne(t *testing.T) {
	check(t, []reading{
		{text: "a:1\n\f" + `<testsuite name="b" time="2"/>` + "\f<testsuites/>\fc,1m30s\n", want: "a=1 b=2 c=90", told: "t2: has no jobs"},
		{text: "job,x,y\na,1,2\n\fjob,y,x,current\nb,3,4,x\n\fc,5\n", want: "x,y: a=1,2 b=4,3@x c=5,5"},
		{text: "job,x,y\na,1,2\n\fjob,x,z\nb,3,4\n", refusal: `t1: column "z": the first table has no such machine`},
		{text: "test,ms\na,1\n\ftest,seconds\nb,2\n", refusal: "t1: its sizes are in another unit than those of t0"},
		{text: "a,1\n\fa,2\n", refusal: `t1: row 1, column 1: the name "a" is repeated from t0: row 1`},
	})
}

func TestSortedTablesDependOnTheSetOfRows(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	var rows []string
	for range 200 {
		j, size := random.IntN(60), fmt.Sprint(random.Float64())
		if j%7 == 0 {
			size = ""
		}
		rows = append(rows, fmt.Sprintf("j%d,%s,%dm,g%d,m%d\n", j, size, 100*random.IntN(4), j%5, j%3))
	}
	var first *Table
	for range 20 {
		random.Shuffle(len(rows), func(a, b int) { rows[a], rows[b] = rows[b], rows[a] })
		const header = "job,size,cpu,group,current\n"
		cut := 1 + random.IntN(len(rows)-1)
		got, err := Read(roomy, Fleet{Resources: []string{"cpu"}}, Options{Sorted: true, SumRepeats: true, Default: &Default{Mean: true}},
			sources(header+strings.Join(rows[:cut], "")+"\f"+header+strings.Join(rows[cut:], ""))...)
		if err != nil {
			t.Fatal(err)
		}
		if first == nil {
			first = got
		}
		if !slices.Equal(got.Sizes, first.Sizes) || summary(got) != summary(first) || !reflect.DeepEqual(got.Groups, first.Groups) || !slices.Equal(got.Requests[0].Index, first.Requests[0].Index) {
			t.Fatalf("got %+v, and before that %+v", got, first)
		}
	}
}
