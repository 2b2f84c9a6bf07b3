package instance

import (
	"errors"
	"fmt"
	"math"

	"github.com/normlb/normlb/solver/model"
)

// MaxMachines keeps machine numbers and per-machine tables small.
const MaxMachines = 1 << 20

// ErrNowhere means that some job has no machine.
var ErrNowhere = errors.New("can run nowhere")

// CheckShape checks that the machines, the sizes and the current machines fit together.
func CheckShape(p *model.Problem) error {
	if p == nil || len(p.Machines) == 0 {
		return errors.New("there are no machines: give at least one")
	}
	machines := 0
	for e, entry := range p.Machines {
		if entry.Count < 1 || entry.Count > MaxMachines-machines {
			return fmt.Errorf("entry %d has %d machines: give at least 1, and at most %d in all", e, entry.Count, MaxMachines)
		}
		machines += entry.Count
		if !(entry.Load >= 0) || math.IsInf(entry.Load, 1) {
			return fmt.Errorf("entry %d has the load %v: give a finite number that is not negative", e, entry.Load)
		}
	}
	if len(p.Sizes)%len(p.Machines) != 0 {
		return fmt.Errorf("there are %d sizes: give each job one for each of the %d entries", len(p.Sizes), len(p.Machines))
	}
	if p.Current != nil && len(p.Current) != p.JobCount() {
		return fmt.Errorf("there are %d current machines: give one for each of the %d jobs", len(p.Current), p.JobCount())
	}
	for j, i := range p.Current {
		if i < model.Gone || int(i) >= machines {
			return fmt.Errorf("job %d is currently on machine %d, which does not exist: use model.Gone", j, i)
		}
	}
	if p.MaxMoves != nil && *p.MaxMoves < 0 {
		return fmt.Errorf("the move limit is %d: give 0 or more", *p.MaxMoves)
	}
	return nil
}

// checkSizes also fills Smallest, to read the sizes only once.
func (in *Instance) checkSizes() error {
	in.Smallest = make([]float64, in.Jobs)
	for j := range in.Jobs {
		smallest := math.Inf(1)
		for e, size := range in.Row(j) {
			if !(size >= 0) {
				return fmt.Errorf("job %d has the size %v on entry %d: give a number that is not negative", j, size, e)
			}
			if size < smallest {
				smallest = size
			}
		}
		if math.IsInf(smallest, 1) {
			return fmt.Errorf("job %d %w: give it a size on some machine", j, ErrNowhere)
		}
		in.Smallest[j] = smallest
	}
	return nil
}

// checkRange refuses numbers so large or small that arithmetic would lose them.
func (in *Instance) checkRange() error {
	total := 0.0
	for _, load := range in.Base {
		total += load
	}
	for j, size := range in.Smallest {
		if in.Home != nil && in.Home[j] >= 0 {
			size = in.Size(j, int(in.Home[j]))
		}
		total += size
	}
	return in.CheckTotal(total)
}

// Check returns an error unless assignment puts every job on a machine where it
// can run, within the move limit.
func (in *Instance) Check(assignment []int32) error {
	if len(assignment) != in.Jobs {
		return fmt.Errorf("the assignment has %d jobs, but the problem has %d", len(assignment), in.Jobs)
	}
	for j, i := range assignment {
		if i < 0 || int(i) >= in.Machines {
			return fmt.Errorf("job %d is on machine %d, which does not exist", j, i)
		}
		if math.IsInf(in.Size(j, int(i)), 1) {
			return fmt.Errorf("job %d is on machine %d, where it cannot run", j, i)
		}
	}
	if moves, _ := in.Moves(assignment); moves > in.MaxMoves {
		return fmt.Errorf("the assignment moves %d jobs, but the limit is %d", moves, in.MaxMoves)
	}
	return nil
}
