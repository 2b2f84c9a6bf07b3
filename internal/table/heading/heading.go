// Package heading knows what the headings of tables tend to mean. It is the reader's vocabulary,
// and decides nothing by itself.
package heading

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/normlb/normlb/internal/table/number"
)

// Fold drops what a spreadsheet may change in a heading: its case, and how its accents are stored.
func Fold(heading string) string {
	return norm.NFC.String(strings.ToLower(strings.TrimSpace(heading)))
}

var (
	camel     = regexp.MustCompile(`(\p{Ll}{2}|^N)(\p{Lu}\p{Ll})|(\p{Ll}{2}|In|Of)(\p{Lu})`)
	bracketed = regexp.MustCompile(`^(.*\S)\s*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]$`)
)

// words splits a heading such as memory_mb, runTime or "Time (s)", in lower case.
func words(heading string) []string {
	// Matches do not overlap, so MemoryInMB takes two rounds.
	for round := 0; round < 2 && len(heading) > 2 && strings.ContainsFunc(heading[1:], unicode.IsUpper); round++ {
		heading = camel.ReplaceAllString(heading, "$1$3 $2$4")
	}
	return strings.FieldsFunc(Fold(heading), func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '%' && r != '#'
	})
}

// CutBrackets splits "memory (GiB)" into its name and its unit. The unit may be empty.
func CutBrackets(heading string) (name, unit string) {
	if parts := bracketed.FindStringSubmatch(heading); parts != nil {
		return parts[1], parts[2]
	}
	return heading, ""
}

type set map[string]bool

func setOf(lists ...string) set {
	s := set{}
	for word := range strings.FieldsSeq(strings.Join(lists, " ")) {
		s[word] = true
	}
	return s
}

// has lets a word be a plural.
func (s set) has(word string) bool {
	return s[word] || len(word) > 3 && s[strings.TrimSuffix(word, "s")]
}

var (
	jobWords   = setOf("job task name test testcase testname spec pod")
	thingWords = setOf("file filename filepath path dir directory folder suite class classname package module step stage target item key label",
		"tenant customer client account user team project app application service workload deployment container vm process",
		"shard partition topic queue table relname relation database db schema index collection bucket volume copy replica",
		"model expert layer field metric feature scenario case example sample region country city product kunde mandant datei",
		"department org organisation organization company site store shop branch school category")
	placeWords = setOf("machine node nodename host hostname broker server runner worker agent instance")
	// numberedPlaces are unlikely to be one machine's own name, as server or worker may be.
	numberedPlaces = setOf("machine node broker shard partition rack zone")
	serialWords    = setOf("id idx index # no nr n° nº num number row rownum rowid line lineno seq sequence serial sn pos position order rank lfd nummer numéro unnamed pid uid oid")
)

func only(heading string, allowed ...set) bool {
	all := words(heading)
	return len(all) > 0 && !slices.ContainsFunc(all, func(word string) bool {
		return !slices.ContainsFunc(allowed, func(s set) bool { return s.has(word) })
	})
}

func mentions(heading string, s set) bool {
	return slices.ContainsFunc(words(heading), s.has)
}

var (
	nameSuffixes   = setOf("name id full")
	listWords      = setOf("timing result data row record entries")
	workloadWords  = setOf("pod container vm deployment")
	serialPrefixes = setOf("s sr sl")
	current        = setOf("current")
	placePrefixes  = setOf("assigned spec")
	testSuffixes   = setOf("id full case")
)

// NamesJobs reports whether a heading says that the jobs' names are below it.
func NamesJobs(heading string) bool {
	return only(heading, jobWords, testSuffixes) && mentions(heading, jobWords)
}

// NamesThings reports whether a heading is a noun for what may be a job, such as tenant or file.
func NamesThings(heading string) bool {
	return only(heading, jobWords, thingWords, nameSuffixes)
}

// NamesWorkloads reports whether a heading is a noun for what requests resources, such as pod.
func NamesWorkloads(heading string) bool {
	return NamesThings(heading) && mentions(heading, workloadWords)
}

// HoldsJobs reports whether a key, such as tests or durations, is that of all the jobs together.
func HoldsJobs(key string) bool {
	return only(key, jobWords, thingWords, timeWords, sizeWords, listWords)
}

// NamesMachines reports whether a heading is a noun for a machine, such as node or broker_id.
func NamesMachines(heading string) bool {
	return only(heading, placeWords, nameSuffixes, placePrefixes) && mentions(heading, placeWords)
}

// NumbersMachines reports whether numbers under a heading are labels, such as those of brokers.
func NumbersMachines(heading string) bool {
	return only(heading, numberedPlaces) && !strings.HasSuffix(Fold(heading), "s")
}

// IsCurrent reports whether a heading is current, or a form such as current_node.
func IsCurrent(heading string) bool {
	return only(heading, current, placeWords, nameSuffixes) && slices.Contains(words(heading), "current")
}

// IsSerial reports whether a heading is that of row numbers or of identifiers.
func IsSerial(heading string) bool {
	all := words(heading)
	if len(all) == 0 {
		return heading == ""
	}
	last := all[len(all)-1]
	return all[0] == "unnamed" || strings.Join(all, " ") == "level 0" || last == "id" && len(all) > 1 ||
		serialWords[last] && only(heading, serialWords, jobWords, thingWords, placeWords, serialPrefixes) ||
		strings.HasSuffix(last, "id") && (thingWords[last[:len(last)-2]] || jobWords[last[:len(last)-2]] || placeWords[last[:len(last)-2]])
}

var labelWords = setOf("zone region rack az datacenter dc site room row pool type generation gen version tier year model id uptime age")

// IsLabel reports whether numbers under a machine's heading, such as rack, are no resource.
func IsLabel(heading string) bool {
	all := words(heading)
	return len(all) > 0 && labelWords[all[len(all)-1]]
}

var (
	timeWords = setOf("time duration elapsed runtime walltime wallclock cputime latency wall dauer zeit laufzeit durée")
	sizeWords = setOf("size weight load cost rate qps rps tps iops token traffic throughput work effort volume größe taille")
	// resourceWords lack cpu and gpu, which are good names for machines.
	resourceWords = setOf("memory mem ram vram rss heap swap storage disk core vcpu millicore bandwidth network net io")
	processors    = setOf("cpu gpu")
	statistics    = setOf("min max minimum maximum mean avg average median sum total std stddev stdev sd var variance peak num count percent pct % mittelwert")
	otherMeasures = setOf("request req limit usage used free capacity price priority score age retry retries attempt restart failure failed error passed skipped",
		"assertion line row doc record message replica copies test start started end stop finished timestamp date year month",
		"setup call teardown read write input output in out per of real user sys estimate estimated actual expected last value amount qty quantity length")
	// repetition is a percentile, one of several runs, a year, or a month that is no first name.
	repetition = regexp.MustCompile(`^(p(25|50|75|90|95|99|999)|(run|trial|attempt|try|day|week|month) ?\d+|199\d|20[0-3]\d|` +
		`feb(ruary)?|apr|july?|aug|sep(tember)?|oct(ober)?|nov(ember)?|dec(ember)?)$`)
)

// isUnit takes no single letter but s, since machines are named node-b and size-m.
func isUnit(word string) bool {
	_, quantity := number.Suffix(word)
	return (quantity && !processors.has(word) || number.IsTimeUnit(word)) && (len(word) > 1 || word == "s")
}

// IsTime reports whether a heading says that durations are below it.
func IsTime(heading string) bool {
	return slices.ContainsFunc(words(heading), func(word string) bool {
		return timeWords.has(word) || len(word) > 2 && word != "millis" && number.IsTimeUnit(word)
	})
}

// IsSize reports whether a heading is that of a size, and of nothing else: seconds, or "size (GB)".
func IsSize(heading string) bool {
	all := words(heading)
	return len(all) > 0 && !slices.ContainsFunc(all, func(word string) bool {
		return !timeWords.has(word) && !sizeWords.has(word) && (!isUnit(word) || resourceWords.has(word)) && word != "run" && word != "in"
	})
}

// IsProcessor reports whether a heading speaks of processors, whose amounts mix 2 with 500m.
func IsProcessor(heading string) bool {
	return slices.ContainsFunc(words(heading), func(word string) bool { return processors.has(word) || strings.HasSuffix(word, "cores") })
}

// IsResource reports whether a heading speaks of a resource.
func IsResource(heading string) bool {
	return !IsTime(heading) && slices.ContainsFunc(words(heading), func(word string) bool { return processors.has(word) || resourceWords.has(word) })
}

// IsSpecification reports whether a heading speaks of what a machine is made of, or of its state.
func IsSpecification(heading string) bool {
	_, unit := Unit(heading)
	return unit != "" || IsResource(heading) || IsTime(heading) ||
		mentions(heading, setOf("ghz mhz gbps mbps clock speed load ratio percent % usage utilization score weight age ecu watt"))
}

// Unit returns the unit that a heading ends in, or "", and the words before it.
func Unit(heading string) (name, unit string) {
	if all := words(heading); len(all) > 0 && isUnit(all[len(all)-1]) {
		return strings.Join(all[:len(all)-1], " "), all[len(all)-1]
	}
	return heading, ""
}

// IsMeasure reports whether a heading names a resource, a statistic or a unit.
func IsMeasure(heading string) bool {
	return isMeasure(words(heading))
}

// Measure returns one of several headings that is a measure, and so no machine, or -1. What all
// of them share does not count: fast_ms and slow_ms are machines, and min_ms and max_ms are not.
func Measure(headings []string) int {
	// Among more headings than this, p50 or 2024 is one of many numbered machines.
	const few = 24
	split := make([][]string, len(headings))
	uses := map[string]int{}
	for k, heading := range headings {
		split[k] = words(heading)
		if len(headings) <= few && repetition.MatchString(strings.Join(split[k], " ")) {
			return k
		}
		for word := range setOf(split[k]...) {
			uses[word]++
		}
	}
	shared := func(word string) bool { return uses[word] == len(headings) }
	// A family such as m1-pro and m1-max holds measures only if all its members are.
	family := slices.ContainsFunc(split[0], func(word string) bool { return shared(word) && !isMeasureWord(word) })
	found := -1
	for k, all := range slices.Backward(split) {
		if isMeasure(slices.DeleteFunc(all, shared)) {
			found = k
		} else if family {
			return -1
		}
	}
	return found
}

func isMeasureWord(word string) bool {
	return isUnit(word) || timeWords.has(word) || sizeWords.has(word) || resourceWords.has(word) ||
		statistics.has(word) || otherMeasures.has(word) || processors.has(word)
}

// machineWords are measures among other words, but alone they are as likely to name a machine.
var machineWords = setOf("cpu gpu test s net io pi replica user work free day")

func isMeasure(all []string) bool {
	switch {
	case len(all) == 0:
		return false
	case len(all) == 1:
		return isMeasureWord(all[0]) && !machineWords[all[0]]
	case !slices.ContainsFunc(all, func(word string) bool { return !isMeasureWord(word) }):
		return slices.ContainsFunc(all, func(word string) bool { return !machineWords[word] })
	case slices.ContainsFunc(all, func(word string) bool { return word[0] >= '0' && word[0] <= '9' }):
		return false // node-16-cores
	}
	first, last := all[0], all[len(all)-1]
	return isUnit(last) && last != "pi" && last != "ti" || timeWords.has(last) || sizeWords.has(last) || last == "count" || last == "raw" ||
		statistics.has(first) || first == "n" || first == "alloc" || first == "req" || repetition.MatchString(first)
}

var used = regexp.MustCompile(`(?i)^used[ _:-]+(.+)$|^(.+?)[ _:-]+used(\s*[(\[].*)?$`)

// CutUsed returns the rest of a heading such as "used cpu" or "memory_used (GiB)".
func CutUsed(heading string) (rest string, ok bool) {
	if parts := used.FindStringSubmatch(heading); parts != nil {
		return parts[1] + parts[2] + parts[3], true
	}
	return heading, false
}
