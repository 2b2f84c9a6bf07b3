package spec

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/solver/model"
	"github.com/normlb/normlb/solver/norm"
)

// Asking is what the command line adds to the reading of a capacity.
type Asking struct {
	// Pools lets capacity.machine name a pool of several entries. The spec then gets the question
	// that this stands for: the cheapest machines, with all outside the pool kept.
	Pools bool
	// Strict refuses a target that is most likely a percentage. A stored problem must still run.
	Strict bool
}

func (in *Input) setCapacity(c *checker, capacity *v1alpha1.Capacity) {
	name := capacity.Machine
	entry, known := in.entryByName[name]
	switch {
	case name == "":
		entry = model.AnyEntry
	case known:
	case slices.Contains(in.resources, name):
		c.Addf("spec.capacity.machine", "%s is a resource, and this names an entry of machines; for a target on that resource alone, write --capacity %v --balance %s",
			diagnose.Quote(name), capacity.Target, word(name))
	case strings.Contains(name, "=") && in.entriesOf(name) == nil:
		c.Addf("spec.capacity.machine", "%s", in.unknownTerm(name))
	default:
		c.Addf("spec.capacity.machine", "%s", in.unknownEntry(name))
	}
	in.Problem.Capacity = &model.Capacity{Entry: entry, Target: capacity.Target}
}

// pool returns the label and the value that a name stands for, unless it stands for no more than
// the entry of that name. The name is LABEL=VALUE, or a value alone.
func (in *Input) pool(c *checker, name string) (label, value string) {
	entry, isEntry := in.entryByName[name]
	if label, value, isLabel := strings.Cut(name, "="); isLabel && !isEntry && in.labels[label][value] != nil {
		return label, value
	}
	var found []int32
	for _, key := range slices.Sorted(maps.Keys(in.labels)) {
		switch entries := in.labels[key][name]; {
		case entries == nil || isEntry && (len(entries) == 1 || !slices.Contains(entries, int32(entry))):
		case found == nil:
			label, found = key, entries
		case !slices.Equal(entries, found):
			c.Addf("spec.capacity.machine", "%s is a value of two labels; write %s or %s", diagnose.Quote(name), word(label+"="+name), word(key+"="+name))
			return "", ""
		}
	}
	return label, name
}

// askForPool rewrites a capacity that names a pool.
func (in *Input) askForPool(c *checker, s *v1alpha1.LoadBalanceProblemSpec) {
	label, value := in.pool(c, s.Capacity.Machine)
	if label == "" {
		return
	}
	var others []string
	for _, other := range slices.Sorted(maps.Keys(in.labels[label])) {
		if other != value {
			others = append(others, label+"="+other)
		}
	}
	for _, m := range in.given {
		if _, labelled := m.Labels[label]; !labelled {
			others = append(others, m.Name)
		}
	}
	if s.Capacity = (&v1alpha1.Capacity{Target: s.Capacity.Target}); others != nil {
		s.Keep = append(slices.Clip(s.Keep), v1alpha1.Keep{Machines: others})
	}
}

// checkShare looks for a target such as 85, which full machines meet.
func (in *Input) checkShare(c *checker, strict bool) {
	const doubtful = 2
	p := in.Problem
	if _, highest := p.Norm.(norm.Makespan); !highest || p.Capacity == nil || p.Capacity.Target < doubtful || in.Sized() || p.LoadCost != nil {
		return
	}
	target := shortNumber(p.Capacity.Target)
	meaning := fmt.Sprintf("a load is a share of a machine, and 1 is a full one, so every plan meets the target %s", target)
	if strict {
		c.Addf("spec.capacity.target", "%s; for %s percent, write --capacity %[2]s%% or the target %s", meaning, target, shortNumber(p.Capacity.Target/100))
	} else {
		in.Warnings = append(in.Warnings, fmt.Sprintf("%s; for %s%%, write %s", meaning, target, shortNumber(p.Capacity.Target/100)))
	}
}

// receiversOnly reports whether the target holds only on the machines that get a job.
func (in *Input) receiversOnly() bool {
	_, highest := in.Problem.Norm.(norm.Makespan)
	return highest && in.Problem.Limits != nil && in.Problem.Limits.Receivers
}

// culprit words the highest load on which the target holds, and the job that adds most to it.
func (in *Input) culprit(p placement) string {
	arrives := func(j int) bool { return in.Problem.Current == nil || in.Problem.Current[j] != p.machines[j] }
	judged, usage, where := in.inUse(p), in.Usage(p.machines), "the highest load"
	if in.receiversOnly() {
		judged, where = make([]bool, len(judged)), "the highest load of a machine that gets a job"
		for j, i := range p.machines {
			judged[i] = judged[i] || arrives(j)
		}
	}
	worst := -1
	for i, load := range usage.Loads {
		if judged[i] && (worst < 0 || load > usage.Loads[worst]) {
			worst = i
		}
	}
	if worst < 0 {
		return ""
	}
	text := fmt.Sprintf("; %s is %s, on %s", where, shortNumber(usage.Loads[worst]), word(in.Machines[worst]))
	largest, part := -1, 0.0
	for j, i := range p.machines {
		if int(i) == worst && (!in.receiversOnly() || arrives(j)) {
			if added := usage.part(j, i); largest < 0 || added > part {
				largest, part = j, added
			}
		}
	}
	if largest < 0 {
		return text + ", before any job"
	}
	job := "job"
	if l := in.Problem.Limits; l != nil && l.Pinned != nil && l.Pinned[largest] {
		job = "pinned job"
	}
	return fmt.Sprintf("%s, where the %s %s takes %s", text, job, word(in.Jobs[largest]), shortNumber(part))
}
