// Package search finds and improves assignments: greedily, by annealing over
// chains of moves, and, where problems are tiny, by trying them all.
package search
