// Package tol names the relative tolerances that the solver's packages share.
//
// They depend on each other: Noise < Unit < Tie < Margin < Exact. A bound that
// has lost its Margin a few times must still be within Exact of the optimum, or
// nothing could be proven optimal.
package tol

const (
	// Noise is how far two evaluations of one short formula can differ.
	Noise = 1e-14
	// Unit forgives a decimal fraction its binary rounding, when it is taken as
	// a multiple of a common divisor.
	Unit = 1e-13
	// Tie is how far a sum over jobs can depend on their order. Objectives that
	// are closer count as equal.
	Tie = 1e-12
	// Margin is taken off every computed bound. It exceeds the rounding error of
	// a sum over a million jobs.
	Margin = 1e-10
	// Exact is the gap that counts as none.
	Exact = 1e-9
)
