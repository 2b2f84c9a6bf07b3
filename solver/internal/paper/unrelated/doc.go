// Package unrelated is the (2+ε)-approximation of section 4 of the paper.
//
// A box limits the sorted loads (t) and the sorted costs of the costliest jobs
// (ζ), and holds the decisions made so far on costly pairs (C). Its visit solves
// LP(t, ζ, C) at the upper corner, takes a bound from the duals, rounds the
// solution, and splits the box where the rounded assignment is furthest from
// that bound.
//
// The machines of an entry are interchangeable, so the LP has one load for each
// entry, and its solution is spread over the machines before it is rounded. The
// norm is used through its values alone.
package unrelated
