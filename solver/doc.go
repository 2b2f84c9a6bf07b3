// Package solver assigns jobs to machines so that a norm of the machine loads is
// small, and proves how close to optimal its answer is.
//
// [Solve] does everything in one process. To spread a run over processes, call
// [Plan] once, [RunShard] for each shard, and [Merge] on the reports, all with
// the same problem and options. For the shards to use each other's results, hand
// them a [Deal] made with [Combine], as Solve does. [Verify] rechecks a result
// without solving.
//
// Package model describes problems, and package norm objectives. Jobs and
// machines are numbered from 0. Bad input gives an error, never a panic.
//
// The algorithms are those of Ibrahimpur and Swamy, "Minimum-Norm Load Balancing
// Is (Almost) as Easy as Minimizing Makespan" (ICALP 2021), with local search
// and further bounds around them. The package links CLP through cgo.
package solver
