package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"time"
)

type file struct {
	name string
	mode int64
	data []byte
}

// tarOf packs files with no owner or date, so that equal files give equal bytes.
func tarOf(files []file) ([]byte, error) {
	var buffer bytes.Buffer
	archive := tar.NewWriter(&buffer)
	for _, f := range files {
		header := &tar.Header{Name: f.name, Mode: f.mode, Size: int64(len(f.data)), ModTime: time.Unix(0, 0)}
		if err := archive.WriteHeader(header); err != nil {
			return nil, err
		}
		if _, err := archive.Write(f.data); err != nil {
			return nil, err
		}
	}
	err := archive.Close()
	return buffer.Bytes(), err
}

func writeArchive(path string, files []file) error {
	plain, err := tarOf(files)
	if err != nil {
		return err
	}
	var buffer bytes.Buffer
	zip := gzip.NewWriter(&buffer)
	_, err = zip.Write(plain)
	if err := errors.Join(err, zip.Close()); err != nil {
		return err
	}
	return os.WriteFile(path, buffer.Bytes(), 0o644)
}
