package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// An answer is what a solver returned. Its assignment is nil if it found none.
type answer struct {
	assignment map[int]int
	bound      float64
	// finished says that the solver ended by itself, so that more time would change nothing.
	finished bool
}

func (a *answer) place(job, machine int) {
	if a.assignment == nil {
		a.assignment = map[int]int{}
	}
	a.assignment[job] = machine
}

// An entrant is a solver in the race. It runs as a process of its own, in a folder
// that holds the problem as sizes.csv and as model.lp.
type entrant struct {
	name string
	// general marks a solver of integer programs, which uses one core and gets more time.
	general       bool
	identicalOnly bool

	command func(p *problem, limit time.Duration) []string
	read    func(p *problem, dir, stdout string) (answer, error)
}

// entrants lists the solvers. The folder bin holds this program and normlb.
func entrants(bin string, seed uint64) []entrant {
	normlb := func(name, algorithm string, identicalOnly bool) entrant {
		return entrant{
			name: name, identicalOnly: identicalOnly, read: readNormlb,
			command: func(p *problem, limit time.Duration) []string {
				return []string{
					filepath.Join(bin, "normlb"), "solve", "sizes.csv", "-o", "json", "--norm", p.norm.flag(),
					"--algorithm", algorithm, "--target-gap", "0", "--time-limit", limit.String(),
				}
			},
		}
	}
	return []entrant{
		normlb("normlb", "auto", false),
		normlb("LPRounding", "lp-rounding", false),
		normlb("PTAS", "ptas", true),
		normlb("ListScheduling", "list-scheduling", true),
		{name: "greedy", read: readGreedy, command: func(p *problem, _ time.Duration) []string {
			return []string{filepath.Join(bin, "bench"), "-seed", fmt.Sprint(seed), "-greedy", p.String()}
		}},
		{name: "CBC", general: true, read: readCBC, command: func(_ *problem, limit time.Duration) []string {
			return []string{"cbc", "model.lp", "timeMode", "elapsed", "seconds", fmt.Sprint(limit.Seconds()), "solve", "solution", "cbc.txt"}
		}},
		{name: "HiGHS", general: true, read: readHiGHS, command: func(_ *problem, limit time.Duration) []string {
			return []string{
				"highs", "model.lp", "--options_file", "highs.options", "--time_limit", fmt.Sprint(limit.Seconds()), "--solution_file", "highs.txt",
			}
		}},
	}
}

func readNormlb(_ *problem, _, stdout string) (answer, error) {
	var resource struct {
		Status struct {
			LowerBound float64
			StopReason string
			Assignment []struct {
				Machine string
				Jobs    []string
			}
		}
	}
	if err := json.Unmarshal([]byte(stdout), &resource); err != nil {
		return answer{}, err
	}
	status := resource.Status
	a := answer{assignment: map[int]int{}, bound: status.LowerBound, finished: status.StopReason != "TimeLimit"}
	for _, machine := range status.Assignment {
		for _, job := range machine.Jobs {
			var j, i int
			if _, err := fmt.Sscanf(job+" "+machine.Machine, "j%d m%d", &j, &i); err != nil {
				return answer{}, err
			}
			a.place(j, i)
		}
	}
	return a, nil
}

func readGreedy(p *problem, _, stdout string) (answer, error) {
	a := answer{bound: p.simpleBound(), finished: true}
	err := json.Unmarshal([]byte(stdout), &a.assignment)
	return a, err
}

// highsOptions gives HiGHS one core, and the target gap of 0 that the others have.
const highsOptions = "threads = 1\nmip_rel_gap = 0\n"

var highsReport = regexp.MustCompile(`Status\s+(Optimal|Time limit reached)\s+Primal bound\s+\S+\s+Dual bound\s+(\S+)`)

func readHiGHS(p *problem, dir, stdout string) (answer, error) {
	report := highsReport.FindStringSubmatch(stdout)
	if report == nil {
		return answer{}, fmt.Errorf("no result in:\n%s", stdout)
	}
	bound, err := strconv.ParseFloat(report[2], 64)
	if err != nil {
		return answer{}, err
	}
	solution, err := os.ReadFile(filepath.Join(dir, "highs.txt"))
	primal, _, _ := strings.Cut(string(solution), "# Rows")
	var variables []string
	for line := range strings.Lines(primal) {
		var name string
		var level float64
		if _, err := fmt.Sscan(line, &name, &level); err == nil && level > 0.5 {
			variables = append(variables, name)
		}
	}
	return p.mipAnswer(report[1] == "Optimal", bound, variables), err
}

var (
	cbcBound = regexp.MustCompile(`Lower bound:\s+(\S+)`)
	// When its time runs out in preprocessing, it calls the problem infeasible.
	cbcEnded = regexp.MustCompile(`Result - |time limit|Pre-processing says infeasible`)
	cbcValue = regexp.MustCompile(`Objective value:\s+(\S+)`)
)

func readCBC(p *problem, dir, stdout string) (answer, error) {
	value, stated := cbcValue.FindStringSubmatch(stdout), cbcBound.FindStringSubmatch(stdout)
	if !cbcEnded.MatchString(stdout) { // It exits with 0 whatever happens.
		return answer{}, fmt.Errorf("no result in:\n%s", stdout)
	}
	optimal := strings.Contains(stdout, "Result - Optimal solution found")
	if optimal {
		stated = value
	}
	var bound float64
	if stated != nil {
		var err error
		if bound, err = strconv.ParseFloat(stated[1], 64); err != nil {
			return answer{}, err
		}
	}
	if value == nil { // It found nothing, and its solution file holds the relaxation's.
		return p.mipAnswer(false, bound, nil), nil
	}
	solution, err := os.ReadFile(filepath.Join(dir, "cbc.txt"))
	var variables []string
	for line := range strings.Lines(string(solution)) {
		var index int
		var name string
		var level float64
		if _, err := fmt.Sscan(strings.TrimPrefix(line, "**"), &index, &name, &level); err == nil && level > 0.5 {
			variables = append(variables, name)
		}
	}
	return p.mipAnswer(optimal, bound, variables), err
}
