package sheet

import (
	"errors"
	"io"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/table/heading"
	"github.com/normlb/normlb/internal/table/number"
)

// decoder reads JSON in bounded memory: jsontext buffers a whole value, so each gets a budget.
type decoder struct {
	*jsontext.Decoder
	sheet  *Sheet
	text   *source.Text
	budget *io.LimitedReader
	// entry is the row or the member that is being read, from 1.
	entry int
}

func (r *jsonReader) decoder() (*decoder, error) {
	text, err := r.sheet.text()
	if err != nil {
		return nil, err
	}
	budget := &io.LimitedReader{R: text, N: MaxRowBytes}
	return &decoder{Decoder: jsontext.NewDecoder(budget, jsontext.AllowDuplicateNames(true)), sheet: r.sheet, text: text, budget: budget, entry: 1}, nil
}

// more renews the budget, and reports whether a value follows. After an error it does not, and the
// next read returns the error.
func (d *decoder) more() bool {
	d.budget.N = MaxRowBytes
	kind := d.PeekKind()
	return kind == '{' || kind == '[' || isScalar(kind)
}

func (d *decoder) atEnd() bool {
	_, err := d.ReadToken()
	return errors.Is(err, io.EOF)
}

// skip passes over a value of any length.
func (d *decoder) skip() error {
	return d.skipTo(d.StackDepth())
}

// skipTo reads at least one token, and on until the nesting is back at a depth.
func (d *decoder) skipTo(depth int) error {
	for {
		d.budget.N = MaxRowBytes
		if _, err := d.ReadToken(); err != nil || d.StackDepth() == depth {
			return err
		}
	}
}

// readCell reads a value. A string loses its quotes, null is empty, and the rest stays JSON.
func (d *decoder) readCell(row *Row, column int) error {
	value, err := d.ReadValue()
	start := len(row.text)
	switch value.Kind() {
	case '"':
		row.text, err = jsontext.AppendUnquote(row.text, value)
	case 'n':
	default:
		row.text = append(row.text, value...)
	}
	row.set(column, start)
	return err
}

func (d *decoder) readList(row *Row) error {
	_, err := d.ReadToken()
	for err == nil && d.PeekKind() != ']' {
		err = d.readCell(row, min(row.Len(), maxCells))
	}
	if err == nil {
		_, err = d.ReadToken()
	}
	return err
}

// outline reads an object, but no more than most+1 of its members.
func (d *decoder) outline(most int) (o outline, err error) {
	if _, err := d.ReadToken(); err != nil {
		return o, d.failure(err)
	}
	for ; d.more(); d.entry++ {
		if o.members++; o.members > most {
			return o, nil
		}
		if err := d.outlineMember(&o); err != nil {
			return o, d.failure(err)
		}
	}
	if _, err := d.ReadToken(); err != nil {
		return o, d.failure(err)
	}
	return o, nil
}

func (d *decoder) outlineMember(o *outline) error {
	// An object with more members than this is no wrapper, and no single row.
	const few = 100
	token, err := d.ReadToken()
	if err != nil {
		return err
	}
	m := member{place: o.members}
	if o.members <= few {
		m.key = token.String()
	}
	if token, err = d.ReadToken(); err != nil {
		return err
	}
	switch kind := token.Kind(); {
	case isScalar(kind):
		o.scalars++
		if o.members <= few && kind == '"' && !number.Is(token.String()) && !number.IsAbsent(token.String()) {
			o.record, o.named = true, o.named || heading.NamesThings(m.key)
		} else if o.members == 1 && (heading.IsSerial(m.key) || m.key == "job" || m.key == "name" || heading.NumbersMachines(m.key)) {
			o.record = true
		}
		return nil
	case o.members > few:
	case kind == '{':
		o.objects = append(o.objects, m)
	case d.PeekKind() == '{' || d.PeekKind() == '[':
		o.lists = append(o.lists, m)
	}
	return d.skipTo(1)
}

func (d *decoder) failure(err error) error {
	at := d.sheet.At(d.entry)
	if d.budget.N == 0 {
		return diagnose.Errorf(at, "is longer than the limit of %d MiB; is this a table of jobs?", MaxRowBytes>>20)
	}
	if input, ok := errors.AsType[*diagnose.Error](err); ok {
		return input
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return diagnose.Errorf(at, "is not valid JSON: %v, at byte %d", syntax.Err, syntax.ByteOffset+1)
	}
	return diagnose.Errorf(at, "is not valid JSON: %v", err)
}
