package main

import (
	"fmt"

	"sigs.k8s.io/kustomize/api/filters/imagetag"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/api/resmap"
	"sigs.k8s.io/kustomize/api/types"
	"sigs.k8s.io/kustomize/kyaml/filesys"
	"sigs.k8s.io/kustomize/kyaml/yaml"
)

const (
	baseDir = "config/default"
	// baseImage is the name that overlays replace with their own.
	baseImage = "normlb"
)

// buildBase runs kustomize on the base. Its order lets one "kubectl apply" succeed.
func buildBase() (resmap.ResMap, error) {
	options := krusty.MakeDefaultOptions()
	options.Reorder = krusty.ReorderOptionLegacy
	objects, err := krusty.MakeKustomizer(options).Run(filesys.MakeFsOnDisk(), baseDir)
	if err != nil {
		return nil, fmt.Errorf("kustomize %s: %w", baseDir, err)
	}
	return objects, nil
}

func (r release) installManifest() ([]byte, error) {
	repository, tag, err := splitImage(r.image)
	if err != nil {
		return nil, err
	}
	objects, err := buildBase()
	if err != nil {
		return nil, err
	}
	setImage := imagetag.LegacyFilter{ImageTag: types.Image{Name: baseImage, NewName: repository, NewTag: tag}}
	if err := objects.ApplyFilter(setImage); err != nil {
		return nil, err
	}
	for _, object := range objects.Resources() {
		if object.GetKind() == "Deployment" && r.arch != "" {
			if err := object.PipeE(yaml.Lookup("spec", "template", "spec", "nodeSelector"),
				yaml.SetField("kubernetes.io/arch", yaml.NewStringRNode(r.arch))); err != nil {
				return nil, err
			}
		}
	}
	return objects.AsYaml()
}

// removableManifest leaves out the CRDs and the namespace: deleting either would
// take users' problems with it.
func removableManifest() ([]byte, error) {
	objects, err := buildBase()
	if err != nil {
		return nil, err
	}
	for _, object := range objects.Resources() {
		if kind := object.GetKind(); kind == "CustomResourceDefinition" || kind == "Namespace" {
			if err := objects.Remove(object.CurId()); err != nil {
				return nil, err
			}
		}
	}
	return objects.AsYaml()
}
