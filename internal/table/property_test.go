package table

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
)

func randomTable(random *rand.Rand, pieces []string) *Table {
	t := &Table{}
	for k := range 1 + random.IntN(4) {
		t.Columns = append(t.Columns, fmt.Sprint("m", k))
	}
	withCurrent := random.IntN(2) == 0
	name := func() (text string) {
		for range 1 + random.IntN(4) {
			text += pieces[random.IntN(len(pieces))]
		}
		return text
	}
	for range 1 + random.IntN(8) {
		job := name()
		if slices.Contains(t.Jobs, job) {
			continue
		}
		t.Jobs = append(t.Jobs, job)
		runs := random.IntN(len(t.Columns))
		for k := range t.Columns {
			sizes := []float64{0, float64(random.IntN(2000)), float64(random.IntN(99999)) / 1000, math.Exp(60 * random.NormFloat64()), barred}
			t.Sizes = append(t.Sizes, sizes[random.IntN(len(sizes)-b2i(k == runs))])
		}
		if withCurrent {
			t.Current = append(t.Current, []string{"", name()}[random.IntN(2)])
		}
	}
	return t
}

func b2i(b bool) int {
	if b {
		return 1
	}
	return 0
}

func written(t *Table) string {
	return textOf(t.Writer(t.Columns))
}

// textOf gzips, as import does.
func textOf(w Writer) string {
	text := w.Header
	for row := range w.Rows {
		text = w.AppendRow(text, row)
	}
	return gzipped(string(text))
}

// readBack reads a written table for the machines that it was written for.
func readBack(t *Table) (*Table, error) {
	fleet := Fleet{Entries: t.Columns, Resources: t.Resources}
	if t.Columns == nil || t.Plain() {
		fleet.Entries = []string{"m"}
	}
	return Read(roomy, fleet, Options{}, source.Bytes("t", []byte(written(t))))
}

func TestWrittenTablesReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	pieces := []string{"a", "job", "1", "2.5", ",", ";", "\t", " ", "  ", `"`, "\n", "\r", "#", "-", "n/a", "|", "é", "\u00a0", "```", "{", "sep=", "="}
	for range 1500 {
		want := randomTable(random, pieces)
		if got, err := readBack(want); err != nil || !sameJobs(got, want) || !slices.Equal(got.Columns, want.Columns) {
			t.Fatalf("%q gives\n%#v, %v; want\n%#v", written(want), got, err, want)
		}
	}
}

// Here nothing declares the separator, and the names hold the others.
func TestReadsWhatEncodingCSVWrites(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	pieces := []string{"a", "b c", "x  1", "p[1,2]", "q;3", "r\t4", `s"t`, "u\nv", "w|5", "é"}
	for range 1000 {
		want := randomTable(random, pieces)
		var text bytes.Buffer
		w := csv.NewWriter(&text)
		w.Comma = []rune(",;\t")[random.IntN(3)]
		rows := [][]string{append([]string{"job"}, want.Columns...)}
		for j, name := range want.Jobs {
			row := []string{name}
			for _, size := range want.Row(j) {
				row = append(row, strings.Replace(fmt.Sprintf("%.16e", size), "+Inf", "", 1))
			}
			rows = append(rows, row)
		}
		if want.Current = nil; w.WriteAll(rows) != nil {
			t.Fatal("cannot write")
		}
		if got, err := read(text.String()); err != nil || !sameJobs(got, want) {
			t.Fatalf("%q gives %+v, %v", text.String(), got, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		clean, "sep=;\njob;size;current\n\"a\nb\";1.234,5;m\nTotal;1234,5;\n", `{"a": 1.5, "b": 2}`,
		"Title\n\njob   a    b\nx y   1\nz          2e3\n", "| job | a |\n|--|--|\n| # x | 1 |\n", "\xff\xfea\x00,\x001\x00",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := readSource(source.Bytes("t", []byte(text)), Limits{Jobs: 100, Columns: 100, Cells: 1000})
		if err != nil {
			if !errors.As(err, new(*diagnose.Error)) {
				t.Fatalf("the error %v is not about the input", err)
			}
			return
		}
		if len(got.Jobs) == 0 || len(got.Sizes) != len(got.Jobs)*len(got.Columns) || got.Current != nil && len(got.Current) != len(got.Jobs) {
			t.Fatalf("the table is out of shape: %+v", got)
		}
		if slices.ContainsFunc(got.Sizes, func(size float64) bool { return !(size >= 0) }) ||
			slices.ContainsFunc(got.Jobs, func(name string) bool { return name == "" || !utf8.ValidString(name) }) {
			t.Fatalf("the table holds a bad size or name: %+v", got)
		}
		for k := range got.Columns {
			got.Columns[k] = fmt.Sprint("m", k)
		}
		if again, err := readBack(got); (err != nil || !sameJobs(again, got)) && !isTotal(got.Jobs[len(got.Jobs)-1]) {
			t.Fatalf("%+v is written as %q, and read back as %+v, %v", got, written(got), again, err)
		}
	})
}

func BenchmarkRead(b *testing.B) {
	for _, kind := range []struct {
		name                     string
		jobs, machines, decimals int
	}{
		{"whole", 100_000, 100, 0}, {"two decimals", 100_000, 100, 2}, {"all digits", 100_000, 100, -1},
		{"one column", 1_000_000, 1, 2}, {"many machines", 200, 10_000, 0},
	} {
		b.Run(kind.name, func(b *testing.B) {
			random := rand.New(rand.NewPCG(4, 4))
			text := []byte("job")
			for k := range kind.machines {
				text = fmt.Appendf(text, ",m%d", k)
			}
			for j := range kind.jobs {
				text = fmt.Appendf(text, "\nJob number %d", j)
				for range kind.machines {
					text = strconv.AppendFloat(append(text, ','), 1000*random.Float64(), 'f', kind.decimals, 64)
				}
			}
			b.SetBytes(int64(len(text)))
			b.ReportAllocs()
			for b.Loop() {
				if _, err := readSource(source.Bytes("t", text), roomy); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
