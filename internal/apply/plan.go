package apply

import (
	"fmt"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/apply/decide"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/snapshot"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// Plan is a verified result for a snapshot.
type Plan struct {
	decide.Plan
	// Name is that of the problem.
	Name string

	cluster string
	options snapshot.Options
	in      *spec.Input
	result  *solver.Result
}

// NewPlan refuses a result that is wrong, or is no plan for a live cluster.
func NewPlan(problem *v1alpha1.LoadBalanceProblem, in *spec.Input) (*Plan, error) {
	options, isSnapshot, err := snapshot.OptionsOf(problem.Annotations)
	p := &Plan{Name: problem.Name, cluster: problem.Annotations[v1alpha1.ClusterAnnotation], options: options, in: in}
	switch {
	case err != nil:
		return nil, diagnose.Errorf("", "%v", err)
	case !isSnapshot || in.Current == nil:
		return nil, diagnose.Errorf("", "this result is not about the pods of a cluster; solve what normlb snapshot prints")
	case p.cluster == "":
		return nil, diagnose.Errorf("", "the snapshot does not say which cluster it is of; take it with the right to get the namespace kube-system")
	case options.Hypothetical:
		return nil, diagnose.Errorf("", "the plan is for pods that the cluster does not have; take a snapshot without --add and --grow")
	}
	if p.result, _, err = in.Verify(problem); err != nil {
		// Flattened, since a wrong result is a failure and not bad input.
		return nil, fmt.Errorf("the result is wrong: %s", err.Error())
	}
	if p.result.NoPlan != nil {
		return nil, diagnose.Errorf("", "the result is no plan, since some pods have no node; normlb show says why")
	}
	// A plan that leaves some pods without a fallback says so, and keeps its loads within the target.
	exposes := problem.Status.Survival != nil && len(problem.Status.Survival.Exposed) > 0
	if c := in.Problem.Capacity; c != nil && p.result.Target != solver.Met && !exposes {
		return nil, diagnose.Errorf("", "the plan does not meet its target of %v; solve again with a higher --capacity", c.Target)
	}
	p.Balance, p.MayGather = options.Balance, options.IgnorePreferences
	p.Limited = problem.Spec.MaxMoves != nil || len(problem.Spec.MoveLimits) > 0
	p.addNodes()
	return p, p.addJobs()
}

// addNodes caps each node's load at the target, or else at the highest load that the plan has.
// Where loads are not shares of requests, a node's room is the only cap.
func (p *Plan) addNodes() {
	in, kept := p.in, p.in.Kept(p.result)
	loads := in.Usage(p.result.Assignment).Loads
	ceiling := 1.0
	switch c := in.Problem.Capacity; {
	case in.Sized():
	case c != nil && in.Problem.LoadCost == nil && p.isMakespan():
		ceiling = c.Target
	default:
		ceiling = slices.Max(loads)
	}
	receives := make([]bool, len(in.Machines))
	for j, i := range p.result.Assignment {
		receives[i] = receives[i] || in.Problem.Current[j] != i
	}
	p.Nodes = make(map[string]decide.Node, len(in.Machines))
	for i, name := range in.Machines {
		node := decide.Node{Drop: !kept[i], Named: in.Without(i), Ceiling: ceiling}
		if receives[i] && !in.Sized() {
			node.Ceiling = max(ceiling, loads[i])
		}
		p.Nodes[name] = node
	}
}

// prices returns that of each machine.
func (p *Plan) prices() (prices []float64) {
	for e, entry := range p.in.Problem.Machines {
		price := 1.0
		if p.in.Problem.Prices != nil {
			price = p.in.Problem.Prices[e]
		}
		prices = append(prices, slices.Repeat([]float64{price}, entry.Count)...)
	}
	return prices
}

func (p *Plan) isMakespan() bool {
	_, is := p.in.Problem.Norm.(norm.Makespan)
	return is || p.in.Problem.Norm == nil
}

// addJobs puts the moves in the order in which solver.Steps has them arrive.
func (p *Plan) addJobs() error {
	in, assignment := p.in, p.result.Assignment
	steps, err := solver.Steps(in.Problem, assignment)
	if err != nil {
		return err
	}
	add := func(j int) {
		job := decide.Job{Name: in.Jobs[j], From: in.Current[j], To: in.Machines[assignment[j]]}
		if from := in.Problem.Current[j]; from >= 0 {
			if in.Without(int(from)) {
				job.Despite = in.Note(j)
			}
			p.Jobs = append(p.Jobs, job)
		}
	}
	for _, step := range steps {
		if step.To != model.Unplaced {
			add(step.Job)
		}
	}
	for j, i := range assignment {
		if in.Problem.Current[j] == i {
			add(j)
		}
	}
	return nil
}

// check refuses a plan that needs nodes which the cluster does not have, and forgets those that it
// would drop and that are not there.
func (p *Plan) check(exists func(node string) bool) error {
	hadPods, receives := map[string]bool{}, map[string]bool{}
	for _, job := range p.Jobs {
		hadPods[job.From] = true
		receives[job.To] = receives[job.To] || job.From != job.To
	}
	var missing []string
	for name, node := range p.Nodes {
		switch {
		case exists(name):
		case !node.Drop && (receives[name] || !hadPods[name]):
			missing = append(missing, name)
		case !hadPods[name]:
			delete(p.Nodes, name)
		}
	}
	if missing != nil {
		slices.Sort(missing)
		return diagnose.Errorf("", "the plan needs nodes that do not exist: %s; take a new snapshot once the cluster has the nodes that it should", some(missing))
	}
	return nil
}
