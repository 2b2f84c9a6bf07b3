package report

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"
)

func TestCSV(t *testing.T) {
	r := nightly()
	r.Jobs[0].Size, r.Jobs[1].Size = 1e-9, 12345678.125
	if got, want := render(t, CSV, r), "job,machine,size\nlint,cpu-0,1e-09\ntrain,gpu,12345678.125\netl,cpu-0,8.5\n"; got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	r = nightly()
	r.Jobs[2].Current = "gpu"
	if got, want := render(t, CSV, r), "job,machine,size,current\nlint,cpu-0,2,\ntrain,gpu,20,\netl,cpu-0,8.5,gpu\n"; got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestCSVKeepsNamesText(t *testing.T) {
	for name, want := range map[string]string{
		"=1+1":        "'=1+1",
		"+1":          "'+1",
		"-1":          "'-1",
		"@SUM(A1)":    "'@SUM(A1)",
		"\t =1+1":     "'\t =1+1",
		"＝1+1":        "'＝1+1",
		"a=b":         "a=b",
		"a,\"b\"\nc ": "a,\"b\"\nc ",
	} {
		r := nightly()
		r.Jobs[1].Name, r.Jobs[1].Current, r.Machines[0].Name = name, name, name
		rows, err := csv.NewReader(strings.NewReader(render(t, CSV, r))).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(rows[2], []string{want, want, "20", want}) {
			t.Errorf("%q gives %q", name, rows[2])
		}
	}
}
