package worker

import (
	"errors"
	"os"
	"runtime/debug"
)

// longestTerminationMessage is how much of the file the kubelet keeps.
const longestTerminationMessage = 4096

// keepCrashReport sends the start of a crash's report to the pod's termination
// message. The start holds the cause, but the kubelet keeps the end of a file or
// a log, so the file must not grow past what it keeps. A worker writes no other.
func keepCrashReport(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_TRUNC, 0)
	if err != nil {
		return err
	}
	return errors.Join(limitFileSize(longestTerminationMessage), debug.SetCrashOutput(file, debug.CrashOptions{}), file.Close())
}
