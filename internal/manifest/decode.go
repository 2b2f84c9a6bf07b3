package manifest

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
)

// decoder fills API objects from a tree, by their JSON field names. The usual way, from YAML to
// JSON to the object, forgets the lines and stops at the first mistake.
type decoder struct {
	file     *File
	mistakes diagnose.List
	// problems are the nodes of file.Problems.
	problems []*yaml.Node
	// path leads to the value in hand. It becomes text only for a message.
	path []pathStep

	fields map[reflect.Type]map[string]field
	// aliased holds what each anchor was decoded to, so that an alias costs no more than its text.
	aliased map[anchor]reflect.Value
	noted   map[string]bool
}

type anchor struct {
	node *yaml.Node
	to   reflect.Type
}

type field struct {
	index []int
	// required marks a number that must be written, since 0 is one of its values.
	required bool
}

// pathStep is a field, a map's key, or else an index.
type pathStep struct {
	field, key string
	index      int
}

func newDecoder(f *File) *decoder {
	return &decoder{file: f, fields: map[reflect.Type]map[string]field{}, aliased: map[anchor]reflect.Value{}, noted: map[string]bool{}}
}

// object decodes a document, or with top unset an item of a list.
func (d *decoder) object(node *yaml.Node, top bool) {
	if node = resolve(node); isNull(node) {
		return
	}
	text := func(name string) string {
		if _, value := child(node, name); value != nil {
			return resolve(value).Value
		}
		return ""
	}
	switch kind := text("kind"); {
	case kind == "":
		d.fail(node, "has no kind; begin a problem with the lines \"apiVersion: %s\" and \"kind: %s\"", v1alpha1.GroupVersion, v1alpha1.ProblemKind)
	case kind == v1alpha1.ProblemKind:
		if version := text("apiVersion"); version != v1alpha1.GroupVersion.String() {
			d.fail(node, "the apiVersion is %s; write %s", diagnose.Quote(version), v1alpha1.GroupVersion)
		}
		problem := new(v1alpha1.LoadBalanceProblem)
		d.value(node, reflect.ValueOf(problem).Elem())
		d.file.Problems, d.problems = append(d.file.Problems, problem), append(d.problems, node)
	case kind == "ConfigMap":
		configMap := new(corev1.ConfigMap)
		d.value(node, reflect.ValueOf(configMap).Elem())
		d.file.ConfigMaps = append(d.file.ConfigMaps, configMap)
	case kind == "PodList" || kind == "NodeList": // As the API server sends them, the items have no kind.
		d.file.kinds = append(d.file.kinds, strings.TrimSuffix(kind, "List"))
	case strings.HasSuffix(kind, "List") && top:
		if _, items := child(node, "items"); items != nil {
			for _, item := range resolve(items).Content {
				d.object(item, false)
			}
		}
	default:
		d.file.kinds = append(d.file.kinds, kind)
	}
}

func (d *decoder) value(node *yaml.Node, into reflect.Value) {
	if d.mistakes.Full() {
		return
	}
	if node.Kind == yaml.AliasNode {
		key := anchor{node.Alias, into.Type()}
		if earlier, ok := d.aliased[key]; ok {
			into.Set(earlier)
			return
		}
		d.value(node.Alias, into)
		d.aliased[key] = reflect.ValueOf(into.Interface())
		return
	}
	switch kind := into.Kind(); {
	case kind == reflect.Pointer:
		into.Set(reflect.New(into.Type().Elem()))
		d.value(node, into.Elem())
	case isScalar(into.Type()):
		d.scalar(node, into)
	case kind == reflect.Slice && node.Kind == yaml.SequenceNode:
		into.Set(reflect.MakeSlice(into.Type(), len(node.Content), len(node.Content)))
		for k, element := range node.Content {
			d.step(pathStep{index: k}, element, into.Index(k))
		}
	case kind == reflect.Slice:
		d.fail(node, "is %s; write a list, with - before each element or in [ ]", describe(node))
	case node.Kind != yaml.MappingNode && kind == reflect.Map:
		d.fail(node, "is %s; write pairs such as {name: value}", describe(node))
	case node.Kind != yaml.MappingNode:
		d.fail(node, "is %s; write fields such as {%s: ...}", describe(node), firstField(into.Type()))
	case kind == reflect.Map:
		d.mapping(node, into)
	default:
		d.structure(node, into)
	}
}

func (d *decoder) step(to pathStep, node *yaml.Node, into reflect.Value) {
	d.path = append(d.path, to)
	d.value(node, into)
	d.path = d.path[:len(d.path)-1]
}

// mapping and structure pass over a null, as the API server does.
func (d *decoder) mapping(node *yaml.Node, into reflect.Value) {
	into.Set(reflect.MakeMapWithSize(into.Type(), len(node.Content)/2))
	for key, value := range members(node) {
		name, element := reflect.ValueOf(key.Value), reflect.New(into.Type().Elem()).Elem()
		switch {
		case key.Kind != yaml.ScalarNode:
			d.fail(key, "has %s as a key; write a name", describe(key))
		case into.MapIndex(name).IsValid():
			d.fail(key, "the key %s is repeated; remove one", diagnose.Quote(key.Value))
		case !isNull(resolve(value)):
			if isTruthWord(key) {
				d.noteQuotes(key)
			}
			d.step(pathStep{key: key.Value, index: -1}, value, element)
			into.SetMapIndex(name, element)
		}
	}
}

func (d *decoder) structure(node *yaml.Node, into reflect.Value) {
	fields := d.fieldsOf(into.Type())
	seen := make([]string, 0, len(fields))
	for key, value := range members(node) {
		f, known := fields[key.Value]
		switch {
		case !known:
			d.unknown(key, value, fields)
		case slices.Contains(seen, key.Value):
			d.fail(key, "the field %s is repeated; remove one", diagnose.Quote(key.Value))
		case isNull(resolve(value)) && into.FieldByIndex(f.index).Type() == reflect.TypeFor[*v1alpha1.Survive]():
			d.fail(key, "survive is empty, which would ask for nothing; write {} to survive the loss of any one machine, or {per: LABEL}")
		case !isNull(resolve(value)) && key.Value != "managedFields":
			seen = append(seen, key.Value)
			d.step(pathStep{field: key.Value}, value, into.FieldByIndex(f.index))
		}
	}
	for name, f := range fields {
		if f.required && !slices.Contains(seen, name) && !d.inStatus() {
			d.fail(node, "the field %s is missing; add it", diagnose.Quote(name))
		}
	}
}

// inStatus says that an operator wrote the value, and perhaps a later one with more fields.
func (d *decoder) inStatus() bool {
	return len(d.path) > 0 && d.path[0].field == "status"
}

func (d *decoder) unknown(key, value *yaml.Node, fields map[string]field) {
	switch {
	case d.inStatus():
	case len(d.path) == 0 && holdsAnchor(value):
		d.file.Notices = append(d.file.Notices, fmt.Sprintf("%s: %s only holds anchors; kubectl refuses such a field", d.file.at(key, ""), diagnose.Quote(key.Value)))
	case strings.ContainsAny(key.Value, ":\u00a0"):
		d.fail(key, "the field %s is unknown; put a plain space after the colon", diagnose.Quote(key.Value))
	default:
		d.fail(key, "the field %s is unknown; %s", diagnose.Quote(key.Value), diagnose.Suggest(key.Value, slices.Sorted(maps.Keys(fields))))
	}
}

func holdsAnchor(node *yaml.Node) bool {
	return node.Anchor != "" || slices.ContainsFunc(node.Content, func(n *yaml.Node) bool { return n.Anchor != "" })
}

func (d *decoder) fieldsOf(t reflect.Type) map[string]field {
	if d.fields[t] == nil {
		d.fields[t] = jsonFields(t)
	}
	return d.fields[t]
}

func jsonFields(t reflect.Type) map[string]field {
	fields := map[string]field{}
	for f := range t.Fields() {
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		if name != "" {
			fields[name] = field{index: f.Index, required: options == "" && (f.Type.Kind() == reflect.Float64 || f.Type.Kind() == reflect.Int64)}
		} else if f.Anonymous {
			for name, inner := range jsonFields(f.Type) {
				fields[name] = field{index: slices.Concat(f.Index, inner.index), required: inner.required}
			}
		}
	}
	return fields
}

func firstField(t reflect.Type) string {
	name, _, _ := strings.Cut(t.Field(0).Tag.Get("json"), ",")
	return name
}

func (d *decoder) fail(node *yaml.Node, format string, args ...any) {
	if !d.mistakes.Full() {
		d.mistakes.Addf(d.where(node), format, args...)
	}
}

func (d *decoder) where(node *yaml.Node) string {
	var path strings.Builder
	for _, s := range d.path {
		switch {
		case s.field != "":
			path.WriteString("." + s.field)
		case s.index < 0:
			fmt.Fprintf(&path, "[%s]", diagnose.Quote(s.key))
		default:
			fmt.Fprintf(&path, "[%d]", s.index)
		}
	}
	return d.file.at(node, strings.TrimPrefix(path.String(), "."))
}

func describe(node *yaml.Node) string {
	switch {
	case node.Kind == yaml.SequenceNode:
		return "a list"
	case node.Kind == yaml.MappingNode:
		return "a map"
	case isNull(node):
		return "empty"
	default:
		return diagnose.Quote(node.Value)
	}
}
