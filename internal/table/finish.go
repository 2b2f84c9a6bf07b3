package table

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/heading"
)

// finish makes jobs of the rows: it drops summaries, sums repeats and fills in missing sizes.
func (r *reader) finish() {
	t := &r.table
	r.checkUnits()
	jobs, firsts := make([]int32, 0, len(t.Jobs)), make(map[string]int32, len(t.Jobs))
	repeats := map[int32][]int32{}
	for j, name := range t.Jobs {
		if len(r.summaries) > 0 && r.summaries[0] == j {
			r.summaries = r.summaries[1:]
			continue
		}
		switch earlier, repeated := firsts[name]; {
		case r.mistakes.Full():
			return
		case !repeated:
			firsts[name], jobs = int32(j), append(jobs, int32(j))
		case r.options.SumRepeats:
			repeats[earlier] = append(repeats[earlier], int32(j))
		default:
			r.refuseRepeat(j, int(earlier))
			jobs = append(jobs, int32(j)) // It may have other mistakes.
		}
	}
	for _, j := range jobs {
		if len(repeats) > 0 && repeats[j] != nil {
			r.sum(j, repeats[j])
		}
	}
	r.fillSizes(jobs)
	if r.options.Sorted {
		slices.SortFunc(jobs, func(a, b int32) int { return strings.Compare(t.Jobs[a], t.Jobs[b]) })
	}
	if t.pick(jobs, r.options.Sorted); r.replicas.Index != nil {
		r.replicate(jobs)
	}
	// Whoever wrote a table with a version has been told already.
	if slices.ContainsFunc(r.layouts, func(l *layout) bool { return l.sheet.Version == 0 }) {
		t.noteLookalikes()
	}
}

// replicate makes the jobs NAME-0, NAME-1 and so on, in the group NAME, of each row with several
// replicas. rows holds the row of each job.
func (r *reader) replicate(rows []int32) {
	t := &r.table
	var jobs []int32
	var names []string
	taken := map[string]bool{}
	t.Groups.prepare(len(rows))
	for j, row := range rows {
		count, name := int(min(*cmp.Or(r.replicas.At(int(row)), new(int64(1))), int64(r.limits.Jobs+1))), t.Jobs[j]
		if most := min(r.limits.Jobs, r.limits.Cells/r.width()); len(jobs)+count > most {
			r.mistakes.Addf(r.at(int(row)), "the replicas go past the limit of %s jobs; split the problem", diagnose.Count(most))
			return
		} else if count > 1 && !slices.Contains(t.Groups.At(j), name) {
			t.Groups.set(j, append(slices.Clip(t.Groups.At(j)), name))
		}
		for k := range count {
			if count > 1 {
				name = t.Jobs[j] + "-" + strconv.Itoa(k)
			}
			if taken[name] && r.mistakes.Err() == nil || len(name) > MaxName {
				r.mistakes.Addf(r.at(int(row)), "the name %s of a replica is too long, or another job's too; rename the row", diagnose.Quote(name))
			}
			jobs, names, taken[name] = append(jobs, int32(j)), append(names, name), true
		}
	}
	if len(jobs) == 0 {
		r.mistakes.Addf(r.layouts[0].sheet.Name, "has no jobs, since every row has 0 replicas")
	}
	t.pick(jobs, true)
	t.Jobs = names
}

func (r *reader) checkUnits() {
	var known *layout
	for _, l := range r.layouts {
		if known == nil && l.unit != "" {
			known = l
		} else if l.unit != "" && l.unit != known.unit {
			r.mistakes.Addf(l.sheet.Name, "its sizes are in another unit than those of %s; write them with their units, or all in one", known.sheet.Name)
		}
	}
}

func (r *reader) refuseRepeat(j, earlier int) {
	here, there := r.origins[j], r.origins[earlier]
	l, where := r.layouts[here.layout], r.at(earlier)
	if here.layout == there.layout {
		where = l.sheet.RowName(int(there.row))
	}
	remedy := "rename or remove one of them, or use --sum-repeats"
	if key := l.key(); key != nil {
		remedy += ", or tell them apart with --job-column " + names(key)
	}
	r.mistakes.Addf(l.sheet.AtCell(int(here.row), l.names[0].index), "the name %s is repeated from %s; %s", diagnose.Quote(r.table.Jobs[j]), where, remedy)
}

// key returns the names with the first further columns that tell the first rows apart, or nil.
func (l *layout) key() []*column {
	distinct := func(columns []*column) int {
		seen := map[string]bool{}
		for row := range l.sheet.Sample {
			var cells []string
			for _, c := range columns {
				cells = append(cells, l.cell(row, c))
			}
			seen[strings.Join(cells, "/")] = true
		}
		return len(seen)
	}
	key := slices.Clone(l.names)
	for _, c := range l.columns {
		label := c.isWordy() && !strings.EqualFold(c.heading, "ip") && !strings.EqualFold(c.heading, "state") || heading.NumbersMachines(c.heading) || heading.IsSerial(c.heading)
		if label && (c.role == leftOut || c == l.current) && distinct(append(key, c)) > distinct(key) {
			key = append(key, c)
		}
	}
	if slices.SortFunc(key, func(a, b *column) int { return a.index - b.index }); len(key) == len(l.names) {
		return nil
	}
	return key
}

// sum adds later rows to job j. Those with no size at all add nothing.
func (r *reader) sum(j int32, later []int32) {
	t, rows := &r.table, append([]int32{j}, later...)
	sized := slices.DeleteFunc(slices.Clone(rows), func(k int32) bool { return !t.sized(int(k)) })
	parts := make([]float64, len(sized))
	for e := 0; e < len(t.Columns) && len(sized) > 0; e++ {
		for n, k := range sized {
			parts[n] = t.Row(int(k))[e]
		}
		if t.Row(int(j))[e] = orderlessSum(parts); !allowed(t.Row(int(j))[e]) && !slices.Contains(parts, barred) {
			r.mistakes.Addf(r.at(int(j)), "the sizes of %s add up to too much; use a larger unit", diagnose.Quote(t.Jobs[j]))
		}
	}
	for k := range t.Requests {
		if requests := &t.Requests[k]; requests.Index != nil {
			var total resource.Quantity
			for _, row := range rows {
				total.Add(requests.At(int(row)))
			}
			requests.set(int(j), total)
		}
	}
	for _, k := range later {
		// The rows move together, so their costs add up. The note must not depend on their order.
		if cost := t.MoveCosts.At(int(k)); cost != nil {
			before := *cmp.Or(t.MoveCosts.At(int(j)), new(int64))
			t.MoveCosts.set(int(j), new(before+min(*cost, math.MaxInt64-before)))
		}
		if t.Notes.At(int(k)) > t.Notes.At(int(j)) {
			t.Notes.Index[j] = t.Notes.Index[k]
		}
		agree := func(field string, same bool) {
			if !same {
				r.mistakes.Addf(r.at(int(k)), "%s differs in %s from %s, so the rows are not one job; make them agree", diagnose.Quote(t.Jobs[j]), field, r.at(int(j)))
			}
		}
		if t.Current != nil {
			t.Current[j] = cmp.Or(t.Current[j], t.Current[k])
			agree(currentHeading, t.Current[k] == "" || t.Current[k] == t.Current[j])
		}
		agree(groupHeading, slices.Equal(t.Groups.At(int(j)), t.Groups.At(int(k))))
		agree(allowedHeading, slices.Equal(t.Allowed.At(int(j)), t.Allowed.At(int(k))))
		agree(replicasHeading, reflect.DeepEqual(r.replicas.At(int(j)), r.replicas.At(int(k))))
		agree(pinnedHeading, t.Pinned.At(int(j)) == t.Pinned.At(int(k)))
	}
}

// orderlessSum sorts first, so that the rounding does not depend on the order of the rows.
func orderlessSum(parts []float64) (sum float64) {
	slices.Sort(parts)
	for _, part := range parts {
		sum += part
	}
	return sum
}

// fillSizes gives the default to the jobs that have no size anywhere, or refuses them.
func (r *reader) fillSizes(jobs []int32) {
	t := &r.table
	if t.Columns == nil {
		return
	}
	var sizes []float64
	count := 0
	for _, j := range jobs {
		switch name := t.Jobs[j]; {
		case t.sized(int(j)):
		case r.mistakes.Full():
			return
		case r.options.Default != nil:
			if count++; sizes == nil {
				sizes = r.defaults(jobs)
			}
			copy(t.Row(int(j)), sizes)
		case r.layouts[r.origins[j].layout].entries != nil:
			r.mistakes.Addf(r.at(int(j)), "job %s can run nowhere; give it a size, or remove it", diagnose.Quote(name))
		default:
			r.mistakes.Addf(r.at(int(j)), "job %s has no size; give it one, remove it, or use --default-size with a number or mean", diagnose.Quote(name))
		}
	}
	if count > 0 {
		size := "the default sizes"
		if t.Plain() {
			size = "the size " + strconv.FormatFloat(sizes[0], 'g', 6, 64)
		}
		t.Notices = append(t.Notices, fmt.Sprintf("%s of %s jobs had no size, and got %s", diagnose.Count(count), diagnose.Count(len(jobs)), size))
	}
}

// defaults returns the row for a job with no size.
func (r *reader) defaults(jobs []int32) []float64 {
	t := &r.table
	sizes := make([]float64, len(t.Columns))
	if !r.options.Default.Mean {
		r.spread(sizes, r.options.Default.Size)
		return sizes
	}
	var known []float64
	for e := range sizes {
		known = known[:0]
		for _, j := range jobs {
			if size := t.Row(int(j))[e]; allowed(size) {
				known = append(known, size)
			}
		}
		if sizes[e] = barred; len(known) > 0 {
			sizes[e] = orderlessSum(known) / float64(len(known))
		}
	}
	if !slices.ContainsFunc(sizes, allowed) {
		r.spread(sizes, 1) // Where nothing is known, equal sizes split the jobs by their number.
	}
	return sizes
}

// pick keeps the given jobs in the given order. With canonical, equal tables become identical.
func (t *Table) pick(jobs []int32, canonical bool) {
	if width := len(t.Columns); len(jobs) < len(t.Jobs) || canonical {
		t.Jobs, t.Sizes = pickRows(t.Jobs, 1, jobs), pickRows(t.Sizes, width, jobs)
		t.Current = pickRows(t.Current, 1, jobs)
	}
	var amountKey func(resource.Quantity) string
	var listKey func([]string) string
	if canonical {
		amountKey = func(amount resource.Quantity) string { return amount.String() }
		listKey = func(items []string) string { return fmt.Sprintf("%q", items) }
	}
	for k := len(t.Requests) - 1; k >= 0; k-- {
		if t.Requests[k].pick(jobs, amountKey); t.Requests[k].Index == nil {
			t.Resources, t.Requests = slices.Delete(t.Resources, k, k+1), slices.Delete(t.Requests, k, k+1)
		}
	}
	t.Groups.pick(jobs, listKey)
	t.Allowed.pick(jobs, listKey)
	t.Pinned.pick(jobs, strconv.FormatBool)
	t.MoveCosts.pick(jobs, nil)
	t.Notes.pick(jobs, nil)
}

// pickRows works in place if the rows keep their order, since a matrix may take most of a gigabyte.
func pickRows[T any](all []T, width int, rows []int32) []T {
	if len(all) == 0 {
		return all
	}
	picked := all[:0]
	if !increases(rows) {
		picked = make([]T, 0, len(rows)*width)
	}
	for _, row := range rows {
		picked = append(picked, all[int(row)*width:][:width]...)
	}
	return picked
}

func increases(rows []int32) bool {
	for k := 1; k < len(rows); k++ {
		if rows[k] <= rows[k-1] {
			return false
		}
	}
	return true
}

// CompareNames orders machines as people number them: node-2 comes before node-10.
func CompareNames(a, b string) int {
	const digits = "0123456789"
	stemA, stemB := strings.TrimRight(a, digits), strings.TrimRight(b, digits)
	return cmp.Or(strings.Compare(stemA, stemB), cmp.Compare(len(a), len(b)), strings.Compare(a, b))
}
