// Command dist builds normlb's packages without Docker or Helm. The Makefile
// runs it from the repository's root:
//
//	dist build     write the image, install.yaml, the archive and the chart
//	dist push      send the image that was built to its registry
//	dist deploy    print install.yaml
//	dist undeploy  print the part of it that can go without losing users' data
//	dist generate  write the chart's copy of config/default
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"
)

// The Makefile links the program, and has the linker list what went into it.
const (
	programPath = "bin/static/normlb"
	linkMapPath = "bin/static/link.map"
)

type release struct {
	image, arch, version, dir string
}

func main() {
	log.SetFlags(0)
	log.SetPrefix("dist: ")
	var r release
	flag.StringVar(&r.image, "image", "", "the image's name, with its tag")
	flag.StringVar(&r.arch, "arch", runtime.GOARCH, "the architecture of the manager's node; empty for any")
	flag.StringVar(&r.version, "version", "", "the release's semantic version")
	flag.StringVar(&r.dir, "dir", "dist", "the folder of the packages")
	flag.Parse()
	if err := r.run(flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}

func (r release) run(command string) error {
	switch command {
	case "build":
		return r.build()
	case "push":
		return r.pushImage()
	case "deploy":
		return show(r.installManifest())
	case "undeploy":
		return show(removableManifest())
	case "generate":
		return generateChart()
	}
	return fmt.Errorf("unknown command %q", command)
}

func show(manifest []byte, err error) error {
	if err == nil {
		_, err = os.Stdout.Write(manifest)
	}
	return err
}

func (r release) build() error {
	manifest, err := r.installManifest()
	if err != nil {
		return err
	}
	chart, err := r.chartFiles()
	if err != nil {
		return err
	}
	program, err := os.ReadFile(programPath)
	if err != nil {
		return err
	}
	notices, err := collectNotices()
	if err != nil {
		return fmt.Errorf("collect the notices: %w", err)
	}
	if err := os.MkdirAll(r.dir, 0o755); err != nil {
		return err
	}
	files := []file{{"normlb", 0o755, program}, {"NOTICES", 0o644, notices}}
	return errors.Join(
		r.writeImage(files),
		os.WriteFile(r.path("install.yaml"), manifest, 0o644),
		writeArchive(r.path("normlb-linux-"+runtime.GOARCH+".tar.gz"), files),
		writeArchive(r.path("normlb-chart.tgz"), chart),
	)
}

func (r release) path(name string) string { return filepath.Join(r.dir, name) }
