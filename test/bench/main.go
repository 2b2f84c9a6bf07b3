// Command bench races normlb against longest-first greedy, the paper's algorithms
// alone, CBC and HiGHS, on problems drawn from a seed. It recomputes every
// objective, prints Markdown tables, and draws gap against time.
//
// Run it with "make bench", on an idle machine with at least two cores.
package main

import (
	"context"
	"encoding/json"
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

func bench() error {
	seed := flag.Uint64("seed", 1, "the draw of the problems")
	all := flag.Bool("all", false, "run every class under every norm: four times the problems")
	only := flag.String("only", "", "run only the problems whose name matches this `pattern`")
	limits := flag.String("limits", "100ms,300ms,1s", "normlb's time limits, rising")
	handicap := flag.Int("handicap", 10, "how many times as long CBC and HiGHS get")
	chart := flag.String("chart", "bin/bench.svg", "the `file` to draw in")
	greedy := flag.String("greedy", "", "only print greedy's assignment for the problem of this `name`")
	flag.Parse()
	if *greedy != "" {
		return printGreedy(*seed, *greedy)
	}

	self, err := os.Executable()
	if err != nil {
		return err
	}
	r := race{entrants: entrants(filepath.Dir(self), *seed), handicap: *handicap}
	for text := range strings.SplitSeq(*limits, ",") {
		limit, err := time.ParseDuration(text)
		if err != nil {
			return fmt.Errorf("-limits: %w", err)
		}
		r.limits = append(r.limits, limit)
	}
	if r.limits[0] <= 0 || !slices.IsSorted(r.limits) || r.handicap < 1 {
		return fmt.Errorf("-limits %s must be positive and rising, and -handicap %d at least 1", *limits, r.handicap)
	}
	pattern, err := regexp.Compile(*only)
	if err != nil {
		return fmt.Errorf("-only: %w", err)
	}

	var heats []heat
	for _, p := range suite(*seed, *all) {
		if !pattern.MatchString(p.String()) {
			continue
		}
		p.draw()
		h, err := r.runHeat(context.Background(), p)
		if err != nil {
			return fmt.Errorf("%s: %w", p, err)
		}
		r.printHeat(os.Stdout, h, heats == nil)
		heats = append(heats, h)
	}
	if heats == nil {
		return fmt.Errorf("-only %s matches no problem", *only)
	}
	r.printSummary(os.Stdout, heats)
	log.Print("drawing gap against time in ", *chart)
	return os.WriteFile(*chart, r.chart(heats), 0o644)
}

// printGreedy is greedy as a process of its own, so that it is measured like the rest.
func printGreedy(seed uint64, name string) error {
	for _, p := range suite(seed, true) {
		if p.String() == name {
			p.draw()
			return json.NewEncoder(os.Stdout).Encode(p.greedy())
		}
	}
	return fmt.Errorf("no problem is named %q", name)
}
