package table

import (
	"errors"
	"io"
	"regexp"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
)

// jsonStart matches an object, and an array of objects so that it can be refused as such. A job
// may well be named {a} or [b].
var jsonStart = regexp.MustCompile(`^\s*(\[\s*)?\{\s*("([^"\\]|\\.)*"\s*:|\}\s*\]?\s*$)`)

var jsonPreamble = regexp.MustCompile("^(\\s*(//|#|```).*\\n)+")

func (f *File) isJSON() (bool, error) {
	text, err := f.text()
	if err != nil {
		return false, err
	}
	start, err := io.ReadAll(io.LimitReader(text, 8*MaxName))
	if preamble := jsonPreamble.Find(start); preamble != nil && jsonStart.Match(start[len(preamble):]) {
		return false, diagnose.Errorf(f.source.Name+": line 1", "JSON has no comments or code fences; remove them")
	}
	return jsonStart.Match(start), err
}

// members calls visit with each name and value of the object, until it returns false.
func (f *File) members(visit func(name string, value jsontext.Value) bool) (*source.Text, error) {
	text, err := f.text()
	if err != nil {
		return nil, err
	}
	// The decoder buffers a whole value, so each member gets a budget.
	budget := &io.LimitedReader{R: text, N: maxRowBytes}
	decoder := jsontext.NewDecoder(budget, jsontext.AllowDuplicateNames(true))
	if open, err := decoder.ReadToken(); err != nil || open.Kind() != '{' {
		return nil, diagnose.Errorf(f.source.Name, `is not a JSON object from name to size; write {"name": 1.5, ...}`)
	}
	for entry := 1; ; entry++ {
		budget.N = maxRowBytes
		token, err := decoder.ReadToken()
		if err != nil {
			return nil, f.jsonError(entry, budget, err)
		}
		if token.Kind() == '}' {
			break
		}
		name := token.String()
		value, err := decoder.ReadValue()
		if err != nil {
			return nil, f.jsonError(entry, budget, err)
		}
		if !visit(name, value) {
			return text, nil
		}
	}
	if _, err := decoder.ReadToken(); !errors.Is(err, io.EOF) {
		return nil, diagnose.Errorf(f.source.Name, "goes on after the JSON object; put all jobs into one object")
	}
	return text, nil
}

func (f *File) jsonError(entry int, budget *io.LimitedReader, err error) error {
	if budget.N == 0 {
		return diagnose.Errorf(f.at(entry), "is longer than the limit of %d MiB; is this a table of jobs?", maxRowBytes>>20)
	}
	if input := new(diagnose.Error); errors.As(err, &input) {
		return input
	}
	if syntax := new(jsontext.SyntacticError); errors.As(err, &syntax) {
		return diagnose.Errorf(f.at(entry), "is not valid JSON: %v, at byte %d", syntax.Err, syntax.ByteOffset+1)
	}
	return diagnose.Errorf(f.at(entry), "is not valid JSON: %v", err)
}

func (f *File) countMembers() (usage, error) {
	text, err := f.members(func(string, jsontext.Value) bool {
		f.Rows++
		return f.checkSize(f.Rows, 1) == nil
	})
	if err != nil {
		return usage{}, err
	}
	return usage{jobs: f.Rows, text: text.Count()}, f.checkSize(f.Rows, 1)
}

func (f *File) readMembers(mistakes *diagnose.List) (*Table, error) {
	t := f.newTable([]string{""})
	entry := 0
	text, err := f.members(func(name string, value jsontext.Value) bool {
		if entry++; !f.checkName(name, entry, mistakes) {
			return !mistakes.Full()
		}
		var size float64
		var complaint string
		if value.Kind() == '0' {
			size, _, complaint = parseSize(value, point)
		} else {
			complaint = diagnose.Quote(strings.Trim(string(value), `"`)) + " is not a number; write the size with no quotes or unit"
		}
		if complaint != "" {
			mistakes.Addf(f.at(entry)+heading(name), "%s", complaint)
		}
		t.Jobs, t.Sizes, t.rows = append(t.Jobs, name), append(t.Sizes, size), append(t.rows, entry)
		return !mistakes.Full()
	})
	if err != nil {
		return nil, err
	}
	t.Notices = text.Notices()
	return t, nil
}
