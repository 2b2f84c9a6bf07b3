// Package search builds and mends assignments: greedily or, where problems are
// tiny, by trying them all.
package search
