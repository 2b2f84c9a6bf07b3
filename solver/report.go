package solver

import (
	"fmt"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/evidence/wire"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/model"
)

// reportVersion 2 adds problems with limits, and what shards pass on between rounds.
const reportVersion = 2

// longestTask keeps a report's Task fit for a table.
const longestTask = 100

// Report is what one shard has found so far. Besides these fields it carries
// the assignment and the proof, which MarshalBinary keeps.
type Report struct {
	Index int
	// Objective and LowerBound are costs where the cheapest machines are wanted and the target
	// is met. While the question has no answer, the bound is 0.
	Objective, LowerBound float64
	// Unplaced counts the jobs that the shard's plan leaves out.
	Unplaced int
	Guesses  Guesses
	// StopReason is empty while the shard runs.
	StopReason StopReason
	// Round is that of the shard's last deal. With Effort it is 0 until the round is done.
	Round int
	// Task tells people what the shard is working on.
	Task string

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
	// limited is nil unless the problem has limits. It then replaces the certificate.
	limited *limitedFacts

	shared ledger.Shared
	// tallies holds the last Guesses that the shard has heard of from each, or is nil.
	tallies []Guesses
	// clock and history are in the unit of Sample.At.
	clock   float64
	history []Sample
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
		w.Int(int(i - model.Unplaced))
	}
	if w.Bool(r.limited != nil); r.limited != nil {
		r.limited.write(w)
	} else {
		r.certificate.Write(w)
	}
	w.Int(len(r.points))
	for _, point := range r.points {
		w.Int(point.Count)
		w.Float(point.Objective)
		w.Float(point.LowerBound)
	}
	r.writeRounds(w)
	return w.Finish(), nil
}

func (r *Report) writeRounds(w *wire.Writer) {
	w.Int(r.Round)
	w.Bytes([]byte(r.Task[:min(len(r.Task), longestTask)]))
	r.shared.Write(w)
	w.Int(len(r.tallies))
	for _, g := range r.tallies {
		w.Int(g.Solved)
		w.Int(g.Pruned)
		w.Int(g.Open)
	}
	w.Float(r.clock)
	w.Int(len(r.history))
	for _, s := range r.history {
		w.Float(s.At)
		w.Float(s.Objective)
		w.Float(s.LowerBound)
	}
}

func (r *Report) readRounds(from *wire.Reader) {
	r.Round, r.Task, r.shared = from.Int(math.MaxInt32), string(from.Bytes()), ledger.ReadShared(from, r.machines)
	for range from.Int(maxWorkers) {
		r.tallies = append(r.tallies, Guesses{from.Int(mostCounted), from.Int(mostCounted), from.Int(mostCounted)})
	}
	r.clock = from.Finite()
	for range from.Int(mostSamples) {
		r.history = append(r.history, Sample{from.Finite(), from.Finite(), from.Finite()})
	}
	if len(r.Task) > longestTask {
		from.Fail()
	}
}

// mostCounted lets the counts of all shards add up without overflow.
const mostCounted = math.MaxInt / maxWorkers / 2

func (r *Report) counters() []*int {
	return []*int{&r.Index, &r.Guesses.Solved, &r.Guesses.Pruned, &r.Guesses.Open, &r.count, &r.atLeast, &r.machines}
}

// UnmarshalBinary unpacks what MarshalBinary packed.
func (r *Report) UnmarshalBinary(data []byte) error {
	from := wire.NewReader(data, reportVersion)
	read := Report{StopReason: StopReason(from.Bytes())}
	for _, n := range read.counters() {
		*n = from.Int(mostCounted)
	}
	if read.machines > instance.MaxMachines {
		from.Fail()
	}
	read.Objective, read.LowerBound, read.certified = from.Float(), from.Float(), from.Float()
	read.slabBounds = from.Floats()
	read.assignment = make([]int32, from.Len(1))
	for j := range read.assignment {
		if read.assignment[j] = int32(from.Int(math.MaxInt32)); from.Version > 1 {
			read.assignment[j] += model.Unplaced
		}
	}
	if from.Version > 1 && from.Bool() {
		read.limited = readLimitedFacts(from)
		read.Unplaced = read.limited.score.Unplaced
	} else {
		read.certificate = bound.ReadCertificate(from, read.machines)
	}
	for range from.Len(17) {
		read.points = append(read.points, Point{from.Int(math.MaxInt32), from.Float(), from.Float()})
	}
	if from.Version > 1 {
		read.readRounds(from)
	}
	if err := from.Close(); err != nil {
		return fmt.Errorf("cannot read the report: %w", err)
	}
	*r = read
	return nil
}

// value returns what the report's question asks to minimize, or +Inf if it has no answer.
func (r Report) value() float64 {
	if r.limited != nil {
		return r.limited.score.Value
	}
	return r.Objective
}

// Better reports whether a has a better answer to the problem than b.
func Better(p *model.Problem, a, b Report) bool {
	switch {
	case p != nil && p.Capacity != nil && a.count != b.count:
		return sizing.Better(a.count, a.value(), b.count, b.value(), p.Capacity.Target)
	case a.limited != nil && b.limited != nil:
		return a.limited.score.Compare(b.limited.score) < 0
	}
	return a.Objective < b.Objective
}

// withdraw marks that a bound of the shard was disproved. A bound of +Inf on
// every box says so to Merge, and needs no other format.
func (r *Report) withdraw() {
	r.slabBounds = slices.Repeat([]float64{math.Inf(1)}, len(r.slabBounds))
}

func (r Report) withdrawn() bool { return math.IsInf(slices.Min(r.slabBounds), 1) }
