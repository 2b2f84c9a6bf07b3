// Package released tests that what the last release offered is still there, and
// that what it stored still opens. "make record-release" writes testdata.
package released

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"sigs.k8s.io/yaml"

	"github.com/normlb/normlb/internal/testenv/checkout"
	"github.com/normlb/normlb/internal/testenv/released"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestReleasedFieldsAreKept(t *testing.T) {
	paths, err := filepath.Glob(checkout.Path("config", "crd", "bases", "*.yaml"))
	must(t, err)
	var offered []string
	for _, path := range paths {
		text, err := os.ReadFile(path)
		must(t, err)
		var crd apiextensionsv1.CustomResourceDefinition
		must(t, yaml.Unmarshal(text, &crd))
		for _, version := range crd.Spec.Versions {
			if !version.Served {
				continue
			}
			kind := version.Name + "/" + crd.Spec.Names.Kind
			for _, name := range append(crd.Spec.Names.ShortNames, crd.Name) {
				offered = append(offered, kind+" is named "+name)
			}
			for _, column := range version.AdditionalPrinterColumns {
				offered = append(offered, kind+" has the column "+column.Name)
			}
			offered = append(offered, fields(kind, version.Schema.OpenAPIV3Schema)...)
		}
	}
	released.Keep(t, "fields.txt", offered)
}

// fields lists what a manifest may rely on: each field's type and values, and
// that it may be left out.
func fields(path string, schema *apiextensionsv1.JSONSchemaProps) []string {
	kind := schema.Type
	if schema.XIntOrString {
		kind = "integer or string"
	}
	lines := []string{path + " is " + kind}
	for _, value := range schema.Enum {
		lines = append(lines, fmt.Sprintf("%s takes %s", path, value.Raw))
	}
	for name, field := range schema.Properties {
		lines = append(lines, fields(path+"."+name, &field)...)
		if !slices.Contains(schema.Required, name) {
			lines = append(lines, path+"."+name+" is optional")
		}
	}
	if schema.Items != nil {
		lines = append(lines, fields(path+"[]", schema.Items.Schema)...)
	}
	if schema.AdditionalProperties != nil {
		lines = append(lines, fields(path+".*", schema.AdditionalProperties.Schema)...)
	}
	return lines
}
