package report

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

// planned reports on a plan that the test has made, with a gap of a quarter.
func planned(t *testing.T, s v1alpha1.LoadBalanceProblemSpec, plan []int32, unplaced ...solver.Obstacle) *Report {
	t.Helper()
	problem := &v1alpha1.LoadBalanceProblem{Spec: s}
	in, err := spec.Load(&problem.Spec, nil, spec.Cluster)
	if err != nil {
		t.Fatal(err)
	}
	result := &solver.Result{Assignment: plan, Gap: 0.25, StopReason: solver.TimeLimit}
	result.Objective = slices.Max(in.Usage(plan).Loads)
	result.LowerBound = result.Objective / 1.25
	if len(unplaced) > 0 {
		result.NoPlan = &solver.NoPlan{Verdict: solver.Infeasible, Cause: unplaced[0], Jobs: unplaced}
	} else if in.Cheapest() {
		c := &solver.Capacity{}
		for _, i := range slices.Compact(slices.Sorted(slices.Values(plan))) {
			c.Count, c.Cost = c.Count+1, c.Cost+in.Problem.Prices[in.EntryOf(int(i))]
		}
		c.CostAtLeast, result.Capacity, result.Target = c.Cost/1.25, c, solver.Met
	}
	in.SetResult(problem, result)
	r, err := New(problem, in)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// pods is a small cluster. More text may follow it in the spec.
func pods(t *testing.T, more string) (s v1alpha1.LoadBalanceProblemSpec) {
	t.Helper()
	if err := yaml.UnmarshalStrict([]byte(`
machines:
  - {name: small, count: 3, allocatable: {cpu: 4, memory: 16Gi}, used: {cpu: 200m}, price: 0.2}
  - {name: big, allocatable: {cpu: 16, memory: 32Gi, nvidia.com/gpu: 2}, price: 3}
balance: [cpu, memory]
jobs:
  - {name: web, requests: {cpu: 1800m, memory: 1Gi}, current: small-0}
  - {name: cache, requests: {cpu: 1, memory: 12Gi}, current: small-1}
  - {name: db, requests: {cpu: 1, memory: 8Gi}, current: small-2}
  - {name: train, requests: {cpu: 8, memory: 4Gi, nvidia.com/gpu: 2}, current: big}
`+more), &s); err != nil {
		t.Fatal(err)
	}
	return s
}

func drained(t *testing.T) *Report {
	return planned(t, pods(t, "capacity: {target: 0.85}"), []int32{1, 1, 3, 3})
}

func stuck(t *testing.T) *Report {
	s := pods(t, "  - {name: huge, requests: {nvidia.com/gpu: 8}}")
	return planned(t, s, []int32{0, 1, 2, 3, model.Unplaced}, solver.Obstacle{Kind: solver.TooLarge, Job: 4, Resource: 2, Need: 4, Have: 1})
}

// nodes is a snapshot in which every node is an entry. The plan empties every fourth.
func nodes(t *testing.T, machines int, capacity *v1alpha1.Capacity) *Report {
	random := rand.New(rand.NewPCG(3, 4))
	quantity := func(n int, suffix string) v1alpha1.Quantity { return v1alpha1.Quantity(fmt.Sprint(n, suffix)) }
	s := v1alpha1.LoadBalanceProblemSpec{Balance: []string{"cpu", "memory"}, Capacity: capacity}
	var plan []int32
	for i := range machines {
		cores := 8 << (i / 4 % 3)
		m := v1alpha1.Machine{
			Name: fmt.Sprint("node-", i), Price: new(float64(cores) / 16), Used: v1alpha1.ResourceList{"cpu": quantity(100+random.IntN(300), "m")},
			Allocatable: v1alpha1.ResourceList{"cpu": quantity(cores, ""), "memory": quantity(4*cores, "Gi"), "pods": "30"},
		}
		if cores == 32 {
			m.Allocatable["nvidia.com/gpu"] = "8"
		}
		s.Machines = append(s.Machines, m)
		for k := range 2 + random.IntN(3) {
			requests := v1alpha1.ResourceList{"cpu": quantity(cores*(20+random.IntN(90)), "m"), "memory": quantity(cores*(64+random.IntN(400)), "Mi"), "pods": "1"}
			if cores == 32 {
				requests["nvidia.com/gpu"] = "1"
			}
			s.Jobs = append(s.Jobs, v1alpha1.Job{Name: fmt.Sprintf("shop/api-%d-%d", i, k), Current: m.Name, Requests: requests})
			if plan = append(plan, int32(i)); i%4 == 3 {
				plan[len(plan)-1] -= int32(1 + k%3)
			}
		}
	}
	return planned(t, s, plan)
}

func TestTableWithLimits(t *testing.T) {
	for want, r := range map[string]*Report{
		`Cost 3.2, proven within 25% of the cheapest (lower bound 2.56).
4 jobs on 2 of 4 machines. Stopped: the time limit was reached.
Target 0.85 met: highest share 0.8125.
2 moves: cost 3.6 before, 3.2 after (11.1% lower).
The resource that binds is memory: the fullest on 1 of 2 machines.

KIND   PRICE  OF  IN USE  KEEP  DROP  BEFORE  COST
big        3   1       1     1     0       3     3
small    0.2   3       3     1     2     0.6   0.2
all            4       4     2     2     3.6   3.2
Drain: small-0, small-2

RESOURCE        TAKEN    OF  SHARE  PEAK  BINDS ON
cpu                12    20    60%   75%         0
memory           25Gi  48Gi    52%   81%         1
nvidia.com/gpu      2     2   100%  100%         1  limit only

MACHINE  JOBS   LOAD  CPU   MEMORY    GPU
small-1     2  0.812  75%      81%*     -   ████████████████▎     cache, web
big         2  0.562  56%      38%   100%*  ███████████▎          train, db

STEP  MOVE  FROM     TO
   1  web   small-0  small-1
   2  db    small-2  big
`: drained(t),
		`No plan, and it is proven that there is none.
4 of 5 jobs on 4 machines. Stopped: the time limit was reached.
Cause: huge needs 8 nvidia.com/gpu, and the largest machine has 2; 1 of 5 jobs is unplaced.
The resource that binds is memory: the fullest on 2 of 4 machines.

UNPLACED  REASON
huge      needs 8 nvidia.com/gpu, and the largest machine has 2

RESOURCE        TAKEN    OF  SHARE  PEAK  BINDS ON
cpu              12.4    28    44%   50%         1
memory           25Gi  80Gi    31%   75%         2
nvidia.com/gpu      2     2   100%  100%         1  limit only

MACHINE  JOBS   LOAD  CPU   MEMORY    GPU
small-0     1  0.500  50%*      6%      -   ██████████            web
small-1     1  0.750  30%      75%*     -   ███████████████       cache
small-2     1  0.500  30%      50%*     -   ██████████            db
big         1  0.500  50%      13%   100%*  ██████████            train
`: stuck(t),
	} {
		if got := render(t, Table, r); got != want {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	}
}

func TestTableOfManyNodesStaysShort(t *testing.T) {
	text := render(t, shortTable, nodes(t, 1500, &v1alpha1.Capacity{Target: 0.95}))
	lines := strings.Split(text, "\n")
	if len(lines) > limitLines+1 || slices.ContainsFunc(lines, func(line string) bool { return width(line) > defaultWidth }) {
		t.Errorf("the table does not fit:\n%s", text)
	}
	// Nodes that differ only in what is used are one kind.
	if kind := "8 cpu, 32Gi memory 0.5 500 500 375 125 250 187.5"; !strings.Contains(strings.Join(strings.Fields(text), " "), kind) {
		t.Errorf("want the kind %q in\n%s", kind, text)
	}
}

func TestCSVWithLimits(t *testing.T) {
	const want = `job,machine,current,cpu,memory,nvidia.com/gpu,unplaced
web,small-0,small-0,1800m,1Gi,,
cache,small-1,small-1,1,12Gi,,
db,small-2,small-2,1,8Gi,,
train,big,big,8,4Gi,2,
huge,,,,,8,"needs 8 nvidia.com/gpu, and the largest machine has 2"
`
	if got := render(t, CSV, stuck(t)); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestPageWithLimits(t *testing.T) {
	chromium := browser(t)

	t.Run("the cheapest machines", func(t *testing.T) {
		page := open(chromium, t, desktop, drained(t))
		page.expect("h1", "Cost 3.2, proven within 25% of the cheapest")
		page.expect("#kinds td", "big|3|1|1|1|0|3|3|small|0.2|3|3|1|2|0.6|0.2|all||4|4|2|2|3.6|3.2")
		page.expect("#dropped td:first-child", "small-0|small-2")
		page.expect(".share", "75%|81%|-|56%|38%|100%")
		page.expect(".share.binds", "81%|100%")
		page.expect("#moves td", "1|web|small-0|small-1|1800m|1Gi||2|db|small-2|big|1|8Gi|")
		// The first bar is memory, in which cache takes 12 of 16, against a target of 0.85.
		cache := page.box(".segment")
		if got := 0.75 * (page.box(".level").Left - cache.Left) / (cache.Right - cache.Left); math.Abs(got-0.85) > 0.005 {
			t.Errorf("the target is drawn at %.3f", got)
		}
		page.click("#assignment th:nth-child(3) button")
		page.expect("#assignment td:nth-child(3)", "8|1800m|1|1")
	})

	t.Run("no plan", func(t *testing.T) {
		page := open(chromium, t, desktop, stuck(t))
		page.expect("h1", "No plan, and it is proven that there is none")
		page.expect("#unplaced td", "huge|needs 8 nvidia.com/gpu, and the largest machine has 2|||8")
		page.expect(".level", "")
	})

	t.Run("10 nodes", func(t *testing.T) {
		page := open(chromium, t, desktop, nodes(t, 10, nil))
		page.expect(".shares b", "cpu|memory|gpu|pods")
	})

	t.Run("1500 nodes", func(t *testing.T) {
		page := open(chromium, t, desktop, nodes(t, 1500, &v1alpha1.Capacity{Target: 0.95}))
		page.expect(".strip text", "cpu, up to 100%|memory, up to 100%|gpu, up to 100%|pods, up to 100%")
		page.expect("#dropped .pager span", "1–25 of 375 machines")
		page.click(".strip")
		if len(page.texts(".picked")) != 1 {
			t.Error("a click on a resource's plot picks no machine")
		}
	})

	t.Run("a phone", func(t *testing.T) {
		page := open(chromium, t, phone, nodes(t, 10, &v1alpha1.Capacity{Target: 0.95}))
		if right := page.box(".share:last-child").Right; right > 360 || page.box("html").Right > 360 {
			t.Errorf("the page is wider than the screen, with shares up to %v", right)
		}
	})
}
