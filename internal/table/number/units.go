package number

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Kind is what a number's unit measures.
type Kind uint8

const (
	// Bare is a number with no unit.
	Bare Kind = iota
	// Time is a duration, such as 1m30s or 00:12:58.
	Time
	// Milli ends in a lone m, for thousandths or for minutes.
	Milli
	// Multiple is bytes or a count, such as 512Mi, 1.5 GB or 20k.
	Multiple
	// Percent ends in %.
	Percent
	// Kinds is how many kinds there are.
	Kinds
)

// timeUnits are in nanoseconds, which keeps whole amounts exact.
var timeUnits = byName(map[string]float64{
	"ns nsec nanos nanosecond nanoseconds":           1,
	"us µs usec micros microsecond microseconds":     1e3,
	"ms msec msecs millis millisecond milliseconds":  1e6,
	"s sec secs second seconds sek sekunde sekunden": 1e9,
	"m min mins minute minutes minuten":              60e9,
	"h hr hrs hour hours std stunde stunden":         3600e9,
	"d day days":                                     86400e9,
})

func byName[T any](groups map[string]T) map[string]T {
	values := map[string]T{}
	for names, value := range groups {
		for name := range strings.FieldsSeq(names) {
			values[name] = value
		}
	}
	return values
}

// IsTimeUnit reports whether a word in lower case is a unit of time.
func IsTimeUnit(word string) bool {
	return timeUnits[word] != 0
}

// Scale returns a text that is equal for two names of one unit, or "" for no unit.
func Scale(unit string) string {
	if suffix, ok := Suffix(unit); ok && !IsTimeUnit(unit) {
		return "1" + suffix
	} else if IsTimeUnit(unit) {
		return time.Duration(timeUnits[unit]).String()
	}
	return ""
}

// suffixes gives the Kubernetes suffix of each unit of quantity, in lower case.
var suffixes = byName(map[string]string{
	"b byte bytes core cores vcpu vcpus cpu cpus":            "",
	"milli millis millicore millicores mcores mcpu millicpu": "m",
	"k kb kilobytes": "k", "mb megabytes": "M", "g gb gigabytes": "G", "t tb terabytes": "T", "p pb": "P",
	"ki kib": "Ki", "mi mib": "Mi", "gi gib": "Gi", "ti tib": "Ti", "pi pib": "Pi", "ei eib": "Ei",
})

// Suffix returns the Kubernetes suffix for a unit of quantity, such as Gi for GiB.
func Suffix(unit string) (suffix string, ok bool) {
	switch unit {
	case "n", "u", "m", "M", "E":
		return unit, true
	}
	suffix, ok = suffixes[strings.ToLower(unit)]
	return suffix, ok
}

// cutUnit splits off the letters at the end.
func cutUnit(text string) (digits, unit string) {
	at := strings.LastIndexAny(text, "0123456789") + 1
	return text[:at], strings.TrimPrefix(text[at:], " ")
}

func (s Style) withUnit(text string) Cell {
	digits, unit := cutUnit(text)
	plain, seen := normalise(digits, s.Decimal)
	value, _ := strconv.ParseFloat(plain, 64)
	suffix, isQuantity := Suffix(unit)
	switch {
	case seen == 0:
	case unit == "%":
		return Cell{Value: value, Marks: seen, Kind: Percent}
	case unit == "m" && s.Minutes:
		return Cell{Value: value * 60, Marks: seen, Kind: Milli}
	case suffix == "m" && unit != "millis":
		return Cell{Value: value / 1000, Marks: seen, Kind: Milli}
	case isQuantity && !strings.ContainsAny(suffix, "num"):
		return Cell{Value: value * s.factor(unit, suffix), Marks: seen, Kind: Multiple}
	}
	return s.duration(text)
}

func (s Style) factor(unit, suffix string) float64 {
	if suffix == "" {
		return 1
	}
	base := 1000.0
	// Elasticsearch writes kb, mb and gb, and means powers of 1,024.
	if len(suffix) == 2 || s.Binary || strings.HasSuffix(unit, "b") && unit == strings.ToLower(unit) {
		base = 1024
	}
	return math.Pow(base, float64(1+strings.IndexByte("kmgtpe", strings.ToLower(suffix)[0])))
}

var (
	// clock has days in front as Slurm, .NET, PostgreSQL and pandas write them.
	clock = regexp.MustCompile(`^(?:(?:(\d+)(?:[-.]| days?,? ))?(\d+):([0-5]\d)|(\d+)):([0-5]\d(?:[.,]\d+)?)$`)
	iso   = regexp.MustCompile(`^P(\d+D)?T([0-9.]+[HMS])+$`)
)

func (s Style) duration(text string) Cell {
	if strings.Contains(text, ":") {
		return clockTime(text)
	}
	if text[0] == 'P' && iso.MatchString(text) {
		text = strings.ToLower(strings.Replace(text[1:], "T", "", 1))
	}
	c, last := Cell{Kind: Time}, math.Inf(1)
	for text != "" {
		var digits, unit string
		digits, text = cutRun(text, "0123456789.,")
		unit, text = cutRun(strings.TrimPrefix(text, " "), "abcdefghijklmnopqrstuvwxyzµABCDEFGHIJKLMNOPQRSTUVWXYZ")
		text = strings.TrimLeft(text, ", ")
		value, seen := s.bare(digits)
		// The parts go from long to short, which tells 1m30s from a name such as 3d2d.
		length := timeUnits[strings.ToLower(unit)]
		if seen == 0 || length == 0 || length >= last {
			return Cell{}
		}
		c.Value, c.Marks, last = c.Value+value*length, c.Marks|seen, length
	}
	// A point before three digits is a clock's milliseconds, not a group of thousands of seconds.
	if c.Value /= 1e9; c.Marks&PointOrGroup != 0 && s.Decimal == Point {
		c.Marks = c.Marks&^PointOrGroup | Point
	}
	return c
}

func cutRun(text, letters string) (run, rest string) {
	rest = strings.TrimLeft(text, letters)
	return text[:len(text)-len(rest)], rest
}

// clockTime reads h:mm:ss or m:ss.
func clockTime(text string) Cell {
	parts := clock.FindStringSubmatch(text)
	if parts == nil {
		return Cell{}
	}
	c := Cell{Marks: Whole, Kind: Time}
	for k, length := range [...]float64{86400, 3600, 60, 60, 1} {
		value, _ := strconv.ParseFloat(strings.Replace(parts[k+1], ",", ".", 1), 64) // An absent part is 0.
		c.Value += value * length
	}
	return c
}
