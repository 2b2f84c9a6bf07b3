package manifest

import (
	"bufio"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/normlb/normlb/api/v1alpha1"
)

// Object is a problem or a ConfigMap.
type Object interface {
	metav1.Object
	runtime.Object
}

// asKubernetes leaves out the same fields as the API server, and sorts the keys of maps.
var asKubernetes = json.JoinOptions(jsonv1.OmitEmptyWithLegacySemantics(true), json.Deterministic(true))

const bufferSize = 1 << 16

// WriteJSON writes one object, or several as a List. It streams, so that a million jobs are never
// held as text.
func WriteJSON(w io.Writer, objects ...Object) error {
	type list struct {
		APIVersion string   `json:"apiVersion"`
		Kind       string   `json:"kind"`
		Items      []Object `json:"items"`
	}
	out := bufio.NewWriterSize(w, bufferSize)
	encoder := jsontext.NewEncoder(out, jsontext.WithIndent("  "))
	var err error
	if len(objects) == 1 {
		err = json.MarshalEncode(encoder, objects[0], asKubernetes)
	} else {
		err = json.MarshalEncode(encoder, list{"v1", "List", objects}, asKubernetes)
	}
	if err != nil {
		return err
	}
	return out.Flush()
}

// WriteYAML writes one document for each object. It turns a stream of JSON into YAML, since the
// YAML libraries hold a whole document as a tree, at a kilobyte for each job.
func WriteYAML(w io.Writer, objects ...Object) error {
	y := yamlWriter{out: bufio.NewWriterSize(w, bufferSize)}
	for k, object := range objects {
		if k > 0 {
			y.write("---\n")
		}
		from, to := io.Pipe()
		go func() { to.CloseWithError(writeVersionFirst(to, object)) }()
		y.in = jsontext.NewDecoder(bufio.NewReaderSize(from, bufferSize), jsontext.AllowDuplicateNames(true))
		if err := errors.Join(y.value(0, ""), from.Close()); err != nil {
			return err
		}
	}
	return y.out.Flush()
}

// writeVersionFirst puts apiVersion before kind, as people do and the Go types do not.
func writeVersionFirst(w io.Writer, object Object) error {
	type version struct {
		APIVersion string `json:"apiVersion"`
	}
	first := version{object.GetObjectKind().GroupVersionKind().GroupVersion().String()}
	switch object := object.(type) {
	case *v1alpha1.LoadBalanceProblem:
		return json.MarshalWrite(w, struct {
			version
			*v1alpha1.LoadBalanceProblem
		}{first, object}, asKubernetes)
	case *corev1.ConfigMap:
		return json.MarshalWrite(w, struct {
			version
			*corev1.ConfigMap
		}{first, object}, asKubernetes)
	default:
		return json.MarshalWrite(w, object, asKubernetes)
	}
}

type yamlWriter struct {
	in  *jsontext.Decoder
	out *bufio.Writer
}

// write leaves an error for Flush to return.
func (y yamlWriter) write(parts ...string) {
	for _, part := range parts {
		_, _ = y.out.WriteString(part)
	}
}

// value writes the next value, after a mark that is ":", "-" or nothing. Members of a map go at
// the given depth, and elements of a list one further out, as kubectl has them.
func (y yamlWriter) value(depth int, mark string) error {
	token, err := y.in.ReadToken()
	if err != nil {
		return err
	}
	kind := token.Kind()
	if kind != '{' && kind != '[' {
		y.write(mark, " ", scalarText(token), "\n")
		return nil
	}
	end := kind + 2 // In ASCII, } and ] come two after { and [.
	switch {
	case y.in.PeekKind() == end:
		y.write(mark, " ", string(kind), string(end), "\n")
	case mark == ":":
		y.write(":\n")
	case mark == "-":
		y.write("- ")
	}
	if kind == '[' && mark == ":" {
		depth--
	}
	for first := true; y.in.PeekKind() != end; first = false {
		if !first || mark != "-" {
			y.write(strings.Repeat("  ", depth))
		}
		if err := y.member(depth, kind); err != nil {
			return err
		}
	}
	_, err = y.in.ReadToken()
	return err
}

func (y yamlWriter) member(depth int, of jsontext.Kind) error {
	if of == '[' {
		return y.value(depth+1, "-")
	}
	key, err := y.in.ReadToken()
	if err != nil {
		return err
	}
	// YAML looks only this far for the colon, unless the key is announced.
	const longestKey = 1000
	if text := scalarText(key); len(text) > longestKey {
		y.write("? ", text, "\n", strings.Repeat("  ", depth))
	} else {
		y.write(text)
	}
	return y.value(depth+1, ":")
}

func scalarText(token jsontext.Token) string {
	text := token.String()
	switch {
	case token.Kind() == '"' && !isPlain(text):
		return strconv.Quote(text) // Each of Go's escapes is one of YAML's.
	case token.Kind() == '0' && !strings.Contains(text, "."):
		return strings.Replace(text, "e", ".0e", 1) // YAML 1.1 needs the point.
	default:
		return text
	}
}

// isPlain reports whether every version of YAML reads the bare text as that text.
func isPlain(text string) bool {
	for at, c := range []byte(text) {
		letter := c|0x20 >= 'a' && c|0x20 <= 'z'
		inner := c == ' ' && text[at-min(at, 1)] != ':' || c == ':'
		if !letter && (at == 0 || strings.IndexByte("0123456789_-./+=()%", c) < 0 && (!inner || at == len(text)-1)) {
			return false
		}
	}
	if len(text) <= len("false") {
		word := strings.ToLower(text)
		return word != "" && word != "null" && !slices.Contains(truthWords, word)
	}
	return true
}
