package solver

import (
	"fmt"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger/wire"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/internal/prove/bound"
	"github.com/normlb/normlb/solver/model"
)

const reportVersion = 1

// Report is what one shard has found so far. Besides these fields it carries
// the assignment and the proof, which MarshalBinary keeps.
type Report struct {
	Index                 int
	Objective, LowerBound float64
	Guesses               Guesses
	// StopReason is empty while the shard runs.
	StopReason StopReason

	// count is the number of machines of the capacity's entry to which the
	// objective, the bounds and the assignment belong.
	count       int
	atLeast     int
	machines    int
	assignment  []int32
	slabBounds  []float64
	certificate bound.Certificate
	certified   float64
	points      []Point
}

// MarshalBinary packs r in a versioned format.
func (r Report) MarshalBinary() ([]byte, error) {
	w := wire.NewWriter(reportVersion)
	w.Bytes([]byte(r.StopReason))
	for _, n := range r.counters() {
		w.Int(*n)
	}
	w.Float(r.Objective)
	w.Float(r.LowerBound)
	w.Float(r.certified)
	w.Floats(r.slabBounds)
	w.Int(len(r.assignment))
	for _, i := range r.assignment {
		w.Int(int(i))
	}
	r.certificate.Write(w)
	w.Int(len(r.points))
	for _, point := range r.points {
		w.Int(point.Count)
		w.Float(point.Objective)
		w.Float(point.LowerBound)
	}
	return w.Finish(), nil
}

func (r *Report) counters() []*int {
	return []*int{&r.Index, &r.Guesses.Solved, &r.Guesses.Pruned, &r.Guesses.Open, &r.count, &r.atLeast, &r.machines}
}

// UnmarshalBinary unpacks what MarshalBinary packed.
func (r *Report) UnmarshalBinary(data []byte) error {
	from := wire.NewReader(data, reportVersion)
	read := Report{StopReason: StopReason(from.Bytes())}
	for _, n := range read.counters() {
		*n = from.Int(math.MaxInt / maxWorkers)
	}
	if read.machines > instance.MaxMachines {
		from.Fail()
	}
	read.Objective, read.LowerBound, read.certified = from.Float(), from.Float(), from.Float()
	read.slabBounds = from.Floats()
	read.assignment = make([]int32, from.Len(1))
	for j := range read.assignment {
		read.assignment[j] = int32(from.Int(math.MaxInt32))
	}
	read.certificate = bound.ReadCertificate(from, read.machines)
	for range from.Len(17) {
		read.points = append(read.points, Point{from.Int(math.MaxInt32), from.Float(), from.Float()})
	}
	if err := from.Close(); err != nil {
		return fmt.Errorf("cannot read the report: %w", err)
	}
	*r = read
	return nil
}

// CheckReport returns an error if r does not belong to the problem, if its
// assignment is broken, or if its objective is not that of the assignment.
func CheckReport(p *model.Problem, o Options, r Report) error {
	t, err := newTask(p, o)
	if err != nil {
		return err
	}
	return t.check(r)
}

func (t *task) check(r Report) error {
	if r.Index < 0 || r.Index >= t.Workers || len(r.slabBounds) != t.Workers {
		return fmt.Errorf("report %d is not from a run with %d workers", r.Index, t.Workers)
	}
	switch r.StopReason {
	case "", Optimal, TargetGap, GuaranteeMet, TimeLimit, EffortLimit, Interrupted, Exhausted:
	default:
		return fmt.Errorf("report %d has an unknown stop reason", r.Index)
	}
	in, err := t.at(r.count)
	if err == nil {
		err = in.Check(r.assignment)
	}
	if err != nil {
		return fmt.Errorf("report %d: %w", r.Index, err)
	}
	if r.machines != in.Machines {
		return fmt.Errorf("report %d is for %d machines, not %d", r.Index, r.machines, in.Machines)
	}
	value := in.Value(in.Loads(nil, r.assignment))
	if !sameObjective(in, value, r.Objective) {
		return fmt.Errorf("report %d claims the objective %v, but its assignment has %v", r.Index, r.Objective, value)
	}
	if !(r.LowerBound >= 0) || r.LowerBound > r.Objective {
		return fmt.Errorf("report %d claims the lower bound %v with the objective %v", r.Index, r.LowerBound, r.Objective)
	}
	return nil
}

// near allows for arithmetic that differs between builds and processors.
func near(a, b float64) bool {
	return math.Abs(a-b) <= tol.Exact*math.Abs(a)
}

// sameObjective is near, but tells whole numbers apart.
func sameObjective(in *instance.Instance, value, claimed float64) bool {
	return math.Abs(value-claimed) <= value*in.Slack(value, tol.Exact)
}

// withdraw marks that a bound of the shard was disproved. A bound of +Inf on
// every box says so to Merge, and needs no other format.
func (r *Report) withdraw() {
	r.slabBounds = slices.Repeat([]float64{math.Inf(1)}, len(r.slabBounds))
}

func (r Report) withdrawn() bool { return math.IsInf(slices.Min(r.slabBounds), 1) }
