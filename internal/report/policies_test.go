package report

import (
	"math"
	"regexp"
	"testing"
)

func TestMoveCostsAreShown(t *testing.T) {
	s := solved(t, `
spec:
  machines: [{name: a}, {name: b}]
  jobs:
    - {name: db, size: 4, current: a, moveCost: 2000, groups: [team/data]}
    - {name: web, size: 4, current: a, moveCost: 30, groups: [team/shop]}
    - {name: lost, size: 1, current: gone, moveCost: 7, groups: [team/shop]}
  moveLimits: [{max: 1000}, {group: team/shop, max: 30}]`)
	expectLines(t, render(t, Table, s.Report),
		"The moves that are not forced cost 30.", "MOVES OF COST LIMIT", "team/shop 30 30", "all jobs 30 1,000", "STEP MOVE FROM TO COST", "2 web a b 30")
	expectLines(t, render(t, CSV, s.Report), "job,machine,size,current,move cost", "db,a,4,a,2000")
	expectLines(t, render(t, Markdown, s.Report), "| `team/shop` | 30 | 30 |")
	page := open(browser(t), t, desktop, s.Report)
	page.expect("#move-limits td", "team/shop|30|30|all jobs|30|1,000")
	page.expect("#moves tr:last-child td", "2|web|a|b|4|30")
}

func TestEmptyMachinesAndReceiversAreExplained(t *testing.T) {
	s := solved(t, `
spec:
  machines:
    - {name: bastion, allocatable: {cpu: 1}, price: 0.5, labels: {normlb.io/kept: it is marked do-not-disrupt}}
    - {name: spare, allocatable: {cpu: 1}, price: 0.25}
    - {name: full, allocatable: {cpu: 10}}
    - {name: a, allocatable: {cpu: 10}}
    - {name: b, allocatable: {cpu: 10}, price: 2}
  jobs:
    - {name: giant, requests: {cpu: 9}, current: full}
    - {name: j, requests: {cpu: 3}, current: a}
    - {name: k, requests: {cpu: 3}, current: b}
  capacity: {target: 0.8}
  targetScope: Receivers
  keep: [{machines: [bastion]}, {machines: [spare]}]`)
	expectLines(t, render(t, Table, s.Report),
		"Target 0.8 met wherever a job arrives: highest share 0.6. It leaves 1 machine above that, at up to 0.9.",
		"KEPT PRICE REASON", "bastion 0.5 it is marked do-not-disrupt", "spare 0.25 keep: "+s.in.KeepRule(1), "bastion 0 0.000 0%")
	if got := s.drop(t); got != "b\n" {
		t.Errorf("the machines that go are %q", got)
	}
}

func TestMachinesTakenOutAreNamed(t *testing.T) {
	s := solved(t, `
spec:
  machines: [{name: m, count: 3}]
  jobs: [{name: j, size: 3, current: m-0}, {name: k, size: 2, current: m-1, pinned: true}]
  without: [m-1, m-2]`)
	expectLines(t, render(t, Table, s.Report), "1 move (1 forced): makespan 3 before, 5 after (66.7% higher).", "Drain: m-1")
	if got := s.drop(t); got != "m-1\nm-2\n" {
		t.Errorf("the machines that go are %q", got)
	}
}

const twoZones = `
spec:
  capacity: {target: 1}
  survive: {per: example.com/zone}
  jobs:
    - {name: web, requests: {cpu: 3}, current: a}
    - {name: db, requests: {cpu: 1}, current: a, allowed: [a]}
  machines:
    - {name: a, allocatable: {cpu: 4}, labels: {example.com/zone: east}}
`

func TestFallbacksAreShown(t *testing.T) {
	s := solved(t, twoZones+"    - {name: b, allocatable: {cpu: 4}, labels: {example.com/zone: west}}")
	expectLines(t, render(t, Table, s.Report),
		"There is room to lose any one zone. That leaves aside 1 job that can run in one zone only.",
		"b 1 room to lose any one zone", "IF LOST JOBS FALL BACK RUN ONLY THERE", "east 2 1 1")
	expectLines(t, render(t, CSV, s.Report), "job,machine,size,current,cpu,fallback", "web,a,0.75,a,3,b", "db,a,0.25,a,1,")
	open(browser(t), t, desktop, s.Report).expect("#assignment td:nth-child(3)", "b|")
}

func TestExposedJobsAreShown(t *testing.T) {
	s := solved(t, twoZones+"    - {name: b, allocatable: {cpu: 2}, labels: {example.com/zone: west}}")
	reason := s.problem.Status.Survival.Exposed[0].Reason
	expectLines(t, render(t, Table, s.Report),
		"Cost 1, the best found.",
		"No room was found to lose any one zone: 1 job would have nowhere to go. That leaves aside 1 job that can run in one zone only.",
		"EXPOSED REASON", "web "+reason, "IF LOST JOBS FALL BACK EXPOSED RUN ONLY THERE", "east 2 0 1 1")
	page := open(browser(t), t, desktop, s.Report)
	page.expect("#exposed td", "web|"+reason)
	page.expect("#verdict.bad", s.verdict())
}

func TestLoadCostsAreShown(t *testing.T) {
	s := solved(t, `
spec:
  machines: [{name: a}, {name: b}]
  jobs: [{name: j, size: 3, current: a}, {name: k, size: 2, current: a}]
  loadCost: {power: 2}`)
	if s.Before == nil || *s.Before != 25 || math.Abs(s.Level-3) > 1e-6 {
		t.Errorf("today's cost is %v, and the bound is drawn at the load %v", s.Before, s.Level)
	}
	expectLines(t, render(t, Table, s.Report), "Highest load cost 9, proven optimal (lower bound 9).", "MACHINE JOBS LOAD COST")
	if got := render(t, Table, s.Report); !regexp.MustCompile(`(?m)^. +1 +2 +4 `).MatchString(got) {
		t.Errorf("no machine with the load 2 costs 4 in\n%s", got)
	}
}
