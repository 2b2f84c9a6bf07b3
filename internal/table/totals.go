package table

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/table/number"
	"github.com/normlb/normlb/internal/table/sheet"
)

// summaries finds the rows of one sheet that sum up others. A row must be named as one and hold
// the right figures, so that a job which only has such a name stays.
type summaries struct {
	*parser
	end int
	// named lists the rows that are named like summaries, and found those that are.
	named []int
	found map[int]statistic
	// figures holds each row's sizes, or else its requests.
	figures func(j int) []float64
}

func (p *parser) dropSummaries() {
	t := p.table
	s := &summaries{parser: p, end: len(t.Jobs), found: map[int]statistic{}, figures: t.Row}
	if p.sizes == nil {
		s.figures = t.approximateRequests
	}
	if p.sheet.Version >= 2 || p.sheet.Format == sheet.JUnit || s.end-p.start < 2 {
		return
	}
	for j := p.start; j < s.end; j++ {
		// Tables of version 1 were written for a reader that knew only a last total.
		if kind, exact := statisticOf(t.Jobs[j]); kind != none && (exact || p.sheet.Format == sheet.Text) && (p.sheet.Version == 0 || j == s.end-1 && isTotal(t.Jobs[j])) {
			s.named = append(s.named, j)
		}
	}
	s.find()
	if p.isListing() {
		s.findFolders()
	}
	s.report()
	s.doubtEdges()
}

// doubtEdges tells of a first or last row that holds the sums under a name that says nothing of
// that, as "3 jobs" or a word of another language. It may well be a job, so it stays.
func (s *summaries) doubtEdges() {
	// Among fewer rows, one is too often the sum of the others by chance.
	const fewest, tolerance = 4, 1e-9
	if s.end-s.start < fewest || len(s.found) > 0 || s.sizes == nil || s.sheet.Version > 0 {
		return
	}
	for _, edge := range []int{s.start, s.end - 1} {
		figures := s.figures(edge)
		misses := func(k int) bool {
			all := 0.0
			for j := s.start; j < s.end; j++ {
				all += s.table.Sizes[j*len(figures)+k]
			}
			return !allowed(all) || all == 0 || math.Abs(all-2*figures[k]) > tolerance*all
		}
		if !misses(0) && !misses(len(figures)-1) {
			s.table.Notices = append(s.table.Notices, fmt.Sprintf("%s: %s is as large as all other rows together, and counts as a job; remove it if it is a total",
				s.reader.at(edge), diagnose.Quote(s.table.Jobs[edge])))
		}
	}
}

func (t *Table) approximateRequests(j int) []float64 {
	amounts := make([]float64, len(t.Requests))
	for k, requests := range t.Requests {
		amount := requests.At(j)
		if amounts[k] = amount.AsApproximateFloat64(); amounts[k] == 0 {
			amounts[k] = barred
		}
	}
	return amounts
}

func (s *summaries) find() {
	if len(s.named) == 0 {
		return
	}
	isNamed := func(j int) bool { _, named := slices.BinarySearch(s.named, j); return named }
	s.findOverall(isNamed)
	s.findSubtotals()
	// A job such as "cart total" or "max" is part of the true total.
	s.findOverall(func(j int) bool {
		kind, exact := statisticOf(s.table.Jobs[j])
		return s.found[j] != none || exact && (kind == sum || kind == mean)
	})
}

// findOverall looks for the summaries of all rows but those to skip.
func (s *summaries) findOverall(skip func(j int) bool) {
	var overall [][]float64
	for _, j := range s.named {
		kind, exact := statisticOf(s.table.Jobs[j])
		if s.found[j] != none || kind > mean && (!exact || !s.atEdge(j)) || !skip(j) {
			continue
		}
		if overall == nil {
			overall = s.statistics(s.start, s.end, skip)
		}
		if s.holds(j, kind, overall, exact) {
			s.found[j] = kind
		}
	}
}

// findSubtotals looks for the sums and means of the rows just above, or just below.
func (s *summaries) findSubtotals() {
	// A subtotal of a single row proves little, unless there are other summaries.
	single := map[int]statistic{}
	for _, j := range s.named {
		kind, exact := statisticOf(s.table.Jobs[j])
		if s.found[j] != none || kind > mean {
			continue
		}
		for _, run := range s.runsBeside(j) {
			switch rows := run[1] - run[0]; {
			case rows > 1 && s.holds(j, kind, s.statistics(run[0], run[1], func(int) bool { return false }), exact):
				s.found[j] = kind
			case rows == 1 && slices.Equal(s.figures(j), s.figures(run[0])):
				single[j] = kind
			}
		}
		if s.found[j] != none && s.options.Sorted {
			s.mistakes.Addf(s.reader.at(j), "%s sums up the rows beside it, so the split would depend on their order; remove or rename it", diagnose.Quote(s.table.Jobs[j]))
		}
	}
	if len(s.found) > 0 && !s.options.Sorted {
		maps.Copy(s.found, single)
	}
}

// atEdge reports whether only summaries stand between row j and an end of the sheet.
func (s *summaries) atEdge(j int) bool {
	at, _ := slices.BinarySearch(s.named, j)
	return s.options.Sorted || j-s.start == at || s.end-j == len(s.named)-at
}

// runsBeside returns the jobs above row j and below it, each up to the next summary.
func (s *summaries) runsBeside(j int) [2][2]int {
	// A block of summaries, such as a total and an average, shares its jobs.
	const block = 4
	at, _ := slices.BinarySearch(s.named, j)
	top, bottom := at, at
	for top > max(0, at-block) && s.named[top-1] == s.named[top]-1 {
		top--
	}
	for bottom < min(len(s.named)-1, at+block) && s.named[bottom+1] == s.named[bottom]+1 {
		bottom++
	}
	above, below := s.start, s.end
	if top > 0 {
		above = s.named[top-1] + 1
	}
	if bottom+1 < len(s.named) {
		below = s.named[bottom+1]
	}
	return [2][2]int{{above, s.named[top]}, {s.named[bottom] + 1, below}}
}

// statistics returns each statistic of each column, over the rows in a range.
func (s *summaries) statistics(from, to int, skip func(j int) bool) [][]float64 {
	columns := make([][]float64, len(s.figures(from)))
	for j := from; j < to; j++ {
		if skip(j) {
			continue
		}
		for k, figure := range s.figures(j) {
			if allowed(figure) {
				columns[k] = append(columns[k], figure)
			}
		}
	}
	for k, values := range columns {
		columns[k] = statisticsOf(values)
	}
	return columns
}

// holds reports whether row j has the statistic in every column that it fills.
func (s *summaries) holds(j int, kind statistic, columns [][]float64, exact bool) (shown bool) {
	for k, figure := range s.figures(j) {
		if !allowed(figure) {
			continue
		}
		rows := columns[k][count]
		if !s.matches(figure, columns[k][kind], rows, exact && (kind == sum || kind == mean || kind == deviation)) {
			return false
		}
		shown = shown || figure > 0 && (rows > 1 || exact && kind == sum)
	}
	return shown
}

// matches compares a figure with its true value. Rounding for display may have moved it, and each
// of the rows that it sums, by half its last digit.
func (s *summaries) matches(figure, value, rows float64, lenient bool) bool {
	const strict, loose = 1e-3, 0.05
	if s.seen.kinds[number.Multiple] > 0 && lenient {
		return math.Abs(figure-value) <= loose*figure // 1.5G has two digits.
	}
	_, decimals, _ := strings.Cut(strconv.FormatFloat(figure, 'f', -1, 64), ".")
	rounding := math.Pow(10, -float64(len(decimals))) / 2
	if lenient {
		rounding *= 1 + math.Sqrt(rows)
	}
	return math.Abs(figure-value) <= max(strict*figure, min(rounding, loose*figure))
}

// findFolders deals with the output of du, in which a folder counts the folders in it again.
func (s *summaries) findFolders() {
	t := s.table
	if last := s.end - 1; t.Jobs[last] == "total" && s.figures(last)[0] >= s.figures(last - 1)[0] && s.seen.kinds[number.Multiple] > 0 {
		s.found[last] = sum // du -h rounds up to two digits.
	}
	rowOf := make(map[string]int, s.end-s.start)
	for j := s.start; j < s.end; j++ {
		rowOf[strings.TrimSuffix(t.Jobs[j], "/")] = j
	}
	outer, inner := map[int]bool{}, 0
	for j := s.start; j < s.end; j++ {
		name := strings.TrimSuffix(t.Jobs[j], "/")
		if cut := strings.LastIndexByte(name, '/'); cut < 0 {
			continue
		} else if parent, listed := rowOf[name[:cut]]; listed && s.figures(parent)[0] < s.figures(j)[0] {
			return // du -S leaves the inner folders out.
		} else if listed {
			outer[parent], inner = true, inner+1
		}
	}
	for _, j := range slices.Sorted(maps.Keys(outer)) {
		if last := s.end - 1; isTotal(t.Jobs[last]) {
			s.found[last] = sum
		}
		if s.found[j] = sum; len(outer) > 1 || inner+len(s.found) < s.end-s.start {
			s.mistakes.Addf(s.reader.at(j), "%s counts the folders in it again; list one level, as du -s FOLDER/* does", diagnose.Quote(t.Jobs[j]))
			return
		}
	}
}

func (s *summaries) report() {
	const listed = 3
	t, r := s.table, s.reader
	found := slices.Sorted(maps.Keys(s.found))
	r.summaries = append(r.summaries, found...)
	for _, j := range found[:min(len(found), listed)] {
		t.Notices = append(t.Notices, fmt.Sprintf("%s: %s holds the %s, so it is left out", r.at(j), diagnose.Quote(t.Jobs[j]), statisticNames[s.found[j]]))
	}
	if len(found) > listed {
		t.Notices = append(t.Notices, fmt.Sprintf("%s: %s such rows are left out in all", s.sheet.Name, diagnose.Count(len(found))))
	}
	doubts, subtotals := 0, slices.ContainsFunc(found, func(j int) bool { _, exact := statisticOf(t.Jobs[j]); return !exact })
	for _, j := range s.named {
		kind, exact := statisticOf(t.Jobs[j])
		if s.found[j] != none || kind > mean || !exact && !subtotals || strings.EqualFold(t.Jobs[j], "all") || doubts == listed {
			continue
		}
		if doubts++; exact && kind == sum && s.sheet.Version == 0 && s.nearlySums(j) {
			s.mistakes.Addf(r.at(j), "%s looks like a total, but does not hold the sums; remove it and any subtotals, or rename it if it is a job", diagnose.Quote(t.Jobs[j]))
		}
		t.Notices = append(t.Notices, fmt.Sprintf("%s: %s does not hold the %s, so it counts as a job", r.at(j), diagnose.Quote(t.Jobs[j]), statisticNames[kind]))
	}
}

// nearlySums reports whether row j is the largest, and within a factor of two of the others' sum.
// So is the total of a table that lost some rows, or that has subtotals with no telling name.
func (s *summaries) nearlySums(j int) bool {
	columns := s.statistics(s.start, s.end, func(k int) bool { return k == j || s.found[k] != none })
	for k, figure := range s.figures(j) {
		if others := columns[k]; allowed(figure) {
			return others[count] > 1 && figure > 0 && figure >= others[greatest] && figure < 2*others[sum] && 2*figure >= others[sum]
		}
	}
	return false
}

// compareTotal notes whether the column of totals holds the sum of job j.
func (p *parser) compareTotal(j int, total float64) {
	const tolerance = 1e-3
	added := 0.0
	for _, size := range p.table.Row(j) {
		if allowed(size) {
			added += size
		}
	}
	if allowed(total) && math.Abs(total-added) > tolerance*total {
		p.unsummed = append(p.unsummed, j)
	}
	p.summed = p.summed || allowed(total)
}

func (p *parser) checkTotalColumn() {
	if p.total == nil {
		return
	}
	if !p.summed || slices.ContainsFunc(p.unsummed, func(j int) bool { _, dropped := slices.BinarySearch(p.reader.summaries, j); return !dropped }) {
		p.mistakes.Addf(p.at(p.total), "does not hold the sums, and looks like no machine's name; choose the sizes with --size-column, or the machines with --machine-columns")
	}
}
