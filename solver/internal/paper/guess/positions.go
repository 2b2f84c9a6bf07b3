// Package guess holds the machinery of section 2 of the paper: the sparse set
// POS, expansions, ranges of guess vectors, and the best-first search over
// boxes of them.
//
// Positions count from 1, as in the paper. A guess vector has one value for each
// position of POS and never rises.
package guess

import (
	"math"
	"slices"
)

// Positions is the set POS(m, δ).
type Positions struct {
	Machines int
	Delta    float64
	// At rises from 1, each position the first that is 1+δ times the one before.
	At []int
}

// NewPositions returns POS for the given number of machines and δ > 0.
func NewPositions(machines int, delta float64) *Positions {
	p := &Positions{Machines: machines, Delta: delta}
	for l := 1; l <= machines; l = max(l+1, int(math.Ceil((1+delta)*float64(l)))) {
		p.At = append(p.At, l)
	}
	return p
}

// Closed returns the positions with the last machine among them.
func (p *Positions) Closed() []int {
	if p.At[len(p.At)-1] == p.Machines {
		return p.At
	}
	return append(slices.Clone(p.At), p.Machines)
}

// Costly returns ℓ0, the first position that is at least 2/δ³, or the number of
// machines if there is none.
func (p *Positions) Costly() int {
	for _, l := range p.At {
		if float64(l) >= 2/(p.Delta*p.Delta*p.Delta) {
			return l
		}
	}
	return p.Machines
}

// Sample returns the values of a non-increasing vector at the positions.
func (p *Positions) Sample(sorted []float64) []float64 {
	guess := make([]float64, len(p.At))
	for k, l := range p.At {
		guess[k] = sorted[l-1]
	}
	return guess
}

// Expand returns the paper's expansion: the greatest non-increasing vector with
// the guessed values at the positions.
func (p *Positions) Expand(guess []float64) []float64 {
	vector := make([]float64, p.Machines)
	k := 0
	for i := range vector {
		if k+1 < len(p.At) && p.At[k+1] == i+1 {
			k++
		}
		vector[i] = guess[k]
	}
	return vector
}

// ExpandDown returns the least such vector.
func (p *Positions) ExpandDown(guess []float64) []float64 {
	vector := make([]float64, p.Machines)
	i := 0
	for k, l := range p.At {
		for ; i < l; i++ {
			vector[i] = guess[k]
		}
	}
	return vector
}

// Tops returns, at index ℓ, the sum of the first ℓ values of a vector.
func Tops(sorted []float64) []float64 {
	tops := make([]float64, len(sorted)+1)
	for i, value := range sorted {
		tops[i+1] = tops[i] + value
	}
	return tops
}
