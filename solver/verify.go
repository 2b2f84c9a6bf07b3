package solver

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/ledger/wire"
	"github.com/normlb/normlb/solver/internal/problem/instance"
	"github.com/normlb/normlb/solver/internal/prove/bound"
	"github.com/normlb/normlb/solver/model"
)

const certificateVersion = 1

// seal packs the prices with the bound that they prove, and ties them to the
// result. The tie shows an edit; it is no signature.
func seal(r *Result, prices bound.Certificate, certified float64) []byte {
	w := wire.NewWriter(certificateVersion)
	w.Bytes(digest(r.Assignment))
	w.Float(r.LowerBound)
	w.Float(certified)
	prices.Write(w)
	return w.Finish()
}

func digest(assignment []int32) []byte {
	data := make([]byte, 0, 4*len(assignment))
	for _, i := range assignment {
		data = binary.LittleEndian.AppendUint32(data, uint32(i)) //nolint:gosec // only the bits matter
	}
	sum := sha256.Sum256(data)
	return sum[:8]
}

// Verify rechecks a result without solving: the assignment, the loads unless
// they are nil, the objective, the gap and the certificate.
//
// It returns the lower bound that the certificate alone supports. The result's
// own bound may be higher, where a search proved more than prices can.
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
	in, err := t.at(count)
	if err != nil {
		return 0, err
	}
	assignment := instance.Renumber(r.Assignment, t.cut(count).Narrow)
	if err := in.Check(assignment); err != nil {
		return 0, err
	}
	loads := in.Loads(nil, assignment)
	if err := verifyValues(in, r, loads, t.widen(loads, count)); err != nil {
		return 0, err
	}
	return verifyCertificate(in, r, assignment)
}

// verifyValues takes the loads both as in numbers its machines and as r does.
func verifyValues(in *instance.Instance, r *Result, loads, shown []float64) error {
	if r.Loads != nil && len(r.Loads) != len(shown) {
		return fmt.Errorf("there are %d loads for %d machines", len(r.Loads), len(shown))
	}
	for i, load := range r.Loads {
		if !near(shown[i], load) {
			return fmt.Errorf("machine %d is said to have the load %v, but its jobs give %v", i, load, shown[i])
		}
	}
	// Another build may draw other samples; two 99% intervals then still overlap.
	value, halfWidth := in.Estimate(loads)
	if !sameObjective(in, value, r.Objective) && !(math.Abs(value-r.Objective) <= 2*halfWidth) {
		return fmt.Errorf("the objective is said to be %v, but the assignment has %v", r.Objective, value)
	}
	if !(r.LowerBound <= r.Objective) {
		return fmt.Errorf("the lower bound %v is above the objective %v", r.LowerBound, r.Objective)
	}
	if gap := gapOf(r.Objective, r.LowerBound); !near(1+gap, 1+r.Gap) {
		return fmt.Errorf("the gap is said to be %v, but the objective and the bound give %v", r.Gap, gap)
	}
	return nil
}

func verifyCertificate(in *instance.Instance, r *Result, assignment []int32) (float64, error) {
	if len(r.Certificate) == 0 {
		return 0, errors.New("the result has no certificate")
	}
	from := wire.NewReader(r.Certificate, certificateVersion)
	tie, lower, claimed := from.Bytes(), from.Float(), from.Float()
	prices := bound.ReadCertificate(from, in.Machines)
	if err := from.Close(); err != nil {
		return 0, fmt.Errorf("cannot read the certificate: %w", err)
	}
	if !bytes.Equal(tie, digest(assignment)) {
		return 0, errors.New("the certificate was made for another assignment")
	}
	if lower != r.LowerBound {
		return 0, fmt.Errorf("the lower bound is said to be %v, but the certificate was made for %v", r.LowerBound, lower)
	}
	certified := prices.Value(in)
	if certified < claimed && !near(claimed, certified) && !in.Sampled() {
		return 0, fmt.Errorf("the certificate claims the bound %v, but for this problem it proves only %v", claimed, certified)
	}
	if ledger.Disproves(in, r.Objective, certified) {
		return 0, fmt.Errorf("the certificate gives the bound %v, which the objective %v disproves", certified, r.Objective)
	}
	return min(certified, r.Objective), nil
}
