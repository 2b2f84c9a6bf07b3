package main

import (
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"
)

//go:embed cpsat.py
var cpsatScript []byte

// peers lists the solvers of integer programs, all but CBC from the folder bin. Each gets every
// core, a target gap of 0 and the program's start.
func peers(bin string) []entrant {
	cores := fmt.Sprint(runtime.NumCPU())
	seconds := func(limit time.Duration) string { return fmt.Sprint(limit.Seconds()) }
	return []entrant{
		{name: "CBC", peer: true, read: readCBC, command: func(_ *task, limit time.Duration) []string {
			return []string{
				"cbc", "model.lp", "mipstart", "cbc.start", "threads", cores,
				"timeMode", "elapsed", "seconds", seconds(limit), "solve", "solution", "cbc.txt",
			}
		}},
		{name: "HiGHS", peer: true, read: readHiGHS, command: func(_ *task, limit time.Duration) []string {
			return []string{
				filepath.Join(bin, "highs"), "model.lp", "--read_solution_file", "highs.start", "--parallel", "on", "--threads", cores,
				"--options_file", "highs.options", "--time_limit", seconds(limit), "--solution_file", "highs.txt",
			}
		}},
		{name: "SCIP", peer: true, read: readSCIP, command: func(_ *task, limit time.Duration) []string {
			return []string{
				filepath.Join(bin, "scip"), "-c", "read model.lp read scip.sol set limits time " + seconds(limit) +
					" set parallel maxnthreads " + cores + " concurrentopt display statistics write solution scip.txt quit",
			}
		}},
		{name: "CP-SAT", peer: true, read: readCPSAT, command: func(_ *task, limit time.Duration) []string {
			return []string{filepath.Join(bin, "python"), "cpsat.py", "model.json", seconds(limit)}
		}},
	}
}

// peerFiles returns the program and its start, in the form that each peer reads.
func peerFiles(g *program) (map[string][]byte, error) {
	cbc, scip := []byte("Feasible\n"), []byte(nil)
	highs := fmt.Appendf(nil, "Model status\nUnknown\n\n# Primal solution values\nFeasible\nObjective %d\n# Columns %d\n", g.atStart(g.Goal), len(g.Variables))
	for k, v := range g.Variables {
		cbc = fmt.Appendln(cbc, k, v.Name, v.Start)
		highs = fmt.Appendln(highs, v.Name, v.Start)
		scip = fmt.Appendln(scip, v.Name, v.Start)
	}
	model, err := json.Marshal(g)
	return map[string][]byte{
		"model.lp": g.lp(), "model.json": model, "cpsat.py": cpsatScript, "highs.options": []byte("mip_rel_gap = 0\n"),
		"cbc.start": cbc, "highs.start": highs, "scip.sol": scip,
	}, err
}

// chosen returns the variables of a solution file that are not 0. Each line that has one holds its
// name and then its level, after some other fields.
func chosen(solution string, skip int) (variables []string) {
	for line := range strings.Lines(solution) {
		if fields := strings.Fields(strings.TrimPrefix(line, "**")); len(fields) > skip+1 {
			if level, err := strconv.ParseFloat(fields[skip+1], 64); err == nil && level > 0.5 {
				variables = append(variables, fields[skip])
			}
		}
	}
	return variables
}

// take reads a peer's result and removes it, so that it cannot pass for that of the next run.
func (t *task) take(name string) (string, error) {
	file := filepath.Join(t.dir, name)
	text, err := os.ReadFile(file)
	return string(text), errors.Join(err, os.Remove(file))
}

var highsReport = regexp.MustCompile(`Status\s+(Optimal|Time limit reached)\s+Primal bound\s+\S+\s+Dual bound\s+(\S+)`)

func readHiGHS(t *task, stdout string) (answer, error) {
	report := highsReport.FindStringSubmatch(stdout)
	if report == nil {
		return answer{}, fmt.Errorf("no result in:\n%s", stdout)
	}
	bound, err := strconv.ParseFloat(report[2], 64)
	if err != nil {
		return answer{}, err
	}
	solution, err := t.take("highs.txt")
	primal, _, _ := strings.Cut(solution, "# Rows")
	return t.program.answer(report[1] == "Optimal", bound, chosen(primal, 0)), err
}

var (
	cbcBound = regexp.MustCompile(`Lower bound:\s+(\S+)`)
	// When its time runs out in preprocessing, it calls the problem infeasible.
	cbcEnded = regexp.MustCompile(`Result - |time limit|Pre-processing says infeasible`)
	cbcValue = regexp.MustCompile(`Objective value:\s+(\S+)`)
)

func readCBC(t *task, stdout string) (answer, error) {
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
		return t.program.answer(false, bound, nil), nil
	}
	solution, err := t.take("cbc.txt")
	return t.program.answer(optimal, bound, chosen(solution, 1)), err
}

var scipReport = regexp.MustCompile(`SCIP Status\s+:.*\[(optimal solution found|time limit reached)\](?s:.*?)Primal Bound\s+:\s+(\S+)(?s:.*?)Dual Bound\s+:\s+(\S+)`)

func readSCIP(t *task, stdout string) (answer, error) {
	reports := scipReport.FindAllStringSubmatch(stdout, -1)
	if reports == nil {
		return answer{}, fmt.Errorf("no result in:\n%s", stdout)
	}
	report := reports[len(reports)-1]
	optimal, stated := report[1] == "optimal solution found", report[3]
	if optimal {
		stated = report[2]
	} else if stated == "-" { // It ended in presolving.
		stated = "0"
	}
	bound, err := strconv.ParseFloat(stated, 64)
	if err != nil {
		return answer{}, err
	}
	solution, err := t.take("scip.txt")
	return t.program.answer(optimal, bound, chosen(solution, 0)), err
}

func readCPSAT(t *task, _ string) (answer, error) {
	text, err := t.take("cpsat.json")
	if err != nil {
		return answer{}, err
	}
	var result struct {
		Optimal   bool
		Bound     float64
		Variables []string
	}
	err = json.Unmarshal([]byte(text), &result)
	return t.program.answer(result.Optimal, result.Bound, result.Variables), err
}
