package spec

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

func cheapestResult() *solver.Result {
	return &solver.Result{
		Assignment: []int32{0, 1, 4, 3}, Loads: []float64{0.09375, 0.09375, 0, 0.5, 0.5}, Objective: 0.5, LowerBound: 0.25, Gap: 0.1,
		StopReason: solver.TimeLimit, ForcedMoves: 1, Target: solver.Met,
		Capacity: &solver.Capacity{Count: 4, Cost: 2.2, CostAtLeast: 2, Kept: []int{2, 0, 1, 1}},
	}
}

func TestCheapestMachinesSurviveAStatus(t *testing.T) {
	in, problem := load(t, pods+"capacity: {target: 0.8}"), &v1alpha1.LoadBalanceProblem{}
	status := &problem.Status
	in.SetResult(problem, cheapestResult())
	equal(t, "capacity", status.Capacity, &v1alpha1.CapacityStatus{
		Count: new(int32(4)), Cost: new(2.2), CostAtLeast: new(2.0), CurrentCost: new(1.1),
		Machines: []v1alpha1.KeptMachines{{Name: "general", Count: 2}, {Name: "spare"}, {Name: "gpu", Count: 1}, {Name: "edge", Count: 1}},
	})
	equal(t, "outcome", Outcome(status), "cost 2.2, proven gap 10%")
	equal(t, "machines listed", len(status.Assignment), 4)
	equal(t, "shares", status.Assignment[0].Shares, map[string]float64{"cpu": 0.75 / 8, "memory": 1.0 / 32})
	got, err := in.Result(status)
	equal(t, "error", err, nil)
	equal(t, "result", got, cheapestResult())

	plain := status.DeepCopy()
	status.Assignment, status.Capacity.Machines, status.PackedAssignment = nil, nil, in.pack(placement{machines: got.Assignment})
	equal(t, "error", in.Unpack(status), nil)
	equal(t, "unpacked", status, plain)

	// A bound on the cost means nothing where the target is missed.
	got.Target = solver.NotFound
	in.SetResult(problem, got)
	if c := status.Capacity; c.Count != nil || c.CostAtLeast != nil || status.Gap != nil {
		t.Errorf("a missed target shows %+v, and the gap %v", c, status.Gap)
	}
	_, err = in.Result(status)
	equal(t, "error", err, nil)
}

func TestVerifyNamesTheBrokenLimit(t *testing.T) {
	in := load(t, strings.Replace(pods, "cpu: 5e-1", "cpu: 1500m", 1)+"capacity: {target: 0.8}")
	for want, assignment := range map[string][]int32{
		`"edge" is given 1.5 of cpu, and has 1`:                                    {0, 1, 4, 3},
		`job "web-1" on "general-0" makes more than 1 of group web in one machine`: {0, 0, 3, 3},
		`job "web-2" on "spare" makes more than 2 of group web in one zone`:        {0, 1, 2, 3},
		`job "web-0" is on "gpu", where it cannot run`:                             {3, 1, 2, 3},
		`job "train" is on "edge", where it cannot run`:                            {0, 1, 3, 4},
	} {
		problem, result := &v1alpha1.LoadBalanceProblem{}, cheapestResult()
		result.Assignment, result.Loads, result.Target = assignment, nil, solver.NotFound
		in.SetResult(problem, result)
		if _, _, err := in.Verify(problem); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v\nwant %s", err, want)
		}
	}

	in = load(t, pods+"capacity: {target: 0.8}")
	type status = v1alpha1.LoadBalanceProblemStatus
	for want, alter := range map[string]func(*status){
		"is said to have the shares":          func(s *status) { s.Assignment[0].Shares["cpu"] = 0.01 },
		"the machines kept cost":              func(s *status) { s.Capacity.Cost = new(2.1) },
		"the machines in use today cost":      func(s *status) { s.Capacity.CurrentCost = new(9.0) },
		"are not the machines of the":         func(s *status) { s.Capacity.Machines[1].Count++ },
		`"spare" is kept, but holds no job`:   func(s *status) { s.Assignment = append(s.Assignment, v1alpha1.MachineAssignment{Machine: "spare"}) },
		`"train" is listed twice, is on a ma`: func(s *status) { s.Unplaced = []v1alpha1.UnplacedJob{{Job: "train"}} },
	} {
		problem := &v1alpha1.LoadBalanceProblem{}
		in.SetResult(problem, cheapestResult())
		alter(&problem.Status)
		if _, _, err := in.Verify(problem); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v\nwant %s", err, want)
		}
	}
}

func TestObstaclesAreWordedWithNamesAndQuantities(t *testing.T) {
	in := load(t, pods)
	for want, obstacle := range map[string]solver.Obstacle{
		"the jobs request 410Gi of memory, and the machines have 384Gi":     {Kind: solver.Shortage, Resource: 1, Need: 820, Have: 768},
		"the jobs request 61 of cpu, and the machines have 52.5 free":       {Kind: solver.Shortage, Need: 244, Have: 210},
		"group web has 5 jobs for 2 zones, at most 2 in each":               {Kind: solver.FewDomains, Spread: 2, Need: 5, Have: 2},
		"group web-canary has 2 jobs for 1 machine":                         {Kind: solver.FewDomains, Spread: 1, Need: 2, Have: 1},
		"web-2 needs 8 nvidia.com/gpu, and the largest machine has 4":       {Kind: solver.TooLarge, Job: 2, Resource: 2, Need: 4, Have: 2},
		"web-0 finds no machine that it is allowed on with enough cpu left": {Kind: solver.Full},
		"train is pinned to a machine with too little memory left":          {Kind: solver.Full, Job: 3, Resource: 1},
		"web-1 would make more than 2 of group web in one zone":             {Kind: solver.Crowded, Job: 1, Spread: 2},
		"a plan takes at least 3 moves, and maxMoves is 1":                  {Kind: solver.FewMoves, Need: 3, Have: 1},
	} {
		equal(t, string(obstacle.Kind), in.cause(obstacle), want)
	}
}

func TestUnplacedJobsSurviveAStatus(t *testing.T) {
	in, problem := load(t, pods), &v1alpha1.LoadBalanceProblem{}
	status, assignment := &problem.Status, []int32{0, model.Unplaced, 4, 3}
	in.SetResult(problem, &solver.Result{Assignment: assignment, NoPlan: &solver.NoPlan{
		Verdict: solver.NotFound, Jobs: []solver.Obstacle{{Kind: solver.FewMoves, Job: 1}},
	}})
	equal(t, "noPlan", status.NoPlan, &v1alpha1.NoPlan{
		Reason: "NotFound", Message: "no plan was found that keeps all limits, though more time may find one; 1 of 4 jobs is unplaced",
	})
	equal(t, "unplaced", status.Unplaced, []v1alpha1.UnplacedJob{{Job: "web-1", Reason: "would need more moves than maxMoves allows"}})
	equal(t, "figures", []*float64{status.Objective, status.LowerBound, status.Gap}, make([]*float64, 3))
	plain := status.DeepCopy()

	// Stored results outlive the program that wrote them, so version 2 must always read like this.
	packed := []byte("\x02\x04\x00\x00\x00\x05\x00\x00\x00\x00\x00\x00\x00" + "\x00\x00\x06\x00\x04\x00\x03\x00" +
		"\x20\x00has no machine within the limits\x2a\x00would need more moves than maxMoves allows")
	equal(t, "packed", in.pack(placement{machines: assignment, unplaced: status.Unplaced}), packed)
	status.Assignment, status.Unplaced, status.PackedAssignment = nil, nil, packed
	equal(t, "error", in.Unpack(status), nil)
	equal(t, "unpacked", status, plain)
	for cut := 1; cut < len(packed); cut++ {
		if _, err := in.unpack(packed[:cut]); err == nil {
			t.Errorf("the first %d bytes are read", cut)
		}
	}
}

func TestManyUnplacedJobsFitAnObject(t *testing.T) {
	s := parse(t, "machines: [{name: m, count: 10000, allocatable: {memory: 1Ki}}]")
	result := &solver.Result{NoPlan: &solver.NoPlan{Verdict: solver.Infeasible}}
	for j := range Cluster.Jobs {
		s.Jobs = append(s.Jobs, v1alpha1.Job{Name: fmt.Sprint("namespace/workload-", j), Requests: v1alpha1.ResourceList{"memory": "1"}})
		if result.Assignment = append(result.Assignment, int32(j/20)); j%2 == 1 {
			result.Assignment[j] = model.Unplaced
			result.NoPlan.Jobs = append(result.NoPlan.Jobs, solver.Obstacle{Kind: solver.TooLarge, Job: j, Need: int64(j) << 10, Have: 1 << 10})
		}
	}
	in, err := Load(s, nil, Cluster)
	if err != nil {
		t.Fatal(err)
	}
	problem := &v1alpha1.LoadBalanceProblem{}
	in.SetResult(problem, result)
	all := problem.Status.Unplaced
	equal(t, "errors", []error{in.Fits(problem), in.Pack(problem)}, make([]error, 2))
	if shown := problem.Status.Unplaced; len(shown) == 0 || !slices.Equal(shown, all[:len(shown)]) || storedSize(problem) > maxObject {
		t.Errorf("%d bytes show %d unplaced jobs", storedSize(problem), len(shown))
	}
	got, err := in.Unplaced(&problem.Status)
	if err != nil || len(got) != len(all) {
		t.Fatalf("%s of the jobs are read back: %v", diagnose.Count(len(got)), err)
	}
	equal(t, "the first and the last", []v1alpha1.UnplacedJob{got[0], got[len(got)-1]},
		[]v1alpha1.UnplacedJob{all[0], {Job: all[len(all)-1].Job, Reason: noReason}})
}

func TestAPlanOutlivesACertificateWithoutRoom(t *testing.T) {
	in, problem, result := load(t, pods+"capacity: {target: 0.8}"), &v1alpha1.LoadBalanceProblem{}, cheapestResult()
	result.Certificate = make([]byte, maxObject)
	in.SetResult(problem, result)
	equal(t, "error", in.Pack(problem), nil)
	got, _ := in.Assignment(&problem.Status)
	equal(t, "assignment", got, result.Assignment)
	if warnings := fmt.Sprint(problem.Status.Warnings); !strings.Contains(warnings, "no room for the certificate") {
		t.Errorf("the warnings are %s", warnings)
	}
}
