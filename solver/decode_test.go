package solver_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"testing"

	"github.com/normlb/normlb/solver"
)

const checksumSize = 4

// withChecksum lets a changed report get past the checksum, to the decoder behind it.
func withChecksum(body []byte) []byte {
	return binary.LittleEndian.AppendUint32(slices.Clone(body), crc32.ChecksumIEEE(body))
}

func bodyOf(packed []byte) []byte { return slices.Clone(packed[:len(packed)-checksumSize]) }

// admit does with a report what the controller does, and returns the first error. A report that
// is accepted must give a result that is true of its assignment.
func admit(t *testing.T, s *stored, packed []byte) error {
	t.Helper()
	var report, again solver.Report
	if err := report.UnmarshalBinary(packed); err != nil {
		return err
	}
	repacked := must(report.MarshalBinary())
	if err := again.UnmarshalBinary(repacked); err != nil || !bytes.Equal(must(again.MarshalBinary()), repacked) {
		t.Fatalf("a report that was read changes when it is packed again (%v)", err)
	}
	if err := solver.CheckReport(&s.Problem, s.options(), report); err != nil {
		return err
	}
	travel(t, must(solver.Combine(&s.Problem, s.options(), []solver.Report{report, report})))
	if _, err := solver.Verify(&s.Problem, must(solver.Merge(&s.Problem, s.options(), []solver.Report{report}))); err != nil {
		t.Fatalf("a report that was accepted gives a result that is not: %v", err)
	}
	return nil
}

func TestDamagedReportsAreRefused(t *testing.T) {
	eachStored(t, func(t *testing.T, s *stored, _ solver.Options) {
		packed := s.Reports[0]
		if err := admit(t, s, withChecksum(bodyOf(packed))); err != nil {
			t.Fatalf("the report is refused as it is: %v", err)
		}
		for at := range packed {
			flipped := slices.Clone(packed)
			if flipped[at] ^= 4; admit(t, s, flipped) == nil || admit(t, s, packed[:at]) == nil {
				t.Fatalf("a report that is changed or cut at byte %d was read", at)
			}
		}
		body := bodyOf(packed)
		for at := range body {
			if admit(t, s, withChecksum(body[:at])) == nil {
				t.Fatalf("a report that is cut at byte %d, with a checksum to match, was read", at)
			}
		}
		if admit(t, s, withChecksum(append(body, 0))) == nil {
			t.Error("a report with a byte too many was read")
		}
	})
}

// With a checksum to match, a changed price or count is a report like any other.
func TestChangedReportsAreRefusedOrHarmless(t *testing.T) {
	const mostTries = 400
	eachStored(t, func(t *testing.T, s *stored, _ solver.Options) {
		accepted, refused := 0, 0
		for at, size := 0, len(s.Reports[0])-checksumSize; at < size; at += 1 + size/mostTries {
			body := bodyOf(s.Reports[0])
			if body[at] ^= 1 << (at % 8); admit(t, s, withChecksum(body)) == nil {
				accepted++
			} else {
				refused++
			}
		}
		if accepted == 0 || refused == 0 {
			t.Errorf("%d were accepted and %d refused, want some of each", accepted, refused)
		}
	})
}

func FuzzReports(f *testing.F) {
	runs := storedRuns(f)
	for k, s := range runs {
		for _, packed := range s.Reports {
			f.Add(uint8(k), bodyOf(packed))
		}
	}
	f.Fuzz(func(t *testing.T, run uint8, body []byte) {
		_ = admit(t, runs[int(run)%len(runs)], withChecksum(body))
	})
}
