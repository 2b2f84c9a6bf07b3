package snapshot

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	utilyaml "k8s.io/apimachinery/pkg/util/yaml"
	"k8s.io/client-go/kubernetes/scheme"
	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
)

// mostText is more than kubectl prints for the largest cluster that Kubernetes supports.
const mostText = 16 << 30

// objectReader reads manifests and what kubectl get prints. It holds one item of a list at a time.
type objectReader struct {
	// visit gets an object of a kind that is not built in as a *metav1.PartialObjectMetadata.
	visit func(runtime.Object) error
	// place names the document or item at hand.
	place string
}

func readObjects(from source.Source, visit func(runtime.Object) error) error {
	text, err := from.Text(mostText)
	if err != nil {
		return err
	}
	r, in := &objectReader{visit: visit}, bufio.NewReader(text)
	if start, _ := in.Peek(in.Size()); startsAsJSON.Match(start) {
		err = r.readJSON(in)
	} else {
		err = r.readYAML(in)
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the text ends in the middle, so it was cut short; write it again")
	}
	if err == nil || errors.As(err, new(*diagnose.Error)) {
		return err
	}
	return diagnose.Errorf(from.Name, "%s%v", r.place, err)
}

var (
	startsAsJSON = regexp.MustCompile(`^[\s\[]*\{\s*"`)
	kindLine     = regexp.MustCompile(`(?m)^kind:`)
)

func (r *objectReader) readJSON(in io.Reader) error {
	for d := jsontext.NewDecoder(in); ; {
		if d.PeekKind() == 0 {
			if _, err := d.ReadToken(); !errors.Is(err, io.EOF) {
				return err
			}
			return nil
		}
		if err := r.document(d); err != nil {
			return err
		}
	}
}

// largeDocument is the size from which a list in YAML is parsed item by item. A parsed document
// takes some thirty times its size.
const largeDocument = 1 << 20

func (r *objectReader) readYAML(in *bufio.Reader) error {
	documents := utilyaml.NewYAMLReader(in)
	for number := 1; ; number++ {
		text, err := documents.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if number > 1 {
			r.place = fmt.Sprintf("document %d: ", number)
		}
		if len(kindLine.FindAllIndex(text, 2)) > 1 {
			return errors.New(`several objects follow each other; put a line "---" between them`)
		}
		if len(text) > largeDocument {
			if text, err = r.takeItems(text); err != nil {
				return err
			}
		}
		data, err := yaml.YAMLToJSON(text)
		if err == nil {
			err = r.document(jsontext.NewDecoder(bytes.NewReader(data)))
		}
		if err != nil {
			return err
		}
	}
}

// takeItems reads the items of a List as kubectl lays it out, and returns the rest.
func (r *objectReader) takeItems(text []byte) ([]byte, error) {
	head, tail, found := bytes.Cut(text, []byte("\nitems:\n- "))
	if !found || kindLine.Match(head) {
		return text, nil
	}
	item, number := []byte("  "), 0
	for more := true; more; {
		var line []byte
		line, tail, _ = bytes.Cut(tail, []byte("\n"))
		item = append(append(item, line...), '\n')
		if len(tail) > 0 && (tail[0] == ' ' || tail[0] == '\n') {
			continue
		}
		number++
		data, err := yaml.YAMLToJSON(item)
		if err == nil {
			err = r.object(data, "")
		}
		if err != nil {
			return nil, fmt.Errorf("item %d: %w", number, err)
		}
		item = append(item[:0], "  "...)
		tail, more = bytes.CutPrefix(tail, []byte("- "))
	}
	return bytes.Join([][]byte{head, []byte("items: []"), tail}, []byte("\n")), nil
}

// document reads an object, a list, or the bare items of one.
func (r *objectReader) document(d *jsontext.Decoder) error {
	switch d.PeekKind() {
	case 'n':
		return d.SkipValue() // Helm prints documents that hold only a comment.
	case '[':
		return r.items(d, "")
	case '{':
	default:
		return errors.New("this is no Kubernetes object; print the objects with -o yaml or -o json")
	}
	if _, err := d.ReadToken(); err != nil {
		return err
	}
	fields, isList := map[string]jsontext.Value{}, false
	for d.PeekKind() != '}' {
		token, err := d.ReadToken()
		if err != nil {
			return err
		}
		if name := token.String(); name == "items" && d.PeekKind() == '[' {
			// The API server names the kind once, before the items.
			isList, err = true, r.items(d, strings.TrimSuffix(strings.Trim(string(fields["kind"]), `"`), "List"))
		} else {
			var value jsontext.Value
			value, err = d.ReadValue()
			fields[name] = value.Clone()
		}
		if err != nil {
			return err
		}
	}
	if _, err := d.ReadToken(); err != nil {
		return err
	}
	if isList {
		return checkList(fields)
	}
	data, err := json.Marshal(fields)
	if err != nil {
		return err
	}
	return r.object(data, "")
}

func checkList(fields map[string]jsontext.Value) error {
	// kubectl prints the kind after the items.
	if !bytes.HasSuffix(fields["kind"], []byte(`List"`)) {
		return errors.New("there are items, but the kind is not List; if the text was cut short, write it again")
	}
	var list metav1.ListMeta
	if json.Unmarshal(fields["metadata"], &list) == nil && list.Continue != "" {
		return errors.New("this is only one page of a list; write all of it with kubectl get")
	}
	return nil
}

func (r *objectReader) items(d *jsontext.Decoder, kind string) error {
	if _, err := d.ReadToken(); err != nil {
		return err
	}
	for number := 1; d.PeekKind() != ']'; number++ {
		data, err := d.ReadValue()
		if err == nil {
			err = r.object(data, kind)
		}
		if err != nil {
			return fmt.Errorf("item %d: %w", number, err)
		}
	}
	_, err := d.ReadToken()
	return err
}

// groupVersions has the kinds that a dump may list without saying so on each item, and that are not in v1.
var groupVersions = map[string]string{"CSINode": "storage.k8s.io/v1", "PodDisruptionBudget": "policy/v1"}

func (r *objectReader) object(data []byte, kind string) error {
	types := metav1.TypeMeta{APIVersion: cmp.Or(groupVersions[kind], "v1"), Kind: kind}
	object, found, err := scheme.Codecs.UniversalDeserializer().Decode(data, new(types.GroupVersionKind()), nil)
	switch {
	case runtime.IsMissingKind(err):
		return errors.New("an object has no kind; if the text was cut short, write it again")
	case runtime.IsNotRegisteredError(err):
		object, err = &metav1.PartialObjectMetadata{TypeMeta: metav1.TypeMeta{Kind: found.Kind}}, nil
	}
	if err != nil {
		return err
	}
	return r.visit(object)
}
