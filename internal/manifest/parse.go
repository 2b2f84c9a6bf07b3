package manifest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"go.yaml.in/yaml/v3"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
)

var jsonStart = regexp.MustCompile(`\A\s*\{\s*"`)

// decodeQuickly returns the problem if data is one in plainly correct JSON, and otherwise nil. It
// is ten times as fast as building a tree, but explains nothing.
func decodeQuickly(data []byte) *v1alpha1.LoadBalanceProblem {
	var problem v1alpha1.LoadBalanceProblem
	if !jsonStart.Match(data) || bytes.Count(data, []byte("{")) > maxValues/3 || mayHoldNull(data) || json.Unmarshal(data, &problem, json.RejectUnknownMembers(true)) != nil {
		return nil
	}
	if mayLackNumber(&problem.Spec) || problem.GroupVersionKind() != v1alpha1.GroupVersion.WithKind(v1alpha1.ProblemKind) {
		return nil
	}
	return &problem
}

// mayLackNumber reports whether a number that must be written is 0, as a missing one would be.
func mayLackNumber(s *v1alpha1.LoadBalanceProblemSpec) bool {
	return s.Capacity != nil && s.Capacity.Target == 0 ||
		slices.ContainsFunc(s.MoveLimits, func(limit v1alpha1.MoveLimit) bool { return limit.Max == 0 }) ||
		s.LoadCost != nil && slices.ContainsFunc(s.LoadCost.Points, func(p v1alpha1.CostPoint) bool { return p.Load == 0 || p.Cost == 0 })
}

// mayHoldNull finds the null that json.Unmarshal would read as a size of 0.
func mayHoldNull(data []byte) bool {
	for {
		before, after, found := bytes.Cut(data, []byte("null"))
		if !found {
			return false
		}
		before, data = bytes.TrimSpace(before), bytes.TrimSpace(after)
		if len(before) > 0 && len(data) > 0 && strings.IndexByte(":,[", before[len(before)-1]) >= 0 && strings.IndexByte(",}]", data[0]) >= 0 {
			return true
		}
	}
}

// maxValues bounds a tree, which takes 200 bytes for each key and value. It has room for a million
// listed jobs with their assignment.
const maxValues = 12_000_000

// countValues estimates the size of a tree from the marks that stand between values.
func countValues(data []byte) (values int) {
	for _, mark := range []string{",", "- ", ": ", `":`, "\n"} {
		values += bytes.Count(data, []byte(mark))
	}
	return values
}

// parse returns the top node of each document.
func parse(name string, data []byte) ([]*yaml.Node, error) {
	if countValues(data) > maxValues {
		return nil, diagnose.Errorf(name, "goes past a manifest's limit of %s keys and values; put the jobs into a table, and give that with --jobs", diagnose.Count(maxValues))
	}
	if !jsonStart.Match(data) {
		return parseYAML(name, data)
	}
	documents, err := parseJSON(name, data)
	if err != nil {
		// JSON with comments, or several documents of it, is still YAML.
		if documents, yamlErr := parseYAML(name, data); yamlErr == nil {
			return documents, nil
		}
	}
	return documents, err
}

func parseYAML(name string, data []byte) ([]*yaml.Node, error) {
	var documents []*yaml.Node
	for decoder := yaml.NewDecoder(bytes.NewReader(data)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil {
			return nil, yamlError(name, data, err)
		}
		documents = append(documents, document.Content...)
	}
}

// strayCharacters are the usual causes of a YAML error that the parser does not name.
var strayCharacters = []struct {
	pattern *regexp.Regexp
	what    string
}{
	{regexp.MustCompile("(?m)^```"), "is a Markdown code fence; remove it"},
	{regexp.MustCompile(`(?m)^\s*//`), "is a comment, which JSON does not have; remove it"},
	{regexp.MustCompile(`(?m)^ *\t`), "is indented with a tab; use spaces"},
	{regexp.MustCompile(`(?m)^ *\x{a0}|[:-]\x{a0}`), "has a no-break space; use a plain one"},
}

func yamlError(name string, data []byte, err error) error {
	for _, stray := range strayCharacters {
		if at := stray.pattern.FindIndex(data); at != nil {
			return diagnose.Errorf(fmt.Sprintf("%s: line %d", name, 1+bytes.Count(data[:at[0]], []byte("\n"))), "%s", stray.what)
		}
	}
	return diagnose.Errorf(name, "%s; check the indentation, brackets and quotes of the YAML there", strings.TrimPrefix(err.Error(), "yaml: "))
}

// jsonParser builds the same tree as the YAML parser, which refuses some escapes of JSON.
type jsonParser struct {
	*jsontext.Decoder
	data []byte
	// line and lineStart describe the offset counted.
	line, lineStart, counted int
}

func parseJSON(name string, data []byte) ([]*yaml.Node, error) {
	p := &jsonParser{Decoder: jsontext.NewDecoder(bytes.NewBuffer(data), jsontext.AllowDuplicateNames(true)), data: data, line: 1}
	var documents []*yaml.Node
	for {
		document, err := p.value()
		if syntax := new(jsontext.SyntacticError); errors.As(err, &syntax) {
			line, column := p.position(int(syntax.ByteOffset))
			return nil, diagnose.Errorf(fmt.Sprintf("%s: line %d, column %d", name, line, column), "is not valid JSON: %v", syntax.Err)
		} else if errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil {
			return nil, diagnose.Errorf(name, "is not valid JSON: %v", err)
		}
		documents = append(documents, document)
	}
}

func (p *jsonParser) value() (*yaml.Node, error) {
	start := len(p.data) - len(bytes.TrimLeft(p.data[p.InputOffset():], " \t\r\n,:"))
	token, err := p.ReadToken()
	if err != nil {
		return nil, err
	}
	node := &yaml.Node{Kind: yaml.ScalarNode}
	node.Line, node.Column = p.position(start)
	switch token.Kind() {
	case '{':
		node.Kind = yaml.MappingNode
	case '[':
		node.Kind = yaml.SequenceNode
	case '"':
		node.Value, node.Style = token.String(), yaml.DoubleQuotedStyle
		return node, nil
	default:
		node.Value = token.String()
		return node, nil
	}
	for p.PeekKind() != '}' && p.PeekKind() != ']' {
		element, err := p.value()
		if err != nil {
			return nil, err
		}
		node.Content = append(node.Content, element)
	}
	_, err = p.ReadToken()
	return node, err
}

// position takes offsets that never fall.
func (p *jsonParser) position(offset int) (line, column int) {
	for ; p.counted < min(offset, len(p.data)); p.counted++ {
		if p.data[p.counted] == '\n' {
			p.line, p.lineStart = p.line+1, p.counted+1
		}
	}
	return p.line, p.counted - p.lineStart + 1
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool {
	return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null"
}

func isMerge(key *yaml.Node) bool {
	return key.Value == "<<" && key.Style == 0
}

// members yields a mapping's own keys and values, and then those that it takes from others with
// "<<" and does not override. Only its own keys can repeat.
func members(mapping *yaml.Node) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		var bases []*yaml.Node
		for key, value := range pairs(mapping) {
			if isMerge(key) {
				bases = append(bases, value)
			} else if !yield(key, value) {
				return
			}
		}
		if bases == nil {
			return
		}
		seen := map[string]bool{}
		// visited ends a mapping that merges itself, and keeps nested merges linear.
		visited := map[*yaml.Node]bool{}
		var visit func(node *yaml.Node) bool
		visit = func(node *yaml.Node) bool {
			if node = resolve(node); visited[node] {
				return true
			}
			visited[node] = true
			var next []*yaml.Node
			if node.Kind == yaml.SequenceNode {
				next = node.Content
			}
			for key, value := range pairs(node) {
				if isMerge(key) {
					next = append(next, value)
				} else if !seen[key.Value] && node != mapping && !yield(key, value) {
					return false
				}
				seen[key.Value] = true
			}
			for _, base := range next {
				if !visit(base) {
					return false
				}
			}
			return true
		}
		visit(mapping)
	}
}

func pairs(node *yaml.Node) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		for k := 0; node.Kind == yaml.MappingNode && k+1 < len(node.Content); k += 2 {
			if !yield(resolve(node.Content[k]), node.Content[k+1]) {
				return
			}
		}
	}
}
