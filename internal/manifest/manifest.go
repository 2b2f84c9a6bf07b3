// Package manifest reads and writes files of Kubernetes objects that hold a LoadBalanceProblem and
// the ConfigMaps of its jobsFrom and machinesFrom.
//
// Reading is as strict as the API server, but it reports several mistakes at once, each with its
// line and a remedy.
package manifest

import (
	"bytes"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
)

// maxBytes has room for a million jobs and their assignment. More sizes belong in a table.
const maxBytes = 256 << 20

// File is what a manifest holds. Objects of other kinds are passed over.
type File struct {
	Problems   []*v1alpha1.LoadBalanceProblem
	ConfigMaps []*corev1.ConfigMap
	// Notices tell of what was assumed, or what kubectl would read differently.
	Notices []string

	name string
	// kinds are those of the objects that were passed over.
	kinds []string
	// nodes finds the text of each problem. It is nil if the file was too large to keep it.
	nodes func() []*yaml.Node
}

var (
	yamlStart    = regexp.MustCompile(`(?m)^[ \t{]*(apiVersion|kind):\s+\S+,?\s|^(spec|metadata|machines|jobs):\s*$`)
	jsonFirstKey = regexp.MustCompile(`(?m)^\s*\{\s*"(apiVersion|kind|metadata|spec|status|items)"\s*:\s*["{\[]`)
	// jsonObject tells a resource from timings, whose keys may be spec and status too.
	jsonObject = regexp.MustCompile(`"apiVersion"\s*:\s*"|"kind"\s*:\s*"(LoadBalance|List"|ConfigMap")|"(spec|status)"\s*:\s*\{`)
)

// Is tells a manifest from a table, by its file's extension or its first lines.
func Is(s source.Source) (bool, error) {
	const headBytes = 16 << 10
	text, err := s.Text(maxBytes)
	if err != nil {
		return false, err
	}
	head, err := io.ReadAll(io.LimitReader(text, headBytes))
	extension := strings.ToLower(filepath.Ext(s.Name))
	head = bytes.ReplaceAll(head, []byte("\r"), []byte("\n"))
	return extension == ".yaml" || extension == ".yml" || yamlStart.Match(head) || jsonFirstKey.Match(head) && jsonObject.Match(head), err
}

// Read decodes a manifest in YAML or JSON. Errors are *diagnose.Error.
func Read(s source.Source) (*File, error) {
	data, notices, err := readAll(s)
	if err != nil {
		return nil, err
	}
	f := &File{name: s.Name, Notices: notices}
	if problem := decodeQuickly(data); problem != nil {
		f.Problems = append(f.Problems, problem)
		if len(data) <= maxLocatedBytes {
			f.nodes = func() []*yaml.Node {
				documents, _ := parse(s.Name, data) // It has just been read as JSON.
				return documents
			}
		}
		return f, nil
	}
	documents, err := parse(s.Name, data)
	if err != nil {
		return nil, err
	}
	d := newDecoder(f)
	for _, document := range documents {
		d.object(document, true)
	}
	if len(data) <= maxLocatedBytes {
		nodes := d.problems
		f.nodes = func() []*yaml.Node { return nodes }
	}
	return f, d.mistakes.Err()
}

// readAll measures the text first, so that it is held only once, and only if it is within the limit.
func readAll(s source.Source) (data []byte, notices []string, err error) {
	text, err := s.Text(maxBytes)
	if err != nil {
		return nil, nil, err
	}
	size, err := io.Copy(io.Discard, text)
	if err != nil {
		return nil, nil, err
	}
	if text, err = s.Text(maxBytes); err != nil {
		return nil, nil, err
	}
	data = make([]byte, size)
	_, err = io.ReadFull(text, data)
	return data, text.Notices(), err
}

var workloadKinds = []string{"Deployment", "StatefulSet", "DaemonSet", "ReplicaSet", "Job", "CronJob"}

// Problem returns the file's only problem, or else the one with the given name.
func (f *File) Problem(name string) (*v1alpha1.LoadBalanceProblem, error) {
	var names []string
	for _, problem := range f.Problems {
		if len(f.Problems) == 1 || name != "" && problem.Name == name {
			return problem, nil
		}
		names = append(names, problem.Name)
	}
	switch {
	case len(names) > 0 && name == "":
		return nil, diagnose.Errorf(f.name, "holds %d problems; choose one with --name: %s", len(names), diagnose.Suggest("", names))
	case len(names) > 0:
		return nil, diagnose.Errorf(f.name, "holds no problem named %s; %s", diagnose.Quote(name), diagnose.Suggest(name, names))
	}
	if near, ok := diagnose.Near(v1alpha1.ProblemKind, f.kinds); ok {
		return nil, diagnose.Errorf(f.name, "the kind %s is unknown; did you mean %q?", diagnose.Quote(near), v1alpha1.ProblemKind)
	}
	if slices.Contains(f.kinds, "Node") || slices.Contains(f.kinds, "Pod") {
		return nil, diagnose.Errorf(f.name, "holds a cluster's pods or nodes, and no problem; make one from a dump of both with normlb snapshot -f FILE | normlb solve -")
	}
	if at := slices.IndexFunc(f.kinds, func(kind string) bool { return slices.Contains(workloadKinds, kind) }); at >= 0 {
		return nil, diagnose.Errorf(f.name, "holds a %s, and no problem; to see whether it fits a cluster, use normlb snapshot --add FILE | normlb solve -", f.kinds[at])
	}
	return nil, diagnose.Errorf(f.name, "holds no object with apiVersion %s and kind %s", v1alpha1.GroupVersion, v1alpha1.ProblemKind)
}

// ConfigMap returns the ConfigMap that a problem in the namespace would read, or nil. As with
// kubectl apply, the last one of a name counts.
func (f *File) ConfigMap(namespace, name string) (found *corev1.ConfigMap) {
	for _, configMap := range f.ConfigMaps {
		if configMap.Name == name && (configMap.Namespace == namespace || configMap.Namespace == "" || namespace == "") {
			found = configMap
		}
	}
	return found
}

func (f *File) at(node *yaml.Node, field string) string {
	where := fmt.Sprintf("%s: line %d, column %d", f.name, node.Line, node.Column)
	if field != "" {
		where += ": " + field
	}
	return where
}
