package main

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"runtime"
	"strings"

	"github.com/google/go-containerregistry/pkg/authn"
	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
)

// parseTag insists on a written tag. The implied "latest" would make nodes pull
// at every start, and let the manager and its workers differ.
func parseTag(image string) (name.Tag, error) {
	tag, err := name.NewTag(image)
	if err != nil || !strings.HasSuffix(image, ":"+tag.TagStr()) {
		return tag, fmt.Errorf("IMG=%s is not of the form REGISTRY/REPOSITORY:TAG, in lower case", image)
	}
	return tag, nil
}

// writeImage writes an image of one layer, in the format of "docker save".
func (r release) writeImage(files []file) error {
	tag, err := parseTag(r.image)
	if err != nil {
		return err
	}
	contents, err := tarOf(files)
	if err != nil {
		return err
	}
	open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(contents)), nil }
	layer, err := tarball.LayerFromOpener(open, tarball.WithCompressedCaching)
	if err != nil {
		return err
	}
	image, err := mutate.ConfigFile(empty.Image, &v1.ConfigFile{
		OS:           "linux",
		Architecture: runtime.GOARCH,
		RootFS:       v1.RootFS{Type: "layers"},
		Config: v1.Config{
			Entrypoint: []string{"/normlb"},
			Env:        []string{"PATH=/"},
			User:       "65532:65532", // Numeric, or the kubelet cannot confirm runAsNonRoot.
			Labels: map[string]string{
				"org.opencontainers.image.title":   "normlb",
				"org.opencontainers.image.version": r.version,
			},
		},
	})
	if err != nil {
		return err
	}
	if image, err = mutate.AppendLayers(image, layer); err != nil {
		return err
	}
	return tarball.WriteToFile(r.path("image.tar"), tag, image)
}

// pushImage uses the credentials of "docker login" or "podman login", if any.
func (r release) pushImage() error {
	tag, err := parseTag(r.image)
	if err != nil {
		return err
	}
	image, err := tarball.ImageFromPath(r.path("image.tar"), nil)
	if err != nil {
		return err
	}
	if err := remote.Write(tag, image, remote.WithAuthFromKeychain(authn.DefaultKeychain)); err != nil {
		return fmt.Errorf("push %s: %w", r.image, err)
	}
	digest, err := image.Digest()
	if err != nil {
		return err
	}
	log.Printf("pushed %s@%s", r.image, digest)
	return nil
}

// splitImage keeps the repository as it was written, where name.Tag would add a default registry.
func splitImage(image string) (repository, tag string, err error) {
	parsed, err := parseTag(image)
	return strings.TrimSuffix(image, ":"+parsed.TagStr()), parsed.TagStr(), err
}
