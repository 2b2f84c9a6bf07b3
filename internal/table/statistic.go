package table

import (
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

// statistic is what a summary row or column holds.
type statistic int

const (
	none statistic = iota
	sum
	mean
	median
	least
	greatest
	count
	deviation
)

var statisticNames = [...]string{sum: "sums", mean: "means", median: "medians", least: "minima", greatest: "maxima", count: "counts", deviation: "deviations"}

var statisticWords = func() map[string]statistic {
	all := map[string]statistic{}
	for s, words := range [...]string{
		sum: "total totals subtotal subtotals sub-total grandtotal sum summe zwischensumme gesamtsumme gesamt gesamtergebnis ergebnis insgesamt " +
			"somme sous-total totale totaal subtotaal suma summa σ ∑ 合計 合计 総計 总计 小計 小计 итого всего all overall",
		mean:   "average averages avg mean mittelwert durchschnitt moyenne promedio media 平均 среднее",
		median: "median", least: "min minimum", greatest: "max maximum", count: "count anzahl", deviation: "std stddev stdev sd",
	} {
		for word := range strings.FieldsSeq(words) {
			all[word] = statistic(s)
		}
	}
	return all
}()

// wordLengths has, for each first letter, a bit for the length of each such word. It turns nearly
// all names away without a look-up.
var wordLengths = func() (lengths [utf8.RuneSelf]uint64) {
	for word := range statisticWords {
		if word[0] < utf8.RuneSelf {
			lengths[word[0]] |= 1 << len(word)
		}
	}
	return lengths
}()

func statisticOfWord(word string) statistic {
	const longest, lowerCase = 32, 'a' - 'A'
	decorates := func(c byte) bool { return c < '0' || c == ':' || c == '=' || c == '[' || c == ']' }
	for word != "" && decorates(word[0]) {
		word = word[1:]
	}
	for word != "" && decorates(word[len(word)-1]) {
		word = word[:len(word)-1]
	}
	if word == "" || len(word) > longest || word[0] < utf8.RuneSelf && wordLengths[word[0]|lowerCase]>>len(word)&1 == 0 {
		return none
	}
	return statisticWords[strings.ToLower(word)]
}

// statisticOf returns what a row of this name would hold. exact is false for a name that only
// starts or ends with such a word, as "Unit Total" and a test called "shows the total" do.
func statisticOf(name string) (s statistic, exact bool) {
	from := strings.IndexByte(name, ' ')
	if from < 0 {
		return statisticOfWord(name), true
	}
	first, last := name[:from], name[strings.LastIndexByte(name, ' ')+1:]
	if s = statisticOfWord(last); s != none {
		return s, len(first)+1+len(last) == len(name) && slices.Contains([]string{"grand", "row", "column", "sub", "overall"}, strings.ToLower(first))
	}
	return statisticOfWord(first), name[from:] == " :" || name[from:] == " général" || name[from:] == " general"
}

func namesSummary(name string) bool {
	s, _ := statisticOf(name)
	return s != none
}

func isTotal(name string) bool {
	s, exact := statisticOf(name)
	return s == sum && exact && !strings.EqualFold(name, "all")
}

// statisticsOf is indexed by statistic. It sorts the values.
func statisticsOf(values []float64) []float64 {
	all := make([]float64, deviation+1)
	n := len(values)
	if n == 0 {
		return all
	}
	all[sum], all[count] = orderlessSum(values), float64(n)
	all[mean], all[median], all[least], all[greatest] = all[sum]/all[count], (values[(n-1)/2]+values[n/2])/2, values[0], values[n-1]
	for _, value := range values {
		all[deviation] += (value - all[mean]) * (value - all[mean])
	}
	all[deviation] = math.Sqrt(all[deviation] / max(1, all[count]-1))
	return all
}
