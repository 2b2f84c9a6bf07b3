package source

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/normlb/normlb/internal/diagnose"
)

const (
	bufferSize = 1 << 16

	tarMagic, tarMagicAt = "ustar", 257
)

// Text reads a source as valid UTF-8 with no byte-order mark. Its errors, but for io.EOF, are
// *diagnose.Error.
type Text struct {
	name        string
	decoded     io.Reader
	repair      repair
	read, limit int64
	compressed  bool
}

// Text starts reading at the beginning. Reading more than limit bytes of text is an error.
func (s Source) Text(limit int64) (*Text, error) {
	t := &Text{name: s.Name, limit: limit}
	r := bufio.NewReaderSize(s.Raw(), bufferSize)
	if bytes.HasPrefix(head(r), []byte("\x1f\x8b")) {
		unpacked, err := gzip.NewReader(r)
		if err != nil {
			return nil, t.failure(err)
		}
		r, t.compressed = bufio.NewReaderSize(unpacked, bufferSize), true
	}
	start := head(r)
	for _, format := range foreignFormats {
		if bytes.HasPrefix(start, []byte(format.magic)) {
			return nil, diagnose.Errorf(s.Name, "%s", format.advice)
		}
	}
	if block, _ := r.Peek(tarMagicAt + len(tarMagic)); len(block) > tarMagicAt && string(block[tarMagicAt-1:]) == "\x00"+tarMagic {
		return nil, diagnose.Errorf(s.Name, "is a tar archive; unpack it, and name its files")
	}
	if order, ok := utf16Order(start); ok {
		t.decoded = transform.NewReader(r, unicode.UTF16(order, unicode.UseBOM).NewDecoder())
		return t, nil
	}
	if mark := "\ufeff"; bytes.HasPrefix(start, []byte(mark)) {
		_, _ = r.Discard(len(mark)) // The bytes were just peeked.
	}
	t.decoded = transform.NewReader(r, &t.repair)
	return t, nil
}

func (t *Text) Read(p []byte) (int, error) {
	n, err := t.decoded.Read(p)
	if t.read += int64(n); t.read > t.limit {
		return 0, diagnose.Errorf(t.name, "goes past the limit of %s MiB of text; split the problem", diagnose.Count(int(t.limit>>20)))
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return n, t.failure(err)
	}
	return n, err
}

// Count returns how many bytes of text have been read.
func (t *Text) Count() int64 {
	return t.read
}

// Compressed reports whether the source is gzipped.
func (t *Text) Compressed() bool {
	return t.compressed
}

// Notices says what had to be assumed about the text read so far.
func (t *Text) Notices() []string {
	if !t.repair.used {
		return nil
	}
	return []string{t.name + ": is not UTF-8, so it is read as Windows-1252; if names look wrong, save it as UTF-8"}
}

func (t *Text) failure(err error) error {
	if errors.Is(err, errEncoding) {
		return diagnose.Errorf(t.name, "is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")
	}
	return diagnose.Errorf(t.name, "cannot be read to its end (%v); is it damaged or cut short?", err)
}

// head peeks at the first bytes. An error shows again when they are read.
func head(r *bufio.Reader) []byte {
	start, _ := r.Peek(64)
	return start
}

var foreignFormats = []struct{ magic, advice string }{
	{"PK\x03\x04", "is a workbook or a zip archive; save the sheet as CSV"},
	{"\xd0\xcf\x11\xe0", "is an Excel workbook; save the sheet as CSV"},
	{"PAR1\x15", "is a Parquet file; save it as CSV"},
	{"ARROW1\x00", "is an Arrow or Feather file; save it as CSV"},
	{"Obj\x01", "is an Avro file; save it as CSV"},
	{"\x93NUMPY", "is a NumPy array; save it as CSV"},
	{"\x89HDF", "is an HDF5 file; save the table as CSV"},
	{"\x80\x04\x95", "is a Python pickle; save it as JSON or CSV"},
	{"\x80\x05\x95", "is a Python pickle; save it as JSON or CSV"},
	{"SQLite format 3\x00", "is an SQLite database; save a query's result with sqlite3 -csv -header"},
	{"\x89PNG", "is a picture; save the table as CSV"},
	{"\xff\xd8\xff", "is a picture; save the table as CSV"},
	{"BZh91AY", "is compressed with bzip2; unpack it, or use gzip"},
	{"7z\xbc\xaf", "is a 7-Zip archive; unpack it, or use gzip"},
	{"\x04\x22\x4d\x18", "is compressed with LZ4; unpack it, or use gzip"},
	{"%PDF-", "is a PDF; save the table as CSV"},
	{"\x28\xb5\x2f\xfd", "is compressed with zstd; unpack it, or use gzip"},
	{"\xfd7zXZ", "is compressed with xz; unpack it, or use gzip"},
	{"\xff\xfe\x00\x00", "is in UTF-32; save it as UTF-8"},
	{"\x00\x00\xfe\xff", "is in UTF-32; save it as UTF-8"},
}

// utf16Order recognises UTF-16 by its byte-order mark, or else by the zero in every other byte.
func utf16Order(start []byte) (order unicode.Endianness, ok bool) {
	var zeros [2]int
	for at, b := range start {
		if b == 0 {
			zeros[at%2]++
		}
	}
	most := len(start) / 4
	switch {
	case bytes.HasPrefix(start, []byte("\xff\xfe")), zeros[1] > most && zeros[0] == 0:
		return unicode.LittleEndian, true
	case bytes.HasPrefix(start, []byte("\xfe\xff")), zeros[0] > most && zeros[1] == 0:
		return unicode.BigEndian, true
	}
	return order, false
}

var errEncoding = errors.New("unknown encoding")

// maxAccents is how many accented letters in a row a Western language has. A longer run of bytes
// that are not UTF-8 is another code page, or no text at all.
const maxAccents = 3

// repair passes UTF-8 through and reads every other byte as Windows-1252. Deciding byte by byte
// needs no look ahead, and also mends a file that was edited in both encodings.
type repair struct {
	transform.NopResetter
	used bool
	run  int
}

func (r *repair) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	if len(src) > 0 && len(src) <= len(dst) && utf8.Valid(src) {
		r.run = 0
		return copy(dst, src), len(src), nil
	}
	for nSrc < len(src) {
		if !atEOF && !utf8.FullRune(src[nSrc:]) {
			return nDst, nSrc, transform.ErrShortSrc
		}
		letter, size := utf8.DecodeRune(src[nSrc:])
		run := 0
		if letter == utf8.RuneError && size == 1 {
			if letter, run, r.used = charmap.Windows1252.DecodeByte(src[nSrc]), r.run+1, true; letter == utf8.RuneError {
				return nDst, nSrc, errEncoding
			}
		} else if size > 1 && r.run > 0 {
			run = r.run + size // Part of a Chinese or Korean code page is valid UTF-8 by chance.
		}
		if run > maxAccents {
			return nDst, nSrc, errEncoding
		}
		if nDst+utf8.RuneLen(letter) > len(dst) {
			return nDst, nSrc, transform.ErrShortDst
		}
		nDst += utf8.EncodeRune(dst[nDst:], letter)
		nSrc += size
		r.run = run
	}
	return nDst, nSrc, nil
}
