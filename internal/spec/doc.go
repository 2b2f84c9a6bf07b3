// Package spec translates between the API and the solver, for the command line, the manager and
// the workers alike.
//
// Load checks a spec and its tables and gives an Input: the solver's problem and options, with the
// names that the solver does without. An Input writes a result into a status, and reads it back.
//
// Errors about the input are *diagnose.Error, and name a field such as spec.jobs[3].size or a
// place in a table.
package spec
