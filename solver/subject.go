package solver

import (
	"github.com/normlb/normlb/solver/internal/evidence/wire"
	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// subject is all that differs between a problem with one size, for which every assignment is a
// plan, and one with limits. Running, merging, combining and verifying are written once, on top of it.
//
// A plan is opaque outside its subject. It need not be the Assignment of a Result.
type subject interface {
	// without returns the problem with some machines left out, and with scratch space of its own.
	without(cut instance.Cut) (subject, error)
	machines() int
	// running reports whether any job has a current machine.
	running() bool
	// identical reports whether the machines are, so that the paper promises 1+ε.
	identical() bool
	// leastMakespan is where the slabs of guesses start.
	leastMakespan() float64
	// rounds returns the least work that makes a round worth its start, and whether the work
	// of a round lasts into the next.
	rounds(workers int) (least int, lasting bool)
	// open begins a shard's search, on a copy of the problem.
	open(meter *ledger.Meter, settings ledger.Settings) shardWork

	// score fails on a plan that is broken or breaks a limit.
	score(plan []int32) (ledger.Score, error)
	loads(plan []int32) []float64
	// moveCost returns what the moves of a plan cost that are not forced.
	moveCost(plan []int32) float64
	// cross returns the best of some plans that answer the question, with all that the others do
	// better on some machines.
	cross(plans [][]int32, values []float64) ([]int32, ledger.Score)
	// whole reports whether objectives up to this one are whole numbers, computed without rounding.
	whole(objective float64) bool
	// slack returns a relative tolerance near an objective: the given one, or less where that would
	// confuse two whole numbers.
	slack(objective, tolerance float64) float64
	sampled() bool

	// emptyCertificate returns one with no prices, which is how to name the subject's codec.
	emptyCertificate() certificate
	// suits reports whether a certificate is of the subject's kind and size.
	suits(c certificate) bool
	// prove returns what a certificate that suits the subject proves.
	prove(c certificate) ledger.Proof
	disproves(score ledger.Score, proof ledger.Proof) bool

	// currentObjective returns the objective of staying put with the half-width of its interval, or
	// nil unless every job can.
	currentObjective() (objective *float64, halfWidth float64)
	// result describes a plan and a proof, as far as that depends on the subject.
	result(plan []int32, proof ledger.Proof) *Result
	// verify is the reverse: it rechecks those fields, and returns the score of the plan.
	verify(r *Result) (ledger.Score, error)
}

// search is the work of one goroutine on a subject: a ledger.Run or a ledger.Book.
type search interface {
	core() *ledger.Core
	subject() subject
	// solve leaves the search with a plan, however early it is stopped.
	solve()
	certificate() certificate
	// certify takes a certificate that suits the subject.
	certify(c certificate)
	// polish returns the incumbent with fewer moves or more even loads, and a value of at most
	// tolerated unless it is above that already.
	polish(tolerated float64) ([]int32, ledger.Score)
}

// certificate is a bound.Certificate for a problem with one size, or a limits.Certificate.
type certificate interface{ Write(w *wire.Writer) }
