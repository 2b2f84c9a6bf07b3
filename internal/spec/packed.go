package spec

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math"

	corev1 "k8s.io/api/core/v1"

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
	// unplacedBytes is room for the first unplaced or exposed jobs by name, beside a packed assignment.
	unplacedBytes = 8 << 10
)

// Fits returns an error if the problem's object has no room for a result, even a packed one.
func (in *Input) Fits(problem *v1alpha1.LoadBalanceProblem) error {
	bare := *problem
	bare.Status = v1alpha1.LoadBalanceProblemStatus{}
	size := storedSize(&bare)
	packed := in.packedBytes(packedVersion)
	if in.reserves() {
		packed = in.packedBytes(reserveVersion) + reasonBytes + unplacedBytes
	} else if in.Problem.Limits != nil {
		packed = in.packedBytes(unplacedVersion) + reasonBytes + unplacedBytes
	}
	result := smallFields + base64.StdEncoding.EncodedLen(packed+len(in.Machines)*certificateBytes)
	if size+result > maxObject {
		return diagnose.Errorf("spec", "the object takes %d KiB and its result needs %d KiB, past the limit of %d KiB; %s",
			size>>10, result>>10, maxObject>>10, HowToShrink(problem))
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
	if err := in.PackAlways(problem); err != nil {
		return err
	}
	if status := &problem.Status; storedSize(problem) > maxObject && len(status.Certificate) > len(in.Machines)*certificateBytes {
		// Prices for each resource of each machine can outgrow their room. The plan matters more.
		status.Certificate = nil
		status.Warnings = append(status.Warnings, "the object has no room for the certificate, which normlb verify needs; "+HowToShrink(problem))
	}
	if size := storedSize(problem); size > maxObject {
		return fmt.Errorf("with its result the object takes %d KiB, past the limit of %d KiB; %s", size>>10, maxObject>>10, HowToShrink(problem))
	}
	return nil
}

// HowToShrink advises on a problem that is too large for its object.
func HowToShrink(problem *v1alpha1.LoadBalanceProblem) string {
	// An annotation of a few KiB is not what fills an object.
	const notable = 16 << 10
	switch {
	case len(problem.Spec.Jobs) > 0:
		return "move the jobs to jobsFrom, as normlb import does"
	case len(problem.Annotations[corev1.LastAppliedConfigAnnotation]) > notable:
		return "create it with kubectl apply --server-side, which keeps no second copy of the spec"
	case len(problem.Spec.Machines) > 1:
		return "give equal machines one entry with a count, move the machines to machinesFrom, or split the problem"
	default:
		return "split the problem"
	}
}

// PackAlways replaces the plain assignment by the packed one.
func (in *Input) PackAlways(problem *v1alpha1.LoadBalanceProblem) error {
	status := &problem.Status
	p, _, err := in.place(status)
	if err != nil {
		return err
	}
	status.Assignment, status.PackedAssignment, status.Unplaced = nil, in.pack(p), firstJobs(p.unplaced)
	if status.Survival != nil {
		status.Survival = &v1alpha1.SurvivalStatus{Exposed: firstJobs(p.exposed)}
	}
	if status.Capacity != nil {
		status.Capacity.Points = thin(status.Capacity.Points, int32(p.kept))
		if storedSize(problem) > maxObject {
			status.Capacity.Machines = nil
		}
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
	status.Assignment, status.PackedAssignment, status.Unplaced, status.Survival = in.list(p, nil), nil, p.unplaced, in.survival(p)
	if status.Capacity != nil && in.Cheapest() {
		status.Capacity.Machines = in.keptMachines(p)
	}
	return nil
}

func firstJobs[Job v1alpha1.UnplacedJob | v1alpha1.ExposedJob](jobs []Job) []Job {
	room := unplacedBytes
	for k := range jobs {
		text, _ := json.Marshal(jobs[k]) // Text always has an encoding.
		if room -= len(text); room < 0 {
			return jobs[:k:k]
		}
	}
	return jobs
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
