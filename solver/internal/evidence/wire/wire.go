// Package wire reads and writes the solver's packed formats: a version byte,
// then varints and little-endian floats, then a CRC-32 of all that.
package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
)

const checksumSize = 4

// Writer builds one message.
type Writer struct{ data []byte }

// NewWriter starts a message of the given format version.
func NewWriter(version byte) *Writer { return &Writer{data: []byte{version}} }

// Int writes a number that is not negative.
func (w *Writer) Int(n int) { w.data = binary.AppendUvarint(w.data, uint64(n)) } //nolint:gosec // a negative n fails to read back

// Bool writes b.
func (w *Writer) Bool(b bool) {
	if w.Int(0); b {
		w.data[len(w.data)-1] = 1
	}
}

// Float writes x exactly.
func (w *Writer) Float(x float64) {
	w.data = binary.LittleEndian.AppendUint64(w.data, math.Float64bits(x))
}

// Floats writes xs with its length.
func (w *Writer) Floats(xs []float64) {
	w.Int(len(xs))
	for _, x := range xs {
		w.Float(x)
	}
}

// Singles writes xs, of single precision, with its length.
func (w *Writer) Singles(xs []float32) {
	w.Int(len(xs))
	for _, x := range xs {
		w.data = binary.LittleEndian.AppendUint32(w.data, math.Float32bits(x))
	}
}

// Bytes writes b with its length.
func (w *Writer) Bytes(b []byte) {
	w.Int(len(b))
	w.data = append(w.data, b...)
}

// Finish returns the message.
func (w *Writer) Finish() []byte {
	return binary.LittleEndian.AppendUint32(w.data, crc32.ChecksumIEEE(w.data))
}

// errDamaged means that a message is not what a Writer wrote.
var errDamaged = errors.New("it is damaged or was altered")

// Reader takes a message apart. After a fault it returns zeros, and Close
// returns the fault.
type Reader struct {
	// Version is the message's, or 0 after a fault in its frame.
	Version byte

	data []byte
	err  error
}

// NewReader checks the checksum of a message, and that its version is from 1 to newest.
func NewReader(data []byte, newest byte) *Reader {
	end := len(data) - checksumSize
	switch {
	case end < 1 || binary.LittleEndian.Uint32(data[end:]) != crc32.ChecksumIEEE(data[:end]):
		return &Reader{err: errDamaged}
	case data[0] < 1 || data[0] > newest:
		return &Reader{err: fmt.Errorf("it has format version %d, and this build reads up to version %d: use a newer normlb", data[0], newest)}
	}
	return &Reader{data: data[1:end], Version: data[0]}
}

// Fail marks the message as damaged.
func (r *Reader) Fail() {
	if r.data = nil; r.err == nil {
		r.err = errDamaged
	}
}

// Int reads a number of at most limit.
func (r *Reader) Int(limit int) int {
	n, size := binary.Uvarint(r.data)
	if size <= 0 || n > math.MaxInt || int(n) > limit {
		r.Fail()
		return 0
	}
	r.data = r.data[size:]
	return int(n)
}

// Bool reads what Writer.Bool wrote.
func (r *Reader) Bool() bool { return r.Int(1) == 1 }

// Len reads the length of a list whose items take at least itemSize bytes, so
// that a false length cannot claim much memory.
func (r *Reader) Len(itemSize int) int {
	n := r.Int(math.MaxInt)
	if n > len(r.data)/itemSize {
		r.Fail()
		return 0
	}
	return n
}

// Float reads a number that is not negative, and may be +Inf.
func (r *Reader) Float() float64 {
	if len(r.data) >= 8 {
		x := math.Float64frombits(binary.LittleEndian.Uint64(r.data))
		if r.data = r.data[8:]; x >= 0 {
			return x
		}
	}
	r.Fail()
	return 0
}

// Finite is Float without +Inf.
func (r *Reader) Finite() float64 {
	x := r.Float()
	if math.IsInf(x, 1) {
		r.Fail()
	}
	return x
}

// Floats reads what Writer.Floats wrote.
func (r *Reader) Floats() []float64 {
	xs := make([]float64, r.Len(8))
	for k := range xs {
		xs[k] = r.Float()
	}
	return xs
}

// Singles reads what Writer.Singles wrote: finite numbers, or nil for none.
func (r *Reader) Singles() []float32 {
	var xs []float32
	for range r.Len(4) {
		x := math.Float32frombits(binary.LittleEndian.Uint32(r.data))
		if r.data = r.data[4:]; !(x >= -math.MaxFloat32 && x <= math.MaxFloat32) {
			r.Fail()
			return nil
		}
		xs = append(xs, x)
	}
	return xs
}

// Bytes reads what Writer.Bytes wrote, without copying it.
func (r *Reader) Bytes() []byte {
	n := r.Len(1)
	b := r.data[:n:n]
	r.data = r.data[n:]
	return b
}

// Close returns an error unless the message was whole and is used up.
func (r *Reader) Close() error {
	if len(r.data) > 0 {
		r.Fail()
	}
	return r.err
}
