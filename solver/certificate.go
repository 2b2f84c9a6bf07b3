package solver

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/normlb/normlb/solver/internal/evidence/bound"
	"github.com/normlb/normlb/solver/internal/evidence/limits"
	"github.com/normlb/normlb/solver/internal/evidence/wire"
)

// codec is a kind of certificate.
type codec byte

const (
	oneSizeCodec codec = iota
	limitedCodec
)

// The versions of Result.Certificate. Each is written in the oldest that can hold it, so that
// older builds read all that they can.
const (
	oneSizeVersion  = 1
	limitedVersion  = 2
	weightedVersion = 3
)

func versionOf(c certificate) byte {
	switch c, limited := c.(limits.Certificate); {
	case !limited:
		return oneSizeVersion
	case len(c.Weights) == 0:
		return limitedVersion
	}
	return weightedVersion
}

func codecOf(c certificate) codec {
	if _, limited := c.(limits.Certificate); limited {
		return limitedCodec
	}
	return oneSizeCodec
}

func (c codec) read(from *wire.Reader, machines int) certificate {
	if c == limitedCodec {
		return limits.ReadCertificate(from)
	}
	return bound.ReadCertificate(from, machines)
}

// seal packs a certificate with the bound that it proves, and ties it to the result's
// assignment and bound. The tie shows an edit; it is no signature.
func (t *task) seal(r *Result, c certificate, certified float64) []byte {
	w := wire.NewWriter(versionOf(c))
	w.Bytes(digest(r.Assignment))
	w.Float(t.sealedBound(r))
	w.Float(certified)
	c.Write(w)
	return w.Finish()
}

// unseal checks the tie, and returns the certificate with the bound that it is said to prove.
func (t *task) unseal(s subject, r *Result) (c certificate, claimed float64, err error) {
	if len(r.Certificate) == 0 {
		return nil, 0, errors.New("the result has no certificate")
	}
	from, wanted := wire.NewReader(r.Certificate, weightedVersion), codecOf(s.emptyCertificate())
	if from.Version != 0 && (from.Version == oneSizeVersion) != (wanted == oneSizeCodec) {
		return nil, 0, errors.New("the certificate was made for another problem: only one of the two has limits")
	}
	tie, sealed, claimed := from.Bytes(), from.Float(), from.Float()
	c = wanted.read(from, s.machines())
	if err := from.Close(); err != nil {
		return nil, 0, fmt.Errorf("cannot read the certificate: %w", err)
	}
	switch lower := t.sealedBound(r); {
	case !bytes.Equal(tie, digest(r.Assignment)):
		return nil, 0, errors.New("the certificate was made for another assignment")
	case sealed != lower:
		return nil, 0, fmt.Errorf("the lower bound is said to be %v, but the certificate was made for %v", lower, sealed)
	case !s.suits(c):
		return nil, 0, errors.New("the certificate was made for other machines")
	}
	return c, claimed, nil
}

// sealedBound returns the bound that a certificate is tied to. Where the cheapest machines miss
// their target, the verdict is all that is claimed.
func (t *task) sealedBound(r *Result) float64 {
	switch {
	case !t.cheapest || r.NoPlan != nil:
		return r.bound()
	case r.Target == Infeasible:
		return math.Inf(1)
	case r.Target == NotFound:
		return 0
	default:
		return r.Capacity.CostAtLeast
	}
}

func digest(assignment []int32) []byte {
	data := make([]byte, 0, 4*len(assignment))
	for _, i := range assignment {
		data = binary.LittleEndian.AppendUint32(data, uint32(i)) //nolint:gosec // only the bits matter
	}
	sum := sha256.Sum256(data)
	return sum[:8]
}
