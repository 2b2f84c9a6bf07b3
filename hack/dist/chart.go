package main

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"

	"sigs.k8s.io/kustomize/kyaml/yaml"
)

const (
	chartDir = "charts/normlb"
	// policyFile is what "normlb apply --print-policy" prints.
	policyFile = "internal/apply/policy.yaml"
)

var semanticVersion = regexp.MustCompile(`^v?\d+\.\d+\.\d+([-+][0-9A-Za-z.+-]+)?$`)

// generateChart gives the chart the objects of the kustomize base, as one list.
// Its template applies the values to them, so config/ stays the only source.
// The chart gets the steering policy as it is.
func generateChart() error {
	objects, err := buildBase()
	if err != nil {
		return err
	}
	objects.RemoveBuildAnnotations()
	list := yaml.NewListRNode()
	for _, object := range objects.Resources() {
		list.YNode().Content = append(list.YNode().Content, object.YNode())
	}
	text, err := list.String()
	if err != nil {
		return err
	}
	const header = "# Generated from " + baseDir + " by \"make generate\". DO NOT EDIT.\n"
	if err := os.WriteFile(path.Join(chartDir, "base.yaml"), []byte(header+text), 0o644); err != nil {
		return err
	}
	policy, err := os.ReadFile(policyFile)
	if err != nil {
		return err
	}
	const policyHeader = "# Copied from " + policyFile + " by \"make generate\". DO NOT EDIT.\n"
	return os.WriteFile(path.Join(chartDir, "steering.yaml"), append([]byte(policyHeader), policy...), 0o644)
}

// chartFiles returns the chart with this release's version, and its image as the default.
func (r release) chartFiles() ([]file, error) {
	if !semanticVersion.MatchString(r.version) {
		return nil, fmt.Errorf("VERSION=%s is not a semantic version such as v1.2.3, which Helm needs", r.version)
	}
	repository, tag, err := splitImage(r.image)
	if err != nil {
		return nil, err
	}
	fields := map[string]map[string]string{
		"Chart.yaml":  {"version": strings.TrimPrefix(r.version, "v"), "appVersion": r.version},
		"values.yaml": {"image.repository": repository, "image.tag": tag, "image.architecture": r.arch},
	}
	var files []file
	chart := os.DirFS(chartDir)
	err = fs.WalkDir(chart, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(chart, name)
		if err == nil && fields[name] != nil {
			data, err = setFields(data, fields[name])
		}
		files = append(files, file{path.Join("normlb", name), 0o644, data})
		return err
	})
	return files, err
}

// setFields sets existing fields, named by dotted paths, and keeps the comments.
func setFields(data []byte, fields map[string]string) ([]byte, error) {
	document, err := yaml.Parse(string(data))
	if err != nil {
		return nil, err
	}
	for name, value := range fields {
		field, err := document.Pipe(yaml.Lookup(strings.Split(name, ".")...))
		if err != nil {
			return nil, err
		}
		if field == nil {
			return nil, fmt.Errorf("the chart has no field %s", name)
		}
		field.YNode().SetString(value)
		field.YNode().Style = yaml.DoubleQuotedStyle // A tag such as 1.10 is not a number.
	}
	text, err := document.String()
	return []byte(text), err
}
