package manifest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	kubeyaml "sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
)

const (
	head = "apiVersion: normlb.io/v1alpha1\nkind: LoadBalanceProblem\n"
	body = `metadata: {name: p}
spec:
  machines:
    - {name: a, count: 2, speed: 1.5}
    - {name: b, speed: 1.5}
  jobs:
    - {name: "j/😀", sizes: {a: 1, b: 2}}
    - {name: k, size: 0, sizes: {a: 1, b: 2}}
  solver: {timeLimit: 90s}
`
	inJSON = `{"apiVersion": "normlb.io/v1alpha1", "kind": "LoadBalanceProblem", "metadata": {"name": "p"}, "spec": {
	"machines": [{"name": "a", "count": 2, "speed": 1.5}, {"name": "b", "speed": 1.5}],
	"jobs": [{"name": "j\/\ud83d\ude00", "sizes": {"a": 1, "b": 2}}, {"name": "k", "size": 0, "sizes": {"a": 1, "b": 2}}],
	"solver": {"timeLimit": "90s"}}}`
)

func read(text string) (*v1alpha1.LoadBalanceProblem, *File, error) {
	f, err := Read(source.Bytes("m", []byte(text)))
	if err != nil {
		return nil, nil, err
	}
	problem, err := f.Problem("")
	return problem, f, err
}

func TestFormsOfAManifest(t *testing.T) {
	var want v1alpha1.LoadBalanceProblem
	if err := kubeyaml.UnmarshalStrict([]byte(head+body), &want); err != nil {
		t.Fatal(err)
	}
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(head + body)
	if err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{
		"clean":                head + body,
		"byte-order mark":      "\ufeff" + head + body,
		"UTF-16":               wide,
		"CRLF":                 strings.ReplaceAll(head+body, "\n", "\r\n"),
		"CR":                   strings.ReplaceAll(head+body, "\n", "\r"),
		"JSON after a comment": "# A problem\n" + strings.ReplaceAll(inJSON, `\/\ud83d\ude00`, "/😀"),
		"comments":             "# A problem\n" + strings.ReplaceAll(head+body, "\n", " # so\n"),
		"several documents":    "---\n---\napiVersion: v1\nkind: Namespace\nspec: {what: ever}\n---\n" + head + body + "---\n",
		"list":                 "apiVersion: v1\nkind: List\nitems:\n- " + strings.ReplaceAll(head+body, "\n", "\n  "),
		"anchors": head + strings.NewReplacer(
			"- {name: a,", "- &m {name: a,", "{name: b, speed: 1.5}", "{<<: *m, name: b, count: null}",
			`", sizes: {`, `", sizes: &s {`, "0, sizes: {a: 1, b: 2}", "0, sizes: *s").Replace(body),
		"anchors at the top": head + "x-sizes: &s {a: 1, b: 2}\n" + strings.ReplaceAll(body, "{a: 1, b: 2}", "{<<: [*s, {a: 7}]}"),
		"from kubectl": head + strings.Replace(body, "{name: p}", "{name: p, creationTimestamp: null, managedFields: [{fieldsV1: {f:spec: {}}}]}", 1) +
			"status: {laterField: 1}\n",
		"whole numbers with a point": head + strings.Replace(body, "count: 2", "count: 2.0", 1),
		"JSON":                       inJSON,
		"JSON with nulls":            strings.Replace(inJSON, `"b": 2}`, `"b": 2, "c": null}`, 1),
		"JSON list":                  `{"kind": "List", "items": [` + inJSON + `]}`,
	} {
		if is, err := Is(source.Bytes("m", []byte(text))); !is || err != nil {
			t.Errorf("%s: is not taken for a manifest: %v", name, err)
		}
		if got, _, err := read(text); err != nil || !reflect.DeepEqual(got, &want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestTablesAreNoManifests(t *testing.T) {
	for _, text := range []string{"job,size\na,1\n", `{"kind": 1.5, "spec": 2}`, "spec: login,3\n", "---\njob  size\n"} {
		if is, err := Is(source.Bytes("t", []byte(text))); is || err != nil {
			t.Errorf("%q gives %v, %v", text, is, err)
		}
	}
}

func TestMistakesNameTheirLine(t *testing.T) {
	with := func(old, changed string) string { return head + strings.Replace(body, old, changed, 1) }
	for text, want := range map[string]string{
		with("speed", "sped"):                                 `m: line 6, column 27: spec.machines[0]: the field "sped" is unknown; did you mean "speed"?`,
		with("timeLimit", "timelimit"):                        `did you mean "timeLimit"?`,
		with("size: 0", "size:0"):                             "put a plain space after the colon",
		with("size: 0", "size: 30s"):                          `line 10, column 23: spec.jobs[1].size: is "30s"; write a plain number`,
		with("size: 0", `size: "3"`):                          "without quotes",
		with("size: 0", "size: 010"):                          "leading zero",
		with("size: 0", "size: 1,5"):                          `the field "5" is unknown`,
		with("size: 0", "size: 0, size: 1"):                   `the field "size" is repeated`,
		with("b: 2", "a: 2"):                                  `the key "a" is repeated`,
		with("count: 2", "count: 2.5"):                        "write a whole number",
		with("count: 2", "count: 3000000000"):                 "up to 2,147,483,647",
		with("90s", "1d"):                                     "write a duration such as 90s",
		with("{a: 1, b: 2}", "[1, 2]"):                        "spec.jobs[0].sizes: is a list",
		with("solver:", "norm: Top\n  solver:"):               `spec.norm: is "Top"; write fields such as {type: ...}`,
		with("solver:", "capacity: {machine: a}\n  solver:"):  `spec.capacity: the field "target" is missing`,
		with("solver:", "norm: {weights: [1, ~]}\n  solver:"): "spec.norm.weights[1]: is empty",
		with("  jobs", "\tjobs"):                              "line 8: is indented with a tab",
		with("{name: p}", "{name: p"):                         "check the indentation",
		body:                                                  "has no kind",
		strings.Replace(head, "v1alpha1", "v1", 1):            "write normlb.io/v1alpha1",
		strings.Replace(head, "ance", "ancer", 1):             `did you mean "LoadBalanceProblem"?`,
		head + body + "---\n" + head + body:                   "holds 2 problems; choose one with --name",
		strings.Replace(inJSON, `"size"`, `"Size"`, 1):        `line 3, column 81: spec.jobs[1]: the field "Size" is unknown; did you mean "size"?`,
		strings.Replace(inJSON, `"solver"`, `"capacity": {"machine": "a"}, "solver"`, 1): `the field "target" is missing`,
		"// saved today\n" + inJSON:    "line 1: is a comment",
		"```json\n" + inJSON + "\n```": "line 1: is a Markdown code fence",
		inJSON[:len(inJSON)-1]:         "is not valid JSON",
	} {
		if _, _, err := read(text); !errors.As(err, new(*diagnose.Error)) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives %v\nwant %s", text, err, want)
		}
	}
}

func TestTooManyValuesAreRefusedUnread(t *testing.T) {
	// Each ends in a mistake that a parser would report instead.
	for _, text := range []string{
		head + "spec:\n  jobs:\n" + strings.Repeat("  - a\n", maxValues/2) + "}",
		`{"spec": {"jobs": [` + strings.Repeat("{},", maxValues),
	} {
		if _, _, err := read(text); err == nil || !strings.Contains(err.Error(), "limit of 12,000,000 keys and values") {
			t.Errorf("%.70q gives %v", text, err)
		}
	}
}

func TestLocate(t *testing.T) {
	for _, c := range []struct{ text, field, want string }{
		{head + body, `spec.jobs[1].sizes["b"]`, "line 10, column 40"},
		{head + body, "spec.machines[1].count", "line 7, column 7"},
		{inJSON, "spec.solver.timeLimit", "line 4, column 13"},
	} {
		problem, f, err := read(c.text)
		if err != nil {
			t.Fatal(err)
		}
		if got := f.Locate(problem, c.field); got != "m: "+c.want+": "+c.field {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestBareWordsStayTextWithANotice(t *testing.T) {
	problem, f, err := read(head + "spec: {machines: [{name: y}], jobs: [{name: 1.10, sizes: {y: 1}}]}")
	if err != nil || problem.Spec.Jobs[0].Name != "1.10" || problem.Spec.Jobs[0].Sizes["y"] != 1 || len(f.Notices) != 2 {
		t.Errorf("got %+v, %+v, %v", problem, f, err)
	}
}

// The writers are checked against the decoders of Kubernetes.
func TestWrittenObjectsReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	pieces := []string{
		"a", "y", "No", "null", "~", "1", "e3", ".5", "0x", ":", " ", "#", "-", "'", `"`, "\\", "\n", "\t", "\x00", "\x1b", "\x7f",
		"\u0085", "\u2028", "\ufeff", "😀", "<<", "[", "{", ",", "&", "*", "!", "%", "=", "_", "2001-01-01", strings.Repeat("k", 1020),
	}
	text := func() (text string) {
		for range 1 + random.IntN(3) {
			text += pieces[random.IntN(len(pieces))]
		}
		return text
	}
	want := Bare(&v1alpha1.LoadBalanceProblem{})
	want.Spec.Machines = []v1alpha1.Machine{{Name: "m", Names: []string{"", "n"}}}
	want.Spec.Solver = v1alpha1.Solver{TimeLimit: &metav1.Duration{Duration: time.Minute}, Seed: 1<<63 - 1}
	want.Status.Assignment = []v1alpha1.MachineAssignment{{Machine: "m", Jobs: []string{}}}
	want.Status.Certificate, want.Status.Gap = []byte{0, 255}, new(0.0)
	for j := range 1000 {
		key := strings.Replace(text(), "<<", "< <", 1) // Kubernetes merges at this key, even in quotes.
		want.Spec.Jobs = append(want.Spec.Jobs, v1alpha1.Job{Name: text(), Sizes: map[string]float64{key: []float64{0, 1e-7, 1e21, 0.1}[j%4]}})
	}
	for name, write := range map[string]func(*bytes.Buffer) error{
		"YAML": func(w *bytes.Buffer) error { return WriteYAML(w, want) },
		"JSON": func(w *bytes.Buffer) error { return WriteJSON(w, want) },
	} {
		var out bytes.Buffer
		var theirs v1alpha1.LoadBalanceProblem
		err := write(&out)
		if name == "JSON" {
			err = errors.Join(err, json.Unmarshal(out.Bytes(), &theirs))
		} else {
			err = errors.Join(err, kubeyaml.UnmarshalStrict(out.Bytes(), &theirs))
		}
		if err != nil || !reflect.DeepEqual(&theirs, want) {
			t.Errorf("%s reads differently in Kubernetes: %v", name, err)
		}
		if ours, f, err := read(out.String()); err != nil || !reflect.DeepEqual(ours, want) || f.Notices != nil {
			t.Errorf("%s reads differently here: %v", name, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{head + body, inJSON, head + "spec: &a {<<: *a, jobs: [*a]}", "&a {kind: List, items: [*a]}"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		problem, file, err := read(text)
		if err != nil {
			if !errors.As(err, new(*diagnose.Error)) {
				t.Fatalf("the error %v is not about the input", err)
			}
			return
		}
		file.Locate(problem, `spec.jobs[0].sizes["a"]`)
		if decodeQuickly([]byte(text)) == nil {
			return
		}
		// Inside a list the same problem takes the slow path, which must agree.
		slow, _, err := read(`{"kind":"List","items":[` + text + `]}`)
		if err != nil || !reflect.DeepEqual(slow.Spec, problem.Spec) {
			t.Fatalf("read quickly it is %+v, and slowly %+v, %v", problem, slow, err)
		}
	})
}

// BenchmarkRead reads 1,000 × 50 sizes.
func BenchmarkRead(b *testing.B) {
	problem := Bare(&v1alpha1.LoadBalanceProblem{})
	for j := range 1000 {
		job := v1alpha1.Job{Name: fmt.Sprint("j", j), Sizes: map[string]float64{}}
		for i := range 50 {
			job.Sizes[fmt.Sprint("m", i)] = float64(1 + (j*31+i*17)%100)
		}
		problem.Spec.Jobs = append(problem.Spec.Jobs, job)
	}
	var inJSON, inYAML bytes.Buffer
	if err := errors.Join(WriteJSON(&inJSON, problem), WriteYAML(&inYAML, problem)); err != nil {
		b.Fatal(err)
	}
	for name, data := range map[string][]byte{"JSON": inJSON.Bytes(), "YAML": inYAML.Bytes()} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := Read(source.Bytes("m", data)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
