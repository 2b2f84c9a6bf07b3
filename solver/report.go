package solver

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/direct/sizing"
	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/evidence/wire"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/model"
)

// The versions of a report. The second adds problems with limits, and what shards pass on between
// rounds. The third adds probes and the weights of certificates. It is written only for those, so that
// the workers of an older release can finish their run under a newer operator.
const roundsVersion, probesVersion = 2, 3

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
	// objective, the bounds and the plan belong.
	count    int
	atLeast  int
	points   []Point
	machines int

	plan []int32
	// score is packed only in part. task.admit works it out again.
	score ledger.Score
	// proof is what a shard with limits claims. Unlike LowerBound it holds without an answer too.
	proof      ledger.Proof
	slabBounds []float64
	// certificate is said to prove certified.
	certificate certificate
	certified   float64
	// disproved means that a plan was below a bound that the shard, or one that it heard of, had claimed.
	disproved bool

	shared ledger.Shared
	// tallies holds the last Guesses that the shard has heard of from each, or is nil.
	tallies []Guesses
	// clock and history are in the unit of Sample.At.
	clock   float64
	history []Sample
}

// MarshalBinary packs r in a versioned format.
func (r Report) MarshalBinary() ([]byte, error) {
	version := byte(roundsVersion)
	if versionOf(r.certificate) == weightedVersion || r.shared.Probes != nil {
		version = probesVersion
	}
	w := wire.NewWriter(version)
	w.Bytes([]byte(r.StopReason))
	for _, n := range r.counters() {
		w.Int(*n)
	}
	w.Float(r.Objective)
	w.Float(r.LowerBound)
	w.Float(r.certified)
	if r.disproved { // no true bound is +Inf on every slab
		r.slabBounds = slices.Repeat([]float64{math.Inf(1)}, len(r.slabBounds))
	}
	w.Floats(r.slabBounds)
	w.Int(len(r.plan))
	for _, i := range r.plan {
		w.Int(int(i - model.Unplaced))
	}
	if w.Bool(r.limited()); r.limited() {
		w.Int(r.score.Unplaced)
		w.Bool(r.proof.NoPlan)
		for _, x := range r.limitedFloats() {
			w.Float(*x)
		}
	}
	if r.certificate == nil {
		r.certificate = bound.Certificate{}
	}
	r.certificate.Write(w)
	w.Int(len(r.points))
	for _, point := range r.points {
		w.Int(point.Count)
		w.Float(point.Objective)
		w.Float(point.LowerBound)
	}
	if r.writeRounds(w); version >= probesVersion {
		r.shared.Probes.Write(w)
	}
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

func (r *Report) limitedFloats() []*float64 {
	return []*float64{&r.score.Objective, &r.score.Value, &r.score.Cost, &r.proof.Value}
}

// UnmarshalBinary unpacks what MarshalBinary packed.
func (r *Report) UnmarshalBinary(data []byte) error {
	from := wire.NewReader(data, probesVersion)
	read := Report{StopReason: StopReason(from.Bytes())}
	for _, n := range read.counters() {
		*n = from.Int(mostCounted)
	}
	if read.machines > instance.MaxMachines {
		from.Fail()
	}
	read.Objective, read.LowerBound, read.certified = from.Float(), from.Float(), from.Float()
	read.slabBounds = from.Floats()
	if len(read.slabBounds) > 0 && math.IsInf(slices.Min(read.slabBounds), 1) {
		read.withdraw()
	}
	read.plan = make([]int32, from.Len(1))
	for j := range read.plan {
		if read.plan[j] = int32(from.Int(math.MaxInt32)); from.Version > 1 {
			read.plan[j] += model.Unplaced
		}
	}
	kind := oneSizeCodec
	if read.score = ledger.ScoreOf(read.Objective); from.Version > 1 && from.Bool() {
		kind, read.Unplaced, read.proof.NoPlan = limitedCodec, from.Int(math.MaxInt32), from.Bool()
		read.score.Unplaced = read.Unplaced
		for _, x := range read.limitedFloats() {
			*x = from.Float()
		}
	}
	read.certificate = kind.read(from, read.machines)
	for range from.Len(17) {
		read.points = append(read.points, Point{from.Int(math.MaxInt32), from.Float(), from.Float()})
	}
	if from.Version > 1 {
		read.readRounds(from)
	}
	if from.Version >= probesVersion {
		read.shared.Probes = ledger.ReadProbes(from)
	}
	if err := from.Close(); err != nil {
		return fmt.Errorf("cannot read the report: %w", err)
	}
	*r = read
	return nil
}

func (r Report) limited() bool { return codecOf(r.certificate) == limitedCodec }

// answers reports whether the plan answers the question: it places all jobs and, for the cheapest
// machines, meets the target.
func (r Report) answers() bool { return !math.IsInf(r.score.Value, 1) }

// claim returns the bound that the shard claims for the whole problem.
func (r Report) claim() ledger.Proof { return r.proof.And(ledger.Proof{Value: r.LowerBound}) }

// withdraw marks that a bound was disproved.
func (r *Report) withdraw() { r.disproved, r.slabBounds = true, make([]float64, len(r.slabBounds)) }

// Better reports whether a has a better answer to the problem than b.
func Better(p *model.Problem, a, b Report) bool {
	switch {
	case p != nil && p.Capacity != nil && a.count != b.count:
		return sizing.Better(a.count, a.score.Value, b.count, b.score.Value, p.Capacity.Target)
	case !a.limited() || !b.limited():
		return a.Objective < b.Objective
	}
	// Only the packed part of a score counts, so that packing a report changes nothing.
	values := cmp.Compare(a.score.Value, b.score.Value)
	if costs := a.score.Value != a.score.Objective; costs && max(a.score.Value, b.score.Value) <= min(a.score.Value, b.score.Value)*(1+tol.Tie) {
		values = 0
	}
	return cmp.Or(cmp.Compare(a.Unplaced, b.Unplaced), values, cmp.Compare(a.score.Objective, b.score.Objective)) < 0
}
