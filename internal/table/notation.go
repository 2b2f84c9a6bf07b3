package table

import (
	"slices"

	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
	"github.com/normlb/normlb/internal/table/sheet"
)

// tally is what the numbers of a sheet have shown.
type tally struct {
	marks number.Marks
	// kinds counts the sizes by their units. A bare 0 goes with any.
	kinds [number.Kinds]int
}

// notation is how a sheet writes its numbers.
type notation struct {
	number.Style
	// strict says that only some kinds of unit are right.
	strict bool
	kinds  [number.Kinds]bool
}

// notationOf returns the one that most cells agree on.
func (l *layout) notationOf(seen tally) notation {
	n, counts := notation{}, seen.kinds
	n.Decimal = seen.marks.DecimalMark(l.sheet.Separator == ';')
	says := func(what func(string) bool) bool { return slices.ContainsFunc(headings(l.sizes), what) }
	if n.Minutes = counts[number.Milli] > 0 && (counts[number.Time] > 0 || says(heading.IsTime)); n.Minutes {
		counts[number.Time], counts[number.Milli] = counts[number.Time]+counts[number.Milli], 0
	}
	// Kubernetes writes 2 beside 500m, and du -h writes 512 beside 4.0K.
	n.Binary = counts[number.Multiple] > 0 && l.isListing()
	mixes := number.Bare
	if n.Binary {
		mixes = number.Multiple
	} else if counts[number.Milli] > 0 && len(l.sizes) == 1 && says(heading.IsProcessor) {
		mixes = number.Milli
	}
	if mixes != number.Bare {
		counts[mixes], counts[number.Bare] = counts[mixes]+counts[number.Bare], 0
	}
	most := number.Kind(slices.Index(counts[:], slices.Max(counts[:])))
	if counts[most] = 0; slices.Max(counts[:]) > 0 {
		n.strict, n.kinds[most] = true, true
		n.kinds[number.Milli] = n.kinds[number.Milli] || most == number.Time
		n.kinds[number.Bare] = n.kinds[number.Bare] || most == mixes
	}
	return n
}

// isListing reports whether the sheet is laid out as du and wc write theirs.
func (l *layout) isListing() bool {
	return l.sheet.Header == nil && l.sheet.Format == sheet.Text && len(l.sizes) == 1 && l.sizes[0].index < l.names[0].index
}

func (n notation) misfit(kind number.Kind) string {
	switch {
	case kind == number.Bare:
		return "has no unit, though the other sizes do; give it one"
	case n.kinds[number.Bare]:
		return "has a unit, though other sizes have none; write all of them with units, or all as plain numbers"
	}
	return "has another kind of unit than the other sizes; use one kind"
}

// unitOf returns a text that tells the unit of the sizes from others, or "" if none is known. If
// the cells had units, it also returns the words that say what they were turned into.
func (l *layout) unitOf(n notation, seen tally) (unit, words string) {
	switch {
	case seen.kinds[number.Time] > 0 || n.Minutes:
		return number.Scale("s"), ", with sizes in seconds"
	case seen.kinds[number.Milli] > 0:
		return number.Scale("b"), ", with m as a thousandth"
	case n.Binary:
		return number.Scale("b"), ", with K as 1,024"
	case seen.kinds[number.Multiple] > 0:
		return number.Scale("b"), ", with kB as 1,000 and KiB or kb as 1,024"
	case l.sheet.Format == sheet.JUnit:
		return number.Scale("s"), ""
	case len(l.sizes) == 1:
		_, unit = heading.Unit(l.sizes[0].heading)
	}
	return number.Scale(unit), ""
}
