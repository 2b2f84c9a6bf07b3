package spec

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
)

const (
	// maxObject is etcd's default limit of 1.5 MiB on a request, less room for the key, for managed
	// fields that a cache may have dropped, and for the conditions that are written last.
	maxObject = 3<<19 - 48<<10
	// smallFields is room for all of a status but its assignment and certificate.
	smallFields = 32 << 10
	// certificateBytes is room in a certificate for each machine.
	certificateBytes = 16
	// maxPoints is how many of a capacity's points a status that has to be packed keeps.
	maxPoints = 200
)

// Fits returns an error if the problem's object has no room for a result, even a packed one.
func (in *Input) Fits(problem *v1alpha1.LoadBalanceProblem) error {
	bare := *problem
	bare.Status = v1alpha1.LoadBalanceProblemStatus{}
	size := storedSize(&bare)
	result := smallFields + base64.StdEncoding.EncodedLen(packedHeader+len(in.Jobs)*in.machineBytes()+len(in.Machines)*certificateBytes)
	if size+result > maxObject {
		return diagnose.Errorf("spec", "the object takes %d KiB and its result needs %d KiB, past the limit of %d KiB; move the jobs to jobsFrom, as normlb import does",
			size>>10, result>>10, maxObject>>10)
	}
	return nil
}

// Pack replaces the plain assignment by the packed one if the object is too large without that.
func (in *Input) Pack(problem *v1alpha1.LoadBalanceProblem) error {
	names := 0
	for _, name := range in.Jobs {
		names += len(name)
	}
	// The first test spares encoding hundreds of megabytes of names only to count them.
	if names <= maxObject && storedSize(problem) <= maxObject {
		return nil
	}
	status := &problem.Status
	p, _, err := in.place(status)
	if err != nil {
		return err
	}
	status.Assignment, status.PackedAssignment = nil, in.pack(p)
	if status.Capacity != nil {
		status.Capacity.Points = thin(status.Capacity.Points, int32(p.kept))
	}
	if size := storedSize(problem); size > maxObject {
		return fmt.Errorf("with its result the object takes %d KiB, past the limit of %d KiB; move the jobs to jobsFrom, as normlb import does", size>>10, maxObject>>10)
	}
	return nil
}

// Unpack replaces a packed assignment by the plain one.
func (in *Input) Unpack(status *v1alpha1.LoadBalanceProblemStatus) error {
	if len(status.PackedAssignment) == 0 {
		return nil
	}
	p, _, err := in.place(status)
	if err != nil {
		return err
	}
	status.Assignment, status.PackedAssignment = in.list(p, in.loads(p)), nil
	return nil
}

// storedSize uses the API server's encoder, which writes "<" in six bytes.
func storedSize(problem *v1alpha1.LoadBalanceProblem) int {
	data, err := json.Marshal(problem)
	if err != nil {
		return math.MaxInt32
	}
	return len(data)
}

// thin keeps evenly spaced points, and the one of the answer.
func thin(points []v1alpha1.CapacityPoint, answer int32) []v1alpha1.CapacityPoint {
	step := len(points)/maxPoints + 1
	var kept []v1alpha1.CapacityPoint
	for k, point := range points {
		if k%step == 0 || point.Count == answer {
			kept = append(kept, point)
		}
	}
	return kept
}

// Version 1 of the packed assignment is the version in one byte; the numbers of jobs, of machines
// and of kept machines in four bytes each; and each job's machine in one byte, or in two if there
// are more than 256 machines. Numbers are little-endian.
const (
	packedVersion = 1
	packedHeader  = 1 + 3*4
)

func (in *Input) machineBytes() int {
	if len(in.Machines) > 1<<8 {
		return 2
	}
	return 1
}

func (in *Input) pack(p placement) []byte {
	width := in.machineBytes()
	data := append(make([]byte, 0, packedHeader+len(p.machines)*width), packedVersion)
	for _, n := range []int{len(in.Jobs), len(in.Machines), p.kept} {
		data = binary.LittleEndian.AppendUint32(data, uint32(n))
	}
	for _, i := range p.machines {
		if data = append(data, byte(i)); width == 2 {
			data = append(data, byte(i>>8))
		}
	}
	return data
}

func (in *Input) unpack(data []byte) (placement, error) {
	const field = "status.packedAssignment"
	if data[0] != packedVersion {
		return placement{}, diagnose.Errorf(field, "has version %d, which this normlb cannot read; use the operator's version", data[0])
	}
	width := in.machineBytes()
	header := func(k int) int { return int(binary.LittleEndian.Uint32(data[1+4*k:])) }
	mostKept := 0
	if c := in.Problem.Capacity; c != nil {
		mostKept = in.entries[c.Entry].Count
	}
	if len(data) != packedHeader+len(in.Jobs)*width || header(0) != len(in.Jobs) || header(1) != len(in.Machines) || header(2) > mostKept {
		return placement{}, diagnose.Errorf(field, "is not for these %s jobs and %s machines", diagnose.Count(len(in.Jobs)), diagnose.Count(len(in.Machines)))
	}
	p := placement{machines: make([]int32, len(in.Jobs)), kept: header(2)}
	for j := range p.machines {
		at := packedHeader + j*width
		if p.machines[j] = int32(data[at]); width == 2 {
			p.machines[j] |= int32(data[at+1]) << 8
		}
		if int(p.machines[j]) >= len(in.Machines) {
			return placement{}, diagnose.Errorf(field, "puts job %s on a machine that does not exist", diagnose.Quote(in.Jobs[j]))
		}
	}
	return p, nil
}
