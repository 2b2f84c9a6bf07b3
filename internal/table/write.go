package table

import (
	"strconv"
	"strings"
)

// AppendHeader appends the header of the table as CSV. It and any run of rows from AppendRow read
// back exactly.
func (t *Table) AppendHeader(csv []byte) []byte {
	// Declaring the separator leaves nothing to be guessed from the names.
	csv = append(csv, "sep=,\njob"...)
	for _, column := range t.Columns {
		csv = appendName(append(csv, ','), column)
	}
	if t.Current != nil {
		csv = append(csv, ","+CurrentColumn...)
	}
	return append(csv, '\n')
}

// AppendRow appends job j as CSV.
func (t *Table) AppendRow(csv []byte, j int) []byte {
	csv = appendName(csv, t.Jobs[j])
	for _, size := range t.Row(j) {
		csv = append(csv, ',')
		switch {
		case !allowed(size):
		case size == 0 || size >= 1e-4 && size < 1e15:
			csv = strconv.AppendFloat(csv, size, 'f', -1, 64)
		default:
			csv = strconv.AppendFloat(csv, size, 'e', -1, 64)
		}
	}
	if t.Current != nil {
		csv = appendName(append(csv, ','), t.Current[j])
	}
	return append(csv, '\n')
}

func appendName(csv []byte, name string) []byte {
	bare := len(trim([]byte(name))) == len(name) && !strings.ContainsAny(name, ",\"\r\n#`") &&
		name != "-" && !strings.EqualFold(name, "n/a")
	if bare {
		return append(csv, name...)
	}
	return append(append(append(csv, '"'), strings.ReplaceAll(name, `"`, `""`)...), '"')
}
