package table

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/table/number"
	"github.com/normlb/normlb/internal/table/sheet"
)

// Writer gives a table as CSV. The header and any run of rows after it read back exactly.
type Writer struct {
	Header    []byte
	Rows      int
	AppendRow func(csv []byte, row int) []byte
}

// Writer writes the jobs for machines with these entries, in the oldest version of the format that
// holds them, so that their ConfigMaps keep their names. Version 1 holds only sizes.
func (t *Table) Writer(entries []string) Writer {
	if !t.Empty() || t.needsVersion3() {
		return t.ExactWriter()
	}
	size := sizeHeading
	for slices.ContainsFunc(entries, func(name string) bool { return strings.EqualFold(strings.TrimSpace(name), size) }) {
		size += "_"
	}
	return t.writer(sheet.StartOfVersion1, "", size)
}

// ExactWriter never writes version 1. In later versions every heading says what it is, and a job
// may have any name, such as "total".
func (t *Table) ExactWriter() Writer {
	if t.needsVersion3() {
		return t.writer(sheet.StartOfVersion3, sizesPrefix, sizeHeading)
	}
	return t.writer(sheet.StartOfVersion2, sizesPrefix, sizeHeading)
}

func (t *Table) needsVersion3() bool {
	return t.MoveCosts.Index != nil || t.Notes.Index != nil
}

func (t *Table) writer(start, prefix, size string) Writer {
	header := []byte(start + jobHeading)
	add := func(heading string, present bool) {
		if present {
			header = appendText(append(header, ','), heading)
		}
	}
	add(size, t.Plain())
	for _, entry := range t.Columns {
		add(prefix+entry, !t.Plain())
	}
	for _, resource := range t.Resources {
		add(requestsPrefix+resource, true)
	}
	add(groupHeading, t.Groups.Index != nil)
	add(allowedHeading, t.Allowed.Index != nil)
	add(pinnedHeading, t.Pinned.Index != nil)
	add(costHeading, t.MoveCosts.Index != nil)
	add(noteHeading, t.Notes.Index != nil)
	add(currentHeading, t.Current != nil)
	return Writer{Header: append(header, '\n'), Rows: len(t.Jobs), AppendRow: t.appendRow}
}

func (t *Table) appendRow(csv []byte, j int) []byte {
	csv = appendText(csv, t.Jobs[j])
	for _, size := range t.Row(j) {
		if csv = append(csv, ','); allowed(size) {
			csv = appendNumber(csv, size)
		}
	}
	for _, requests := range t.Requests {
		csv = append(csv, ',')
		if amount := requests.At(j); !amount.IsZero() {
			csv = append(csv, amount.String()...)
		}
	}
	if t.Groups.Index != nil {
		csv = appendList(append(csv, ','), t.Groups.At(j))
	}
	if t.Allowed.Index != nil {
		csv = appendList(append(csv, ','), t.Allowed.At(j))
	}
	if t.Pinned.Index != nil {
		if csv = append(csv, ','); t.Pinned.At(j) {
			csv = append(csv, "true"...)
		}
	}
	if t.MoveCosts.Index != nil {
		if csv = append(csv, ','); t.MoveCosts.At(j) != nil {
			csv = strconv.AppendInt(csv, *t.MoveCosts.At(j), 10)
		}
	}
	if t.Notes.Index != nil {
		csv = appendText(append(csv, ','), t.Notes.At(j))
	}
	if t.Current != nil {
		csv = appendText(append(csv, ','), t.Current[j])
	}
	return append(csv, '\n')
}

// MachineWriter writes entries of machines.
func MachineWriter(machines []v1alpha1.Machine) Writer {
	allocatable, used := map[string]v1alpha1.Quantity{}, map[string]v1alpha1.Quantity{}
	for _, m := range machines {
		maps.Copy(allocatable, m.Allocatable)
		maps.Copy(used, m.Used)
	}
	resources := [2][]string{slices.Sorted(maps.Keys(allocatable)), slices.Sorted(maps.Keys(used))}
	header := []byte(sheet.StartOfVersion2 + "name,count,names,speed,load,price,labels")
	for k, prefix := range [2]string{allocatablePrefix, usedPrefix} {
		for _, resource := range resources[k] {
			header = appendText(append(header, ','), prefix+resource)
		}
	}
	return Writer{Header: append(header, '\n'), Rows: len(machines), AppendRow: func(csv []byte, e int) []byte {
		m := machines[e]
		if csv = append(appendText(csv, m.Name), ','); m.Count != nil {
			csv = strconv.AppendInt(csv, int64(*m.Count), 10)
		}
		csv = appendList(append(csv, ','), m.Names)
		for _, x := range []*float64{m.Speed, &m.Load, m.Price} {
			if csv = append(csv, ','); x != nil {
				csv = appendNumber(csv, *x)
			}
		}
		csv = appendLabels(append(csv, ','), m.Labels)
		for k, amounts := range [2]v1alpha1.ResourceList{m.Allocatable, m.Used} {
			for _, resource := range resources[k] {
				csv = append(append(csv, ','), amounts[resource]...)
			}
		}
		return append(csv, '\n')
	}}
}

func appendNumber(csv []byte, x float64) []byte {
	if x == 0 || x >= 1e-4 && x < 1e15 {
		return strconv.AppendFloat(csv, x, 'f', -1, 64)
	}
	return strconv.AppendFloat(csv, x, 'e', -1, 64)
}

func isSimple(item string) bool {
	return !isNothing(item) && !strings.ContainsFunc(item, func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`,;|[]{}"`, r) })
}

// appendList joins simple items with semicolons, and writes others as JSON.
func appendList(csv []byte, items []string) []byte {
	if slices.ContainsFunc(items, func(item string) bool { return !isSimple(item) }) {
		return appendJSON(csv, items)
	}
	return appendText(csv, strings.Join(items, ";"))
}

func appendLabels(csv []byte, labels map[string]string) []byte {
	var items []string
	for _, label := range slices.Sorted(maps.Keys(labels)) {
		if items = append(items, label+"="+labels[label]); label == "" || strings.Contains(label, "=") || !isSimple(items[len(items)-1]) {
			return appendJSON(csv, labels)
		}
	}
	return appendList(csv, items)
}

func appendJSON[T []string | map[string]string](csv []byte, value T) []byte {
	text, _ := json.Marshal(value, json.Deterministic(true), jsontext.AllowInvalidUTF8(true)) // Texts always encode.
	return appendText(csv, string(text))
}

func appendText(csv []byte, text string) []byte {
	bare := len(number.Trim([]byte(text))) == len(text) && !strings.ContainsAny(text, ",\"\r\n#`") && (text == "" || !isNothing(text))
	if bare {
		return append(csv, text...)
	}
	return append(append(append(csv, '"'), strings.ReplaceAll(text, `"`, `""`)...), '"')
}
