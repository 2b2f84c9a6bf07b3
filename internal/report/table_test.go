package report

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/normlb/normlb/solver"
)

func TestTableAnswersFirst(t *testing.T) {
	const want = `Makespan 20, proven optimal (lower bound 20).
3 jobs on 3 machines. Stopped after 12ms: nothing better exists.

MACHINE  JOBS  LOAD
gpu         1    20  ████████████████████  train
cpu-0       2  12.5  ████████████▌         etl, lint
cpu-1       0     0
`
	if got := render(t, Table, nightly()); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestTableSaysWhatWasProven(t *testing.T) {
	capacity := func(count, atLeast int, target solver.Verdict) func(*Report) {
		return func(r *Report) {
			r.Target = target
			r.Capacity = &Capacity{Machine: "cpu", Target: 21, Capacity: solver.Capacity{Count: count, AtLeast: atLeast}}
			r.Capacity.Points = []solver.Point{
				{Count: 0, Objective: 30, LowerBound: 22}, {Count: 1, Objective: 22, LowerBound: 20}, {Count: 2, Objective: 20, LowerBound: 20},
			}
		}
	}
	for want, change := range map[string]func(*Report){
		"Makespan 20, proven within 1.6% of optimal (lower bound 19.7)": func(r *Report) {
			r.LowerBound, r.Gap, r.StopReason = 19.7, 20/19.7-1, "TimeLimit"
		},
		"interrupted, so this is the best so far": func(r *Report) { r.StopReason = "Interrupted" },
		"Expected makespan 20 ± 0.013":            func(r *Report) { r.Poisson, r.ObjectiveError = true, 0.0121 },
		"every budget holds":                      func(r *Report) { r.Target = solver.Met },
		"proven that no assignment keeps":         func(r *Report) { r.Target = solver.Infeasible },
		"but one may exist":                       func(r *Report) { r.Target = solver.NotFound },
		"makespan     20      16  125%":           func(r *Report) { r.Budgets = []Budget{{"makespan", 20, 16}} },

		"Target 21 met with 2 machines of cpu, proven the fewest": capacity(2, 2, solver.Met),
		"with 2 machines of cpu; fewer than 1 cannot":             capacity(2, 1, solver.Met),
		"not met: proven out of reach":                            capacity(2, 3, solver.Infeasible),
		"not met, but not ruled out":                              capacity(2, 1, solver.NotFound),
		"30     22  ruled out\n    1         22     20  open":     capacity(2, 1, solver.Met),

		"tests/xxxxxxxxxxxx…xxxxxxx::test_slow\n": func(r *Report) { r.Jobs[1].Name = "tests/" + strings.Repeat("x", 90) + "::test_slow" },

		"No job moves; 2 more jobs placed.": func(r *Report) { r.Jobs[0].Current, r.Pending = "cpu-0", 2 },
		"No job moves.":                     func(r *Report) { r.Jobs[0].Current = "cpu-0" },
		"1 move: makespan 25 before, 20 after (20% lower).": func(r *Report) {
			r.Jobs[2].Current, r.Before = "gpu", new(25.0)
		},
		"makespan 18 before, 20 after, with 1 more job placed.": func(r *Report) {
			r.Jobs[2].Current, r.Before, r.Pending = "gpu", new(18.0), 1
		},
		"MOVE  FROM  TO\nlint  old   cpu-0  forced\netl   gpu   cpu-0\n": func(r *Report) {
			r.Jobs[0].Current, r.Jobs[0].Forced, r.Jobs[1].Current, r.Jobs[2].Current = "old", true, "gpu", "gpu"
			r.Steps = []Step{{1, 0, "old", "cpu-0"}, {2, 2, "gpu", "cpu-0"}}
		},
	} {
		r := nightly()
		change(r)
		if got := render(t, Table, r); !strings.Contains(got, want) {
			t.Errorf("no %q in\n%s", want, got)
		}
	}
}

func TestTableFitsOneScreen(t *testing.T) {
	long := crowd(50000, 10000, 100)
	for i := range long.Machines {
		long.Machines[i].Name = strings.Repeat("区", 100) + long.Machines[i].Name
	}
	for name, r := range map[string]*Report{
		"machines":           crowd(50000, 10000, 0),
		"a few moves":        crowd(50000, 10000, 10),
		"a screen of moves":  crowd(50000, 10000, 20),
		"moves":              crowd(50000, 10000, 100),
		"capacity and moves": sized(crowd(50000, 10000, 100)),
		"wide names":         long,
	} {
		got := render(t, shortTable, r)
		lines := strings.Split(strings.TrimSuffix(got, "\n"), "\n")
		if len(lines) > screenLines {
			t.Errorf("%s: %d lines:\n%s", name, len(lines), got)
		}
		for _, line := range lines {
			if width(line) > defaultWidth {
				t.Errorf("%s: too wide: %s", name, line)
			}
		}
		if !strings.Contains(got, number(r.Objective)+"  ████████████████████") {
			t.Errorf("%s: the busiest machine is missing:\n%s", name, got)
		}
	}
}

func TestWrappedSentencesDoNotPushTheAnswerOffTheScreen(t *testing.T) {
	r := crowd(50000, 10000, 0)
	r.StopReason = solver.Interrupted
	var out strings.Builder
	if err := writeTable(&out, r, screen{terminal: true, width: 60, color: true}); err != nil {
		t.Fatal(err)
	}
	// The two sentences take two rows each.
	if lines := strings.Count(out.String(), "\n"); lines != screenLines-2 {
		t.Errorf("%d lines:\n%s", lines, &out)
	}
}

func TestTableKeepsNamesText(t *testing.T) {
	for name, want := range map[string]string{
		"\x1b]0;title\a": `\x1b]0;title\a`,
		"a\r\nb\tc":      `a\r\nb\tc`,
		"\u009b2J":       `\u009b2J`,
		"\x9b2J":         `\x9b2J`,
		"a\u202eb":       `a\u202eb`,
		"größe 区 👩‍💻":    "größe 区 👩‍💻",
	} {
		got := render(t, Table, named(name))
		if !strings.Contains(got, want) || name != want && strings.Contains(got, name) || !utf8.ValidString(got) {
			t.Errorf("%q gives\n%q", name, got)
		}
	}
}
