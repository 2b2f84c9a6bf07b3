package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/solver"
	"github.com/normlb/normlb/solver/model"
)

// MoveLimit is a limit on the cost of moves, with what the answer spends of it.
type MoveLimit struct {
	// Group is empty for all jobs together.
	Group      string
	Spent, Max int64
}

// Survival is the answer to "is there room to lose a machine, or a zone?".
type Survival struct {
	// Domain names what may be lost, such as "zone".
	Domain string
	// Exposed counts the jobs that have no fallback, and Confined those that may run in one domain only.
	Exposed, Confined int
	// Losses has one for each domain that holds a job.
	Losses []Loss
}

// Loss is what happens to the jobs of one domain when it is lost.
type Loss struct {
	Domain                  string
	Jobs, Exposed, Confined int
}

// jobsUnder lists the jobs that a limit covers, even if that is all of them.
func jobsUnder(in *spec.Input, limit model.MoveLimit) []int32 {
	if limit.Jobs != nil {
		return limit.Jobs
	}
	jobs := make([]int32, len(in.Jobs))
	for j := range jobs {
		jobs[j] = int32(j)
	}
	return jobs
}

func (r *Report) addMoveCosts(in *spec.Input) {
	l := in.Problem.Limits
	if l == nil {
		return
	}
	r.MoveCosts = l.MoveCosts
	for n, limit := range l.MoveLimits {
		used := MoveLimit{Group: in.MoveLimitGroup(n), Max: limit.Max}
		for _, j := range jobsUnder(in, limit) {
			if r.moved(r.Jobs[j]) && !r.Jobs[j].Forced {
				used.Spent += in.MoveCost(int(j))
			}
		}
		r.MoveLimits = append(r.MoveLimits, used)
	}
}

// moveBill says what the moves cost. It is empty unless jobs have costs, and some move by choice.
func (r *Report) moveBill() string {
	var cost int64
	for j, price := range r.MoveCosts {
		if r.moved(r.Jobs[j]) && !r.Jobs[j].Forced {
			cost += price
		}
	}
	if cost == 0 {
		return ""
	}
	return "The moves that are not forced cost " + count(int(cost)) + "."
}

// moveLimitList shows the limits with the least to spare first.
func (r *Report) moveLimitList() list {
	l := list{ID: "move-limits", Noun: "limit", Title: "Limits on moves", Columns: []column{{"Moves of", aName}, {"Cost", aFigure}, {"Limit", aFigure}}}
	for _, limit := range slices.SortedStableFunc(slices.Values(r.MoveLimits), func(a, b MoveLimit) int { return cmp.Compare(a.Max-a.Spent, b.Max-b.Spent) }) {
		l.add(cmp.Or(limit.Group, "all jobs"), count(int(limit.Spent)), count(int(limit.Max)))
	}
	return l
}

func (r *Report) addSurvival(problem *v1alpha1.LoadBalanceProblem, in *spec.Input, result *solver.Result) error {
	exposed, err := in.Exposed(&problem.Status)
	if err != nil {
		return err
	}
	for n, obstacle := range result.Survival.Exposed {
		r.Jobs[obstacle.Job].Exposed = exposed[n].Reason
	}
	per := problem.Spec.Survive.Per
	s, known := &Survival{Domain: domainName(per)}, map[string]int{}
	for j, fallback := range result.Survival.Fallback {
		i := result.Assignment[j]
		domain := cmp.Or(in.Entries()[in.EntryOf(int(i))].Labels[per], in.Machines[i])
		if _, ok := known[domain]; !ok {
			known[domain], s.Losses = len(s.Losses), append(s.Losses, Loss{Domain: domain})
		}
		loss := &s.Losses[known[domain]]
		switch loss.Jobs++; fallback {
		case model.Unplaced:
			loss.Exposed, s.Exposed = loss.Exposed+1, s.Exposed+1
		case model.Confined:
			loss.Confined, s.Confined = loss.Confined+1, s.Confined+1
		default:
			r.Jobs[j].Fallback = in.Machines[fallback]
		}
	}
	slices.SortFunc(s.Losses, func(a, b Loss) int {
		return cmp.Or(cmp.Compare(b.Exposed, a.Exposed), cmp.Compare(b.Confined, a.Confined), cmp.Compare(a.Domain, b.Domain))
	})
	r.Survival = s
	return nil
}

func (r *Report) survivalVerdict() string {
	s := r.Survival
	text := fmt.Sprintf("There is room to lose any one %s.", s.Domain)
	if s.Exposed > 0 {
		text = fmt.Sprintf("No room was found to lose any one %s: %s would have nowhere to go.", s.Domain, counted(s.Exposed, "job"))
	}
	if s.Confined > 0 {
		text += fmt.Sprintf(" That leaves aside %s that can run in one %s only.", counted(s.Confined, "job"), s.Domain)
	}
	return text
}

func (r *Report) lossList() list {
	s := r.Survival
	if s == nil {
		return list{}
	}
	l := list{ID: "losses", Noun: s.Domain, Title: "What each loss would do", Columns: []column{
		{"If lost", aName}, {"Jobs", aFigure}, {"Fall back", aFigure}, {"Exposed", aFigure}, {"Run only there", aFigure},
	}}
	for _, loss := range s.Losses {
		l.add(loss.Domain, count(loss.Jobs), count(loss.Jobs-loss.Exposed-loss.Confined), nonzero(loss.Exposed), nonzero(loss.Confined))
	}
	return l.compact()
}

// troubleLists has the jobs that the answer does not serve, each with the reason: those without a
// machine, those that a snapshot left out, and those without a fallback.
func (r *Report) troubleLists() []list {
	reasons := func(id, title, heading string) list {
		return list{ID: id, Noun: "job", Title: title, Columns: []column{{heading, aName}, {"Reason", aPhrase}}}
	}
	unplaced := reasons("unplaced", "Jobs without a machine", "Unplaced")
	exposed := reasons("exposed", "Jobs without a fallback", "Exposed")
	for _, job := range r.Jobs {
		if job.Machine == nowhere {
			unplaced.add(job.Name, job.Reason)
		} else if job.Exposed != "" {
			exposed.add(job.Name, job.Exposed)
		}
	}
	leftOut := reasons("left-out", "Pending pods that the plan leaves out", "Left out")
	if leftOut.Noun = "pod"; len(r.LeftOut.Pods) < r.LeftOut.Count {
		leftOut.Lead = fmt.Sprintf("The snapshot names only %s of the %s that it left out.", count(len(r.LeftOut.Pods)), counted(r.LeftOut.Count, "pod"))
	}
	for _, pod := range r.LeftOut.Pods {
		leftOut.add(pod.Name, pod.Reason)
	}
	return []list{unplaced, leftOut, exposed}
}
