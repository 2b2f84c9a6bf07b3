package table

import (
	"fmt"
	"math"
	"regexp"

	"github.com/normlb/normlb/internal/diagnose"
)

// totalTolerance lets a total differ from the sum of cells that a spreadsheet rounded for display.
const totalTolerance = 1e-3

var totalName = regexp.MustCompile(`(?i)^((grand|row|column) )?(totals?|sum|summe|gesamt|gesamtergebnis|somme|totale|totaal|suma|summa|σ|∑|合計|合计|итого)( général)? ?:?$`)

func isTotal(name string) bool {
	return totalName.MatchString(name)
}

// dropTotals removes a last row and a last column that are named as totals and hold the sums.
func (f *File) dropTotals(t *Table) {
	note := func(where, name, kind string, dropped bool) {
		verdict := "holds the sums, so it is left out"
		if !dropped {
			verdict = "does not hold the sums, so it counts as a " + kind
		}
		t.Notices = append(t.Notices, fmt.Sprintf("%s: %s %s", where, diagnose.Quote(name), verdict))
	}
	if last := len(t.Jobs) - 1; last > 0 && isTotal(t.Jobs[last]) {
		dropped := t.lastRowHoldsSums()
		note(f.at(t.rows[last]), t.Jobs[last], "job", dropped)
		if dropped {
			t.Jobs, t.Sizes = t.Jobs[:last], t.Sizes[:last*len(t.Columns)]
			t.Current = t.Current[:min(last, len(t.Current))]
		}
	}
	if last := len(t.Columns) - 1; last > 0 && isTotal(t.Columns[last]) {
		dropped := t.lastColumnHoldsSums()
		note(fmt.Sprintf("%s: column %d", f.source.Name, f.layout.sizes[last]+1), t.Columns[last], "machine", dropped)
		if dropped {
			for j := range t.Jobs {
				copy(t.Sizes[j*last:], t.Row(j)[:last])
			}
			t.Columns, t.Sizes = t.Columns[:last], t.Sizes[:len(t.Jobs)*last]
		}
	}
}

// lastRowHoldsSums lets the row leave columns empty, as long as it sums one.
func (t *Table) lastRowHoldsSums() bool {
	last := len(t.Jobs) - 1
	sums := make([]float64, len(t.Columns))
	for j := range last {
		for k, size := range t.Row(j) {
			if allowed(size) {
				sums[k] += size
			}
		}
	}
	summed := false
	for k, total := range t.Row(last) {
		if allowed(total) && !holdsSum(total, sums[k]) {
			return false
		}
		summed = summed || allowed(total)
	}
	return summed
}

func (t *Table) lastColumnHoldsSums() bool {
	last := len(t.Columns) - 1
	summed := false
	for j := range t.Jobs {
		row, sum := t.Row(j), 0.0
		for _, size := range row[:last] {
			if allowed(size) {
				sum += size
			}
		}
		if allowed(row[last]) && !holdsSum(row[last], sum) {
			return false
		}
		summed = summed || allowed(row[last])
	}
	return summed
}

func holdsSum(total, sum float64) bool {
	return math.Abs(total-sum) <= totalTolerance*total
}
