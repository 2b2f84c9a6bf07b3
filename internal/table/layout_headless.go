package table

import (
	"slices"
	"strconv"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/number"
	"github.com/normlb/normlb/internal/table/sheet"
)

// withoutHeader lays out names and one column of sizes, in either order.
func (l *layout) withoutHeader() error {
	f := l.sheet
	free := l.free(func(c *column) bool { return slices.Contains(f.Filled, c.index) })
	if len(free) == 3 && free[0].counts && free[1].isWordy() && !l.steered() {
		leaveOut(free[0])
		free = free[1:]
	}
	if l.names == nil && len(free) > 0 {
		at := 0
		if len(free) == 2 && !f.Keyed && free[0].numbers > free[0].words && free[1].isWordy() {
			at = 1
		}
		if at == 1 && free[0].counts && len(f.Sample) > 2 {
			return diagnose.Errorf(f.Name, "column 1 seems to count the rows, which leaves no sizes; add them, or say --size-column 1")
		}
		if l.sizes == nil || len(free) == 1 {
			l.names, free = []*column{take(free[at], asNames)}, slices.Delete(free, at, at+1)
		}
	}
	if l.sizes == nil && len(free) == 1 {
		l.sizes, free = []*column{take(free[0], asSizes)}, nil
	}
	switch {
	case f.Format == sheet.Text && !l.steered() && l.sizes != nil && l.names != nil && l.startsWithYear():
		return diagnose.Errorf(f.At(f.FirstRow), "%s and %s may be a header or a job; for a header, write job,size, and for a job, put that row above it",
			diagnose.Quote(f.Sample[0][l.names[0].index]), f.Sample[0][l.sizes[0].index])
	case l.names == nil || l.sizes == nil && len(free) > 0:
		return diagnose.Errorf(f.At(f.FirstRow), `there is no header; above the first job, put a row that starts with "job" and names each column's machine, `+
			"or give the columns' numbers with --job-column and --size-column")
	case l.sizes == nil && slices.ContainsFunc(f.Sample, func(row []string) bool { return len(row) > len(l.columns) }):
		// No job has a size yet.
		l.columns = append(l.columns, &column{index: len(l.columns), role: asSizes})
		l.sizes = l.columns[len(l.columns)-1:]
	case l.sizes == nil && l.options.Default == nil:
		return diagnose.Errorf(f.At(f.FirstRow), "has one column; put each job's name first, then a comma and its size, or use --default-size")
	}
	leaveOut(free...)
	l.unused = l.free(anyColumn)
	return nil
}

// startsWithYear reports whether the first row is a word and a recent year, and no other size is
// near that.
func (l *layout) startsWithYear() bool {
	const earliest, latest, near = 2010, 2035, 4
	rows, name, size := l.sheet.Sample, l.names[0].index, l.sizes[0].index
	if len(rows) < 2 || len(rows[0]) <= max(name, size) || strings.ContainsAny(rows[0][name], "0123456789_./:-") {
		return false
	}
	year, err := strconv.Atoi(rows[0][size])
	return err == nil && year >= earliest && year <= latest && !slices.ContainsFunc(rows[1:], func(row []string) bool {
		other := number.Usual.Size([]byte(row[min(size, len(row)-1)])).Value
		return other*near > earliest && other < near*latest
	})
}
