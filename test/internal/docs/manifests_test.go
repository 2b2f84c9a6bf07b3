package docs

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/testenv"
)

type fields = map[string]json.RawMessage

func TestManifestsPassTheAPIServer(t *testing.T) {
	server, err := client.New(testenv.New(t).Config, client.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, bad := range []string{
		"norm: {type: Largest}",
		"spec: {solver: {timelimit: 1s}}",
		"status: {objective: high}",
		"{apiVersion: normlb.io/v1, kind: LoadBalanceProblem, metadata: {name: a}}",
	} {
		if _, err := checkDocument(t, server, bad); err == nil {
			t.Errorf("the check lets this pass: %s", bad)
		}
	}

	checked := 0
	for _, name := range pages(t) {
		blocks, _ := splitPage(readPage(t, name))
		for _, b := range blocks {
			if b.language != "yaml" {
				continue
			}
			for _, document := range regexp.MustCompile(`(?m)^---.*$`).Split(b.text, -1) {
				switch known, err := checkDocument(t, server, document); {
				case err != nil:
					t.Errorf("%s:%d: %v", name, b.line, err)
				case known:
					checked++
				default:
					t.Logf("%s:%d: another program's file, checked only as YAML", name, b.line)
				}
			}
		}
	}
	if checked == 0 {
		t.Error("found no manifest")
	}
}

// checkDocument has the server try the document, and reports whether it knows its kind.
func checkDocument(t *testing.T, server client.Client, document string) (known bool, err error) {
	data, err := yaml.YAMLToJSONStrict([]byte(document))
	if err != nil {
		return false, err
	}
	var top fields
	if err := json.Unmarshal(data, &top); err != nil {
		return false, fmt.Errorf("show the field that this belongs under: %w", err)
	}
	if top["apiVersion"] == nil {
		if data, err = completeProblem(top); data == nil {
			return false, err
		}
	}
	object := &unstructured.Unstructured{}
	if err := object.UnmarshalJSON(data); err != nil {
		return false, err
	}
	ours := strings.HasPrefix(object.GetKind(), "LoadBalance") || strings.Contains(object.GetAPIVersion(), "normlb")
	if object.GetKind() == "LoadBalanceProblem" { // The server ignores the status of a new object.
		if err := yaml.UnmarshalStrict(data, &v1alpha1.LoadBalanceProblem{}); err != nil {
			return true, err
		}
	}
	object.SetNamespace("default")
	object.SetName("from-the-docs")
	err = server.Create(t.Context(), object, client.DryRunAll, client.FieldValidation("Strict"))
	if meta.IsNoMatchError(err) && !ours {
		return false, nil
	}
	return true, err
}

// completeProblem builds a problem around a part of one. It returns nil for anything else.
func completeProblem(part fields) ([]byte, error) {
	spec := fields{}
	switch {
	case part["spec"] != nil:
		if err := json.Unmarshal(part["spec"], &spec); err != nil {
			return nil, err
		}
	case part["status"] != nil || part["metadata"] != nil:
	case hasSpecField(part):
		spec, part = part, fields{}
	default:
		return nil, nil
	}
	if spec["machines"] == nil {
		spec["machines"] = json.RawMessage(`[{"name": "machine", "count": 2}]`)
	}
	if spec["jobs"] == nil && spec["jobsFrom"] == nil {
		spec["jobs"] = json.RawMessage(`[{"name": "job", "size": 1}]`)
	}
	problem := fields{"apiVersion": json.RawMessage(`"normlb.io/v1alpha1"`), "kind": json.RawMessage(`"LoadBalanceProblem"`)}
	maps.Copy(problem, part)
	var err error
	if problem["spec"], err = json.Marshal(spec); err != nil {
		return nil, err
	}
	return json.Marshal(problem)
}

func hasSpecField(part fields) bool {
	for field := range reflect.TypeFor[v1alpha1.LoadBalanceProblemSpec]().Fields() {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); part[name] != nil {
			return true
		}
	}
	return false
}
