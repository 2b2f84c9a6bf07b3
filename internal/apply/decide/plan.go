// Package decide works out which steps of a plan are still right for a cluster as it is now.
//
// It only reads the objects that it is given, and has no client. Package apply takes the steps.
package decide

import (
	"regexp"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/validation"
)

// Plan is a solved snapshot in the cluster's terms.
type Plan struct {
	// Nodes holds the plan's machines by name.
	Nodes map[string]Node
	// Jobs holds the pods that had a node. Those that move come in the order of their moves.
	Jobs []Job
	// Balance lists the resources whose shares make a node's load.
	Balance []corev1.ResourceName
	// Limited is set if the plan limits its moves. No more pods move then than it says.
	Limited bool
	// MayGather lets a pod that leaves the plan's route join its replicas.
	MayGather bool
}

// Node is what a plan intends for a node.
type Node struct {
	// Drop is set if the node is to be emptied, and Named if the user asked for that by name or label.
	Drop, Named bool
	// Ceiling is the highest load that a move may give the node.
	Ceiling float64
}

// Job is a pod, as NAMESPACE/NAME, with its node in the snapshot and in the plan.
type Job struct {
	Name, From, To string
	// Despite is why the snapshot pinned the pod, if the user has ordered it off its node all the same.
	Despite string
}

func (j *Job) moves() bool { return j.From != j.To }

// The API server ends a generated name with five random characters. Before those, a Deployment's
// pod has the hash of its template, which is written in a smaller alphabet.
var (
	generatedEnd = regexp.MustCompile(`(-[4-9bcdf]{6,10})?-[bcdfghjklmnpqrstvwxz24-9]{5}$`)
	// In a name of the greatest length, the hash may be cut short.
	truncatedEnd = regexp.MustCompile(`(-[4-9bcdf]{0,10}-?)?[bcdfghjklmnpqrstvwxz24-9]{5}$`)
)

// family returns the part of a pod's name that its replacements share, also after a rollout. The
// pods of a family stand for each other. A StatefulSet's pod keeps its name, and so is alone in one.
func family(name string) string {
	end := generatedEnd
	if _, short, _ := strings.Cut(name, "/"); len(short) == validation.DNS1123LabelMaxLength {
		end = truncatedEnd
	}
	if at := end.FindStringIndex(name); at != nil {
		return name[:at[0]] + "-*"
	}
	return name
}
