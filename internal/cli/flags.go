package cli

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/spec"
)

type problemSpec = v1alpha1.LoadBalanceProblemSpec

// problemFlags are the flags that override fields of a spec. Load checks their values along with
// the rest of the spec, and locate then puts the blame on the flag.
type problemFlags struct {
	cmd *cobra.Command
	all []*fieldFlag
}

// fieldFlag is a flag that sets one field.
type fieldFlag struct {
	name, field, kind string
	parse             func(text string) (set func(*problemSpec), err error)
	// set is nil unless the flag was given.
	set func(*problemSpec)
}

func (f *fieldFlag) String() string { return "" }
func (f *fieldFlag) Type() string   { return f.kind }

func (f *fieldFlag) Set(text string) (err error) {
	f.set, err = f.parse(text)
	return err
}

func addFieldFlag[T any](p *problemFlags, name, field, usage string, parse func(string) (T, error), set func(*problemSpec, T), examples ...string) {
	flag := &fieldFlag{name: name, field: field, kind: "value", parse: func(text string) (func(*problemSpec), error) {
		value, err := parse(strings.TrimSpace(text))
		return func(s *problemSpec) { set(s, value) }, err
	}}
	p.all = append(p.all, flag)
	p.cmd.Flags().Var(flag, name, usage)
	complete(p.cmd, name, examples...)
}

// addListFlag adds a flag that may be repeated, and puts an item into a list of the spec each time.
// The items come before a manifest's own, which stay: a limit must not be lost unnoticed.
func addListFlag[T any](p *problemFlags, name, field, usage string, parse func(string) (T, error), list func(*problemSpec) *[]T) {
	p.cmd.Flags().Func(name, usage, func(text string) error {
		item, err := parse(strings.TrimSpace(text))
		at := 0
		for _, flag := range p.all {
			if strings.HasPrefix(flag.field, field+"[") {
				at++
			}
		}
		p.all = append(p.all, &fieldFlag{name: name, field: fmt.Sprintf("%s[%d]", field, at), set: func(s *problemSpec) { *list(s) = slices.Insert(*list(s), at, item) }})
		return err
	})
	complete(p.cmd, name)
}

// complete offers values for a flag in place of file names.
func complete(cmd *cobra.Command, flag string, values ...string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)))
}

// addProblemFlags adds the flags that say what to minimise, and how.
func addProblemFlags(cmd *cobra.Command) *problemFlags {
	p := &problemFlags{cmd: cmd}
	cmd.Flags().SortFlags = false
	addFieldFlag(p, "norm", "spec.norm", "the `NORM` to minimise: makespan (default), lp:2, top:3 or ordered:3,2,1",
		spec.ParseNorm, func(s *problemSpec, n v1alpha1.Norm) { s.Norm = n }, "makespan", "lp:2", "top:3", "ordered:3,2,1")
	addFieldFlag(p, "poisson", "spec.distribution", "take sizes as Poisson rates, and minimise the expected norm",
		parseDistribution, func(s *problemSpec, d v1alpha1.Distribution) { s.Distribution = d })
	p.all[len(p.all)-1].kind, cmd.Flag("poisson").NoOptDefVal = "bool", "true"
	addFieldFlag(p, "capacity", "spec.capacity", "find the cheapest machines that meet the `TARGET`; with POOL=TARGET, only machines of that entry or pool may go",
		parseCapacity, func(s *problemSpec, c v1alpha1.Capacity) { s.Capacity = &c })
	addFieldFlag(p, "max-moves", "spec.maxMoves", "let at most `N` jobs leave their current machine",
		parseWhole[int32], func(s *problemSpec, n int32) { s.MaxMoves = &n })
	addFieldFlag(p, "time-limit", "spec.solver.timeLimit", "stop after this `DURATION` (default 10s, or none with --effort)",
		parseDuration, func(s *problemSpec, d metav1.Duration) { s.Solver.TimeLimit = &d })
	addFieldFlag(p, "target-gap", "spec.solver.targetGap", "stop once the proven gap is this `FRACTION` (default 0.001)",
		p.parseGap, func(s *problemSpec, gap float64) { s.Solver.TargetGap = &gap })
	addFieldFlag(p, "epsilon", "spec.solver.epsilon", "first prove 2+`E` on unrelated machines, or 1+E on identical ones (default 0.1)",
		parseFraction, func(s *problemSpec, epsilon float64) { s.Solver.Epsilon = &epsilon })
	addFieldFlag(p, "algorithm", "spec.solver.algorithm", "the algorithm's `NAME`: auto (default), lp-rounding, ptas or list-scheduling",
		parseAlgorithm, func(s *problemSpec, a v1alpha1.Algorithm) { s.Solver.Algorithm = a }, algorithmNames...)
	addFieldFlag(p, "workers", "spec.solver.workers", "share the run among `N` workers (default: the cores; on a cluster, 2)",
		parseWhole[int32], func(s *problemSpec, n int32) { s.Solver.Workers = &n })
	addFieldFlag(p, "seed", "spec.solver.seed", "seed the search with `N`",
		parseWhole[int64], func(s *problemSpec, n int64) { s.Solver.Seed = n })
	addFieldFlag(p, "effort", "spec.solver.effort", "stop after `N` units of counted work, so that the run can be repeated exactly",
		parseWhole[int64], func(s *problemSpec, n int64) { s.Solver.Effort = &n })
	return p
}

// apply sets the fields whose flags were given.
func (p *problemFlags) apply(s *problemSpec) {
	for _, flag := range p.all {
		if flag.set != nil {
			flag.set(s)
		}
	}
}

// locate returns the flag that set a field, if one did.
func (p *problemFlags) locate(field string) (flag string, ok bool) {
	for _, flag := range p.all {
		if flag.set != nil && strings.HasPrefix(field, flag.field) {
			return "--" + flag.name, true
		}
	}
	return "", false
}

func parseWhole[T int32 | int64](text string) (T, error) {
	n, err := strconv.ParseInt(text, 10, 64)
	if errors.Is(err, strconv.ErrRange) || int64(T(n)) != n {
		return 0, errors.New("the number is too large")
	} else if err != nil {
		return 0, errors.New("write a whole number")
	}
	return T(n), nil
}

func parseFraction(text string) (float64, error) {
	number, percent := strings.CutSuffix(text, "%")
	if percent {
		number += "e-2"
	}
	x, err := strconv.ParseFloat(number, 64)
	if err != nil {
		return 0, errors.New("write a number such as 0.01, or 1%")
	}
	return x, nil
}

// parseGap warns of a gap that was likely meant as a percentage.
func (p *problemFlags) parseGap(text string) (float64, error) {
	gap, err := parseFraction(text)
	if gap >= 1 && !strings.HasSuffix(text, "%") {
		notify(p.cmd, fmt.Sprintf("--target-gap %[1]s means %[2]g%%; for %[1]s percent, write %[1]s%%", text, 100*gap))
	}
	return gap, err
}

func parseDuration(text string) (metav1.Duration, error) {
	d, err := time.ParseDuration(text)
	if err != nil {
		return metav1.Duration{}, errors.New("write a duration with its unit, such as 500ms, 30s or 2m")
	}
	return metav1.Duration{Duration: d}, nil
}

func parseDistribution(text string) (v1alpha1.Distribution, error) {
	poisson, err := strconv.ParseBool(text)
	if err != nil {
		return "", errors.New("write true or false")
	} else if poisson {
		return v1alpha1.DistributionPoisson, nil
	}
	return v1alpha1.DistributionDeterministic, nil
}

func parseCapacity(text string) (v1alpha1.Capacity, error) {
	at := strings.LastIndex(text, "=") // A name may hold one too.
	target, err := parseFraction(text[at+1:])
	if at == 0 || err != nil {
		return v1alpha1.Capacity{}, errors.New("write a target such as 0.8, or an entry of machines and a target, such as " + spec.EqualMachines + "=600")
	}
	return v1alpha1.Capacity{Machine: text[:max(at, 0)], Target: target}, nil
}

var algorithmNames = []string{"auto", "lp-rounding", "ptas", "list-scheduling"}

func parseAlgorithm(text string) (v1alpha1.Algorithm, error) {
	for _, algorithm := range spec.Algorithms {
		if strings.EqualFold(strings.NewReplacer("-", "", "_", "").Replace(text), string(algorithm)) {
			return algorithm, nil
		}
	}
	return "", errors.New(diagnose.Suggest(text, algorithmNames))
}
