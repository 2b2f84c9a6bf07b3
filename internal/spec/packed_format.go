package spec

import (
	"encoding/binary"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver/model"
)

// Version 1 of the packed assignment is the version in one byte; the numbers of jobs, of machines
// and of kept machines in four bytes each; and each job's machine in one byte, or in two if there
// are more than 256 machines. Numbers are little-endian.
//
// Version 2 is written where jobs are unplaced. Each job takes two bytes, and the reasons follow,
// each as its length in two bytes and its text. A job's number past the machines is that of a reason.
const (
	packedVersion   = 1
	unplacedVersion = 2
	packedHeader    = 1 + 3*4
	// reasonBytes is room for the different reasons. A job whose reason finds none gets noReason.
	reasonBytes = 32 << 10
)

func (in *Input) placeBytes(version byte) int {
	if len(in.Machines) > 1<<8 || version == unplacedVersion {
		return 2
	}
	return 1
}

// reasonList numbers the different reasons as it packs them.
type reasonList struct {
	numbers map[string]int32
	data    []byte
}

func (l *reasonList) number(reason string) int32 {
	number, known := l.numbers[reason]
	if !known && len(l.data)+2+len(reason) <= reasonBytes {
		number = int32(len(l.numbers))
		l.numbers[reason], l.data = number, append(binary.LittleEndian.AppendUint16(l.data, uint16(len(reason))), reason...)
	}
	return number
}

func (in *Input) pack(p placement) []byte {
	version, reasons := byte(packedVersion), reasonList{numbers: map[string]int32{}}
	if len(p.unplaced) > 0 {
		version = unplacedVersion
		reasons.number(noReason)
	}
	width := in.placeBytes(version)
	data := append(make([]byte, 0, packedHeader+len(p.machines)*width), version)
	for _, n := range []int{len(in.Jobs), len(in.Machines), p.kept} {
		data = binary.LittleEndian.AppendUint32(data, uint32(n))
	}
	unplaced := p.unplaced
	for _, i := range p.machines {
		if i == model.Unplaced {
			i, unplaced = int32(len(in.Machines))+reasons.number(unplaced[0].Reason), unplaced[1:]
		}
		if data = append(data, byte(i)); width == 2 {
			data = append(data, byte(i>>8))
		}
	}
	return append(data, reasons.data...)
}

func (in *Input) unpack(data []byte) (placement, error) {
	const field = "status.packedAssignment"
	version := data[0]
	if version != packedVersion && version != unplacedVersion {
		return placement{}, diagnose.Errorf(field, "has version %d, which this normlb cannot read; use the operator's version", version)
	}
	width := in.placeBytes(version)
	end := packedHeader + len(in.Jobs)*width
	header := func(k int) int { return int(binary.LittleEndian.Uint32(data[1+4*k:])) }
	mostKept := 0
	if e := in.shrunk(); e >= 0 {
		mostKept = in.entries[e].Count
	}
	if len(data) < end || version == packedVersion && len(data) > end || header(0) != len(in.Jobs) || header(1) != len(in.Machines) || header(2) > mostKept {
		return placement{}, diagnose.Errorf(field, "is not for these %s jobs and %s machines", diagnose.Count(len(in.Jobs)), diagnose.Count(len(in.Machines)))
	}
	var reasons []string
	for rest := data[end:]; len(rest) > 0; {
		if len(rest) < 2 || len(rest) < 2+int(binary.LittleEndian.Uint16(rest)) {
			return placement{}, diagnose.Errorf(field, "is cut short")
		}
		next := 2 + int(binary.LittleEndian.Uint16(rest))
		reasons, rest = append(reasons, string(rest[2:next])), rest[next:]
	}
	p := placement{machines: make([]int32, len(in.Jobs)), kept: header(2)}
	for j := range p.machines {
		at := packedHeader + j*width
		if p.machines[j] = int32(data[at]); width == 2 {
			p.machines[j] |= int32(data[at+1]) << 8
		}
		if reason := int(p.machines[j]) - len(in.Machines); reason >= len(reasons) {
			return placement{}, diagnose.Errorf(field, "puts job %s on a machine that does not exist", diagnose.Quote(in.Jobs[j]))
		} else if reason >= 0 {
			p.machines[j], p.unplaced = model.Unplaced, append(p.unplaced, v1alpha1.UnplacedJob{Job: in.Jobs[j], Reason: reasons[reason]})
		}
	}
	return p, nil
}
