// Package source turns a file, a pipe or a ConfigMap's value into UTF-8 text, however it was
// compressed and encoded.
//
// A source can be read from its start any number of times. That lets a reader measure its input
// before it spends memory on it, without ever holding the unpacked text.
package source

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"

	"github.com/normlb/normlb/internal/diagnose"
)

// Source is named input.
type Source struct {
	// Name says in messages where the input came from.
	Name string
	// Machines marks a table of machines among the tables of a problem.
	Machines bool

	data io.ReaderAt
	file *os.File
}

// Bytes returns a source that holds data.
func Bytes(name string, data []byte) Source {
	return Source{Name: name, data: bytes.NewReader(data)}
}

// Stream returns a source for input that cannot be rewound. It keeps what has been read so far.
func Stream(name string, r io.Reader) Source {
	return Source{Name: name, data: &spool{from: r}}
}

// Open returns the source for a path. Close it after use.
func Open(path string) (Source, error) {
	file, err := os.Open(path)
	if err != nil {
		if failure, ok := errors.AsType[*fs.PathError](err); ok {
			err = failure.Err
		}
		return Source{}, diagnose.Errorf(path, "%v", err)
	}
	s := Source{Name: path, data: file, file: file}
	switch info, err := file.Stat(); {
	case err != nil:
		return Source{}, errors.Join(err, file.Close())
	case info.IsDir():
		return Source{}, errors.Join(diagnose.Errorf(path, "is a directory; name a file in it"), file.Close())
	case !info.Mode().IsRegular():
		s.data = &spool{from: file}
	}
	return s, nil
}

// Close releases the file, if there is one. Nothing was written, so nothing can be lost.
func (s Source) Close() {
	if s.file != nil {
		_ = s.file.Close()
	}
}

// Raw returns the bytes as they are stored.
func (s Source) Raw() io.Reader {
	return io.NewSectionReader(s.data, 0, math.MaxInt64)
}

// spool reads a stream on demand and keeps it in blocks, so that growing never copies.
type spool struct {
	from   io.Reader
	blocks [][]byte
	err    error
}

const blockSize = 1 << 16

func (s *spool) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		index, within := int(offset/blockSize), int(offset%blockSize)
		for index >= len(s.blocks) && s.err == nil {
			s.grow()
		}
		if index >= len(s.blocks) || within >= len(s.blocks[index]) {
			return n, s.err
		}
		copied := copy(p[n:], s.blocks[index][within:])
		n += copied
		offset += int64(copied)
	}
	return n, nil
}

func (s *spool) grow() {
	block := make([]byte, blockSize)
	n, err := io.ReadFull(s.from, block)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF
	}
	s.blocks, s.err = append(s.blocks, block[:n]), err
}
