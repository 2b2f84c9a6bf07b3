//go:build !linux

package worker

import "errors"

// Pods run only on Linux.
func limitFileSize(uint64) error { return errors.ErrUnsupported }
