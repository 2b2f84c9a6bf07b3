// Command bench races normlb against greedy rules, the paper's algorithms alone, CBC, HiGHS, SCIP
// and CP-SAT, on problems drawn from a seed. It checks every assignment and recomputes its
// objective, prints Markdown tables, and draws gap against time.
//
// Run it with "make bench", on an idle machine with at least two cores.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("bench: ")
	if err := bench(); err != nil {
		log.Fatal(err)
	}
}

// limits is a flag of rising durations.
type limits []time.Duration

func (l *limits) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(*l), "[]"), " ", ",")
}

func (l *limits) Set(list string) error {
	*l = nil
	for text := range strings.SplitSeq(list, ",") {
		limit, err := time.ParseDuration(text)
		if err != nil {
			return err
		}
		*l = append(*l, limit)
	}
	if (*l)[0] <= 0 || !slices.IsSorted(*l) {
		return errors.New("they must be positive and rising")
	}
	return nil
}

func bench() error {
	r := race{limits: limits{100 * time.Millisecond, 300 * time.Millisecond, time.Second}, peerLimits: limits{5 * time.Second}}
	flag.Var(&r.limits, "limits", "normlb's time `limits`, rising")
	flag.Var(&r.peerLimits, "peer-limits", "the time `limits` of CBC, HiGHS, SCIP and CP-SAT, rising")
	seed := flag.Uint64("seed", 1, "the draw of the problems")
	all := flag.Bool("all", false, "run every problem, not only the first few of each suite")
	only := flag.String("only", "", "run only the problems that match this `pattern`, as in \"planning/drain\"; the suites are usual, shapes and planning")
	chart := flag.String("chart", "bin/bench.svg", "the `file` to draw in")
	greedy := flag.String("greedy", "", "only print greedy's assignment for the problem of this `name`")
	flag.Parse()
	if *greedy != "" {
		return printGreedy(*seed, *greedy)
	}
	pattern, err := regexp.Compile(*only)
	if err != nil {
		return fmt.Errorf("-only: %w", err)
	}
	selected := choice(suites(*seed), *all, pattern)
	if selected == nil {
		return fmt.Errorf("-only %s matches no problem; -all has more", *only)
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	r.entrants = entrants(filepath.Dir(self), *seed)

	heats := make([][]heat, len(selected))
	for k, s := range selected {
		for n, c := range s.contests {
			c.draw()
			h, err := r.runHeat(context.Background(), c)
			if err != nil {
				return fmt.Errorf("%s: %w", c, err)
			}
			r.printHeat(os.Stdout, h, k+n == 0)
			heats[k] = append(heats[k], h)
		}
	}
	for k, s := range selected {
		r.printSummary(os.Stdout, s.name, heats[k])
	}
	fmt.Println("\nIn the means, a run with no assignment counts with greedy's, as does a peer's that is worse. No bound is below greedy's.")
	log.Print("drawing gap against time in ", *chart)
	return os.WriteFile(*chart, r.chart(slices.Concat(heats...)), 0o644)
}

// choice returns the suites with the problems to run, and leaves out those that have none.
func choice(suites []suite, all bool, pattern *regexp.Regexp) (selected []suite) {
	for _, s := range suites {
		if !all {
			s.contests = s.contests[:s.brief]
		}
		s.contests = slices.DeleteFunc(s.contests, func(c contest) bool { return !pattern.MatchString(s.name + "/" + c.String()) })
		if len(s.contests) > 0 {
			selected = append(selected, s)
		}
	}
	return selected
}

// printGreedy is greedy as a process of its own, so that it is measured like the rest.
func printGreedy(seed uint64, name string) error {
	for _, s := range suites(seed) {
		for _, c := range s.contests {
			if c.String() == name {
				c.draw()
				return json.NewEncoder(os.Stdout).Encode(c.greedy())
			}
		}
	}
	return fmt.Errorf("no problem is named %q", name)
}
