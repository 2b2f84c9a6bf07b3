package solver

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/normlb/normlb/solver/internal/evidence/wire"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/problem/tol"
	"github.com/normlb/normlb/solver/model"
)

// The versions of a certificate. A problem without limits keeps the first.
const (
	oneSizeCertificate = 1
	limitedCertificate = 2
)

// seal packs the prices with the bound that they prove, and ties them to the result's
// assignment and bound. The tie shows an edit; it is no signature.
func seal(version byte, r *Result, lower, certified float64, prices func(*wire.Writer)) []byte {
	w := wire.NewWriter(version)
	w.Bytes(digest(r.Assignment))
	w.Float(lower)
	w.Float(certified)
	prices(w)
	return w.Finish()
}

// unseal checks the tie, and returns the bound that the prices are said to prove.
func unseal(version byte, r *Result, assignment []int32, lower float64, prices func(*wire.Reader)) (claimed float64, err error) {
	if len(r.Certificate) == 0 {
		return 0, errors.New("the result has no certificate")
	}
	from := wire.NewReader(r.Certificate, limitedCertificate)
	if from.Version != 0 && from.Version != version {
		return 0, errors.New("the certificate was made for another problem: only one of the two has limits")
	}
	tie, sealed, claimed := from.Bytes(), from.Float(), from.Float()
	prices(from)
	if err := from.Close(); err != nil {
		return 0, fmt.Errorf("cannot read the certificate: %w", err)
	}
	if !bytes.Equal(tie, digest(assignment)) {
		return 0, errors.New("the certificate was made for another assignment")
	}
	if sealed != lower {
		return 0, fmt.Errorf("the lower bound is said to be %v, but the certificate was made for %v", lower, sealed)
	}
	return claimed, nil
}

func digest(assignment []int32) []byte {
	data := make([]byte, 0, 4*len(assignment))
	for _, i := range assignment {
		data = binary.LittleEndian.AppendUint32(data, uint32(i)) //nolint:gosec // only the bits matter
	}
	sum := sha256.Sum256(data)
	return sum[:8]
}

// Verify rechecks a result without solving: the assignment and every limit, the loads
// unless they are nil, the objective, the gap and the certificate.
//
// It returns the lower bound that the certificate alone supports: on the cost for
// model.AnyEntry, or else on the objective. That is +Inf where it proves that the
// question has no answer. The result's own bound may be higher, where a search proved
// more than prices can.
func Verify(p *model.Problem, r *Result) (certified float64, err error) {
	t, err := newTask(p, Options{})
	if err != nil {
		return 0, err
	}
	if r == nil {
		return 0, errors.New("there is no result to verify")
	}
	count := 0
	if t.question != nil {
		if r.Capacity == nil {
			return 0, errors.New("the problem asks for a capacity, but the result has none")
		}
		count = r.Capacity.Count
	}
	if err := t.checkCount(count); err != nil {
		return 0, err
	}
	// The objective itself is only checked to within tol.Exact.
	if t.target != nil && r.Target == Met && (r.NoPlan != nil || r.Objective > *t.target*(1+tol.Exact)) {
		return 0, fmt.Errorf("the target %v is said to be met, but the assignment misses it", *t.target)
	}
	return t.subject.verifyAt(count, r, instance.Renumber(r.Assignment, t.cut(count).Narrow))
}

// verifyValues compares a result with the true loads and objective. Another build may draw
// other samples, so for those the slack lets two 99% intervals overlap.
func verifyValues(r *Result, loads []float64, objective, slack float64) error {
	if r.Loads != nil && len(r.Loads) != len(loads) {
		return fmt.Errorf("there are %d loads for %d machines", len(r.Loads), len(loads))
	}
	for i, load := range r.Loads {
		if !near(loads[i], load) {
			return fmt.Errorf("machine %d is said to have the load %v, but its jobs give %v", i, load, loads[i])
		}
	}
	if !(math.Abs(objective-r.Objective) <= slack) {
		return fmt.Errorf("the objective is said to be %v, but the assignment has %v", r.Objective, objective)
	}
	if !(r.LowerBound <= r.Objective) {
		return fmt.Errorf("the lower bound %v is above the objective %v", r.LowerBound, r.Objective)
	}
	return nil
}

func verifyGap(value, lower, claimed float64) error {
	if gap := gapOf(value, lower); !near(1+gap, 1+claimed) {
		return fmt.Errorf("the gap is said to be %v, but the objective and the bound give %v", claimed, gap)
	}
	return nil
}

func verifyCertified(certified, claimed float64, sampled, disproved bool) error {
	if certified < claimed && (math.IsInf(claimed, 1) || !near(claimed, certified)) && !sampled {
		return fmt.Errorf("the certificate claims the bound %v, but for this problem it proves only %v", claimed, certified)
	}
	if disproved {
		return fmt.Errorf("the certificate gives the bound %v, which the assignment disproves", certified)
	}
	return nil
}
