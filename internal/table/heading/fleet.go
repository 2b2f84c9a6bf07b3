package heading

import (
	"regexp"
	"slices"
	"strings"
)

// The resources that go by many names.
const (
	CPU    = "cpu"
	Memory = "memory"
	GPU    = "gpu"
	Disk   = "disk"
	Pods   = "pods"
)

var (
	synonyms = map[string]set{
		CPU: setOf("cpu vcpu core vcore ocpu processor millicore mcore millicpu"), Memory: setOf("memory mem ram vmem"),
		GPU: setOf("gpu"), Disk: setOf("disk storage"), Pods: setOf("pods"),
	}
	// Qualifiers say which of several amounts of a resource a column holds, and fillers say nothing.
	qualifiers = setOf("request requested req allocatable allocated alloc capacity total max maximum provisioned configured")
	fillers    = setOf("# n no num number of count size amount in spec status resource container guest instance virtual default info logical nvidia com")
	// runTogether is a heading such as maxmem or NCPUS.
	runTogether = regexp.MustCompile(`(?i)\b(max|req|alloc|num|n)(cpus?|mem|disk|gpus?|pods)\b`)
)

// Resource returns the resource that a heading speaks of, or "" if that is none or several, and
// the unit in it. plain says that the heading names the resource itself, as vCPUs, MEMORY_GB and
// "CPU requests" do, and "CPU limits" and "Memory %" do not.
func Resource(heading string) (resource, unit string, plain bool) {
	plain = true
	for _, word := range resourceWordsOf(heading) {
		named := ""
		for name, words := range synonyms {
			if words.has(word) {
				named = name
			}
		}
		switch {
		case named != "" && resource != "" && named != resource:
			return "", "", false
		case isUnit(word) || word == "m" || word == "g":
			unit = word
		case named == "" && !qualifiers.has(word) && !fillers.has(word):
			plain = false
		}
		if named != "" {
			resource = named
		}
	}
	if resource == "" || IsTime(heading) || unit == "s" || unit == "ms" {
		return "", "", false
	} else if unit == "m" && resource != CPU {
		unit = "M"
	}
	return resource, unit, plain
}

func resourceWordsOf(heading string) []string {
	return words(runTogether.ReplaceAllString(strings.ReplaceAll(heading, "%", " % "), "$1 $2"))
}

// IsQualified reports whether a heading is such as maxcpu or "CPU requests". Beside it, a plain
// cpu may well be what is in use.
func IsQualified(heading string) bool {
	return slices.ContainsFunc(resourceWordsOf(heading), qualifiers.has)
}

var (
	priceWords = setOf("price cost")
	periods    = setOf("per hour hourly h hr month monthly usd eur")
	// tariffs are enough to make a heading that of prices, and terms may stand beside them.
	tariffs = setOf("price pricing cost usd eur gbp hourly monthly demand ondemand payg preis kosten prix")
	terms   = setOf("on linux windows unit list retail net gross mo year yearly day daily in total node instance spot reserved rate")
)

// IsPrice reports whether a heading is price, or a form such as "Cost ($/h)" or price_per_hour.
func IsPrice(heading string) bool {
	name, _ := CutBrackets(heading)
	return only(name, priceWords, periods) && mentions(name, priceWords)
}

// Price reports whether a heading may be that of prices, as spot is, and whether it surely is, as
// "On Demand" and PricePerUnit are.
func Price(heading string) (maybe, surely bool) {
	name, _ := CutBrackets(heading)
	surely = strings.ContainsAny(heading, "$€£¥") || only(name, tariffs, periods, terms) && (mentions(heading, tariffs) || mentions(name, setOf("per")))
	return surely || mentions(heading, tariffs) || mentions(heading, setOf("spot preemptible reserved rate fee charge tarif pay")), surely
}

var (
	countWords = setOf("count quantity qty anzahl")
	countable  = setOf("node machine instance host server worker replica copies")
)

// Count reports whether a heading may say how many there are of each row, as "max nodes" does, and
// whether it surely does, as "Node count" and instances do.
func Count(heading string) (maybe, surely bool) {
	several := mentions(heading, countWords) || slices.ContainsFunc(words(heading), func(word string) bool { return countable.has(word) && strings.HasSuffix(word, "s") })
	plain := setOf("# no num number of total current desired")
	surely = several && only(heading, countWords, countable, plain)
	bounds := setOf("min max minimum maximum desired initial target ready")
	return surely || (several || mentions(heading, bounds)) && only(heading, countWords, countable, plain, bounds, setOf("size capacity pool")), surely
}

// NamesTypes reports whether a heading is that of a cloud's instance types.
func NamesTypes(heading string) bool {
	return slices.Contains([]string{"instancetype", "machinetype", "servertype", "apiname", "vmsize", "armskuname"}, strings.Join(words(heading), ""))
}

// Instant reports whether a heading may be that of a point in time, and which end of a span it is.
func Instant(heading string) (maybe, start, end bool) {
	start, end = mentions(heading, setOf("start started begin starttime")), mentions(heading, setOf("end ended stop finish finished endtime"))
	return start || end || mentions(heading, setOf("timestamp ts date created updated submit submitted epoch at")), start, end
}
