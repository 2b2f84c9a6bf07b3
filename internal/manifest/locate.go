package manifest

import (
	"regexp"
	"slices"
	"strconv"

	"go.yaml.in/yaml/v3"

	"github.com/normlb/normlb/api/v1alpha1"
)

// maxLocatedBytes is the largest file whose lines are worth finding: its tree takes fifty times as
// much memory, and a program wrote it anyway.
const maxLocatedBytes = 2 << 20

// step is one part of a field's path: a name, an index or a quoted key.
var step = regexp.MustCompile(`\["(?:[^"\\]|\\.)*"\]|\[\d+\]|\w+`)

// Locate returns the place in the file of a problem's field, such as spec.jobs[3].size. For a
// field that is missing, it is the place of the nearest one around it.
func (f *File) Locate(problem *v1alpha1.LoadBalanceProblem, field string) string {
	var nodes []*yaml.Node
	if f.nodes != nil {
		nodes = f.nodes()
		f.nodes = func() []*yaml.Node { return nodes }
	}
	index := slices.Index(f.Problems, problem)
	if index < 0 || index >= len(nodes) {
		return f.name + ": " + field
	}
	node := nodes[index]
	place := node
	for _, part := range step.FindAllString(field, -1) {
		label, value := child(resolve(node), part)
		if value == nil {
			break
		}
		place, node = label, value
	}
	return f.at(place, field)
}

func child(node *yaml.Node, part string) (label, value *yaml.Node) {
	if part[0] == '[' {
		part = part[1 : len(part)-1]
	}
	if node.Kind == yaml.SequenceNode {
		if k, err := strconv.Atoi(part); err == nil && k < len(node.Content) {
			return node.Content[k], node.Content[k]
		}
		return nil, nil
	}
	if key, err := strconv.Unquote(part); err == nil {
		part = key
	}
	for key, value := range members(node) {
		if key.Value == part {
			return key, value
		}
	}
	return nil, nil
}
