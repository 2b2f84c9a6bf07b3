package spec

import (
	"encoding/binary"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver/model"
)

// A packed assignment has the lowest version that can hold it, so that an older normlb reads what
// it can understand. Numbers are little-endian.
//
// Version 1 is the version in one byte; the numbers of jobs, of machines and of kept machines in
// four bytes each; and each job's machine in one byte, or in two if there are more than 256 machines.
//
// Version 2 is written where jobs are unplaced. Each job takes two bytes, and the reasons follow,
// each as its length in two bytes and its text. A job's number past the machines is that of a reason.
//
// Version 3 is written where a machine is kept empty, or the jobs have fallbacks. It is version 2
// with more before the reasons: a bit for each machine that is kept empty and, if the problem asks
// to survive, each job's fallback in two bytes. That is a machine, a reason, or confinedNumber.
const (
	packedVersion   = 1
	unplacedVersion = 2
	reserveVersion  = 3
	packedHeader    = 1 + 3*4
	confinedNumber  = 1<<16 - 1
	// reasonBytes is room for the different reasons. A job whose reason finds none gets the first,
	// which is a general one.
	reasonBytes = 32 << 10
)

func (in *Input) placeBytes(version byte) int {
	if len(in.Machines) > 1<<8 || version >= unplacedVersion {
		return 2
	}
	return 1
}

// packedBytes returns the length of a packed assignment up to its reasons.
func (in *Input) packedBytes(version byte) int {
	length := packedHeader + len(in.Jobs)*in.placeBytes(version)
	if version == reserveVersion {
		if length += in.bitmapBytes(); in.survives() {
			length += 2 * len(in.Jobs)
		}
	}
	return length
}

func (in *Input) bitmapBytes() int { return (len(in.Machines) + 7) / 8 }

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
	switch {
	case len(p.unplaced) > 0:
		version = unplacedVersion
		reasons.number(noReason)
	case len(p.exposed) > 0:
		version = reserveVersion
		reasons.number(noFallback)
	case p.empty != nil || p.fallback != nil:
		version = reserveVersion
	}
	width := in.placeBytes(version)
	data := append(make([]byte, 0, in.packedBytes(version)), version)
	for _, n := range []int{len(in.Jobs), len(in.Machines), p.kept} {
		data = binary.LittleEndian.AppendUint32(data, uint32(n))
	}
	unplaced, exposed := p.unplaced, p.exposed
	for _, i := range p.machines {
		if i == model.Unplaced {
			i, unplaced = int32(len(in.Machines))+reasons.number(unplaced[0].Reason), unplaced[1:]
		}
		if data = append(data, byte(i)); width == 2 {
			data = append(data, byte(i>>8))
		}
	}
	if version == reserveVersion {
		bitmap := make([]byte, in.bitmapBytes())
		for _, i := range p.empty {
			bitmap[i/8] |= 1 << (i % 8)
		}
		data = append(data, bitmap...)
	}
	for _, i := range p.fallback {
		switch i {
		case model.Confined:
			i = confinedNumber
		case model.Unplaced:
			i, exposed = int32(len(in.Machines))+reasons.number(exposed[0].Reason), exposed[1:]
		}
		data = append(data, byte(i), byte(i>>8))
	}
	return append(data, reasons.data...)
}

const packedField = "status.packedAssignment"

func (in *Input) unpack(data []byte) (placement, error) {
	version := data[0]
	if version < packedVersion || version > reserveVersion {
		return placement{}, diagnose.Errorf(packedField, "has version %d, which this normlb cannot read; use the operator's version", version)
	}
	width, end := in.placeBytes(version), in.packedBytes(version)
	header := func(k int) int { return int(binary.LittleEndian.Uint32(data[1+4*k:])) }
	mostKept := 0
	if e := in.shrunk(); e >= 0 {
		mostKept = in.entries[e].Count
	}
	if len(data) < end || version == packedVersion && len(data) > end || version == reserveVersion && !in.reserves() ||
		header(0) != len(in.Jobs) || header(1) != len(in.Machines) || header(2) > mostKept {
		return placement{}, diagnose.Errorf(packedField, "is not for these %s jobs and %s machines", diagnose.Count(len(in.Jobs)), diagnose.Count(len(in.Machines)))
	}
	var reasons []string
	for rest := data[end:]; len(rest) > 0; {
		if len(rest) < 2 || len(rest) < 2+int(binary.LittleEndian.Uint16(rest)) {
			return placement{}, diagnose.Errorf(packedField, "is cut short")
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
			return placement{}, diagnose.Errorf(packedField, "puts job %s on a machine that does not exist", diagnose.Quote(in.Jobs[j]))
		} else if reason >= 0 {
			p.machines[j], p.unplaced = model.Unplaced, append(p.unplaced, v1alpha1.UnplacedJob{Job: in.Jobs[j], Reason: reasons[reason]})
		}
	}
	if version == reserveVersion {
		return in.unpackReserve(p, data[packedHeader+len(in.Jobs)*width:end], reasons)
	}
	return p, nil
}

// unpackReserve reads what version 3 adds.
func (in *Input) unpackReserve(p placement, data []byte, reasons []string) (placement, error) {
	for i := range int32(len(in.Machines)) {
		if data[i/8]&(1<<(i%8)) != 0 {
			p.empty = append(p.empty, i)
		}
	}
	data = data[in.bitmapBytes():]
	for j := range len(data) / 2 {
		i := int32(binary.LittleEndian.Uint16(data[2*j:]))
		switch reason := int(i) - len(in.Machines); {
		case i == confinedNumber:
			i = model.Confined
		case reason >= len(reasons):
			return placement{}, diagnose.Errorf(packedField, "gives job %s a fallback that does not exist", diagnose.Quote(in.Jobs[j]))
		case reason >= 0:
			i, p.exposed = model.Unplaced, append(p.exposed, v1alpha1.ExposedJob{Job: in.Jobs[j], Reason: reasons[reason]})
		}
		p.fallback = append(p.fallback, i)
	}
	return p, nil
}
