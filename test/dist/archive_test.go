package dist

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"debug/buildinfo"
	"debug/elf"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/normlb/normlb/internal/testenv/checkout"
	"github.com/normlb/normlb/internal/testenv/harness"
)

const archiveName = "normlb-linux-" + runtime.GOARCH + ".tar.gz"

func TestArchiveRunsWithoutCLP(t *testing.T) {
	dir := t.TempDir()
	run(t, dir, nil, "tar", "-xzf", checkout.Path("dist", archiveName))
	program := filepath.Join(dir, "normlb")

	file, err := elf.Open(program)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	for _, segment := range file.Progs {
		if segment.Type == elf.PT_INTERP || segment.Type == elf.PT_DYNAMIC {
			t.Errorf("the program has the segment %v, so it is not static", segment.Type)
		}
	}

	cmd := exec.CommandContext(t.Context(), program)
	cmd.Env = []string{}
	if os.Geteuid() == 0 { // Then it can be shut in with no library at all.
		cmd.Path, cmd.Dir, cmd.SysProcAttr = "/normlb", "/", &syscall.SysProcAttr{Chroot: dir}
	}
	solveMainSample(t, cmd)
}

func TestNoticesCoverWhatIsLinked(t *testing.T) {
	files := untar(t, readDist(t, archiveName))
	notices := string(files["NOTICES"])
	info, err := buildinfo.Read(bytes.NewReader(files["normlb"]))
	if err != nil {
		t.Fatal(err)
	}
	clpTerms, err := os.ReadFile("/usr/share/doc/coinor-libclp-dev/copyright")
	if err != nil {
		t.Fatal(err)
	}
	want := []string{
		strings.TrimSpace(string(clpTerms)),
		"System package clp ", "System package coinutils ", "System package glibc ", "Go standard library",
		"Eclipse Public License", "GNU LESSER GENERAL PUBLIC LICENSE", "Apache License",
	}
	for _, module := range info.Deps {
		want = append(want, module.Path+" "+module.Version)
	}
	for _, text := range want {
		if !strings.Contains(notices, text) {
			t.Errorf("NOTICES lacks %.200q", text)
		}
	}
}

func TestImageIsTheArchiveWithNoBaseAndNoRoot(t *testing.T) {
	blobs := untar(t, readDist(t, "image.tar"))
	var manifests []struct {
		Config           string
		RepoTags, Layers []string
	}
	if err := json.Unmarshal(blobs["manifest.json"], &manifests); err != nil {
		t.Fatal(err)
	}
	if len(manifests) != 1 || len(manifests[0].Layers) != 1 || !slices.Equal(manifests[0].RepoTags, []string{harness.Image}) {
		t.Fatalf("manifest.json = %+v, want %s with one layer", manifests, harness.Image)
	}
	var image struct{ Config struct{ User string } }
	if err := json.Unmarshal(blobs[manifests[0].Config], &image); err != nil {
		t.Fatal(err)
	}
	if image.Config.User != "65532:65532" {
		t.Errorf("the image runs as %q", image.Config.User)
	}
	layer := untar(t, blobs[manifests[0].Layers[0]])
	if !reflect.DeepEqual(layer, untar(t, readDist(t, archiveName))) {
		t.Errorf("the image holds %v, which differ from the archive's files", slices.Sorted(maps.Keys(layer)))
	}
}

func TestImageNameNeedsATag(t *testing.T) {
	for _, image := range []string{"", "normlb", "localhost:5000/normlb", "localhost/Normlb:1", "localhost/normlb@sha256:" + strings.Repeat("0", 64)} {
		cmd := exec.CommandContext(t.Context(), checkout.Path("bin", "tools", "dist"), "-image="+image, "deploy")
		cmd.Dir = checkout.Path()
		if out, err := checkout.Output(cmd); err == nil || out != "" || !strings.Contains(err.Error(), "REPOSITORY:TAG") {
			t.Errorf("IMG=%s gave the error %v and %d bytes, want a refusal", image, err, len(out))
		}
	}
}

// solveMainSample has the program of cmd solve the main sample, and rechecks the result.
func solveMainSample(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	sample, err := os.ReadFile(harness.MainSample)
	if err != nil {
		t.Fatal(err)
	}
	cmd.Args = append(cmd.Args, "solve", "-", "-o", "json")
	cmd.Stdin = bytes.NewReader(sample)
	out, err := checkout.Output(cmd)
	if err != nil {
		t.Fatal(err)
	}
	harness.Recheck(t, harness.Decode(t, out))
}

func run(t *testing.T, dir string, env []string, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	out, err := checkout.Output(cmd)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func readDist(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(checkout.Path("dist", name))
	if err != nil {
		t.Fatalf(`%v: run "make dist" first`, err)
	}
	return data
}

// untar returns the files of a plain or gzipped archive by name.
func untar(t *testing.T, data []byte) map[string][]byte {
	t.Helper()
	archive := tar.NewReader(bytes.NewReader(data))
	if unzipped, err := gzip.NewReader(bytes.NewReader(data)); err == nil {
		archive = tar.NewReader(unzipped)
	}
	files := map[string][]byte{}
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return files
		}
		if err == nil {
			files[header.Name], err = io.ReadAll(archive)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}
