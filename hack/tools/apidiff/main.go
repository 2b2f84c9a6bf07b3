// Command apidiff keeps the exported Go names of the last release. The Makefile
// runs it from the repository's root:
//
//	apidiff check   fail on a change that breaks a program which uses the release
//	apidiff record  write down the present names as the release's
//
// It makes the comparison of golang.org/x/exp/cmd/apidiff. That command ends with
// status 0 whatever it finds, and its records hold the paths of the machine that
// wrote them.
package main

import (
	"bytes"
	"errors"
	"fmt"
	"go/token"
	"go/types"
	"log"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"
)

const (
	module  = "github.com/normlb/normlb/"
	records = "test/released/testdata/go"
)

// public matches every package that a program may import, and some internal ones.
var public = []string{"./api/...", "./controllers/...", "./solver/..."}

func main() {
	log.SetFlags(0)
	command := map[string]func(map[string]*types.Package) error{"check": check, "record": record}[os.Args[len(os.Args)-1]]
	if command == nil {
		log.Fatal("usage: apidiff check | record")
	}
	present, err := load()
	if err == nil {
		err = command(present)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// load returns the public packages by the names of their records.
func load() (map[string]*types.Package, error) {
	loaded, err := packages.Load(&packages.Config{Mode: packages.NeedName | packages.NeedTypes}, public...)
	if err != nil {
		return nil, err
	}
	if packages.PrintErrors(loaded) > 0 {
		return nil, errors.New("the packages do not compile")
	}
	present := map[string]*types.Package{}
	for _, p := range loaded {
		if !strings.Contains(p.PkgPath+"/", "/internal/") {
			present[strings.ReplaceAll(strings.TrimPrefix(p.PkgPath, module), "/", "-")+".export"] = p.Types
		}
	}
	return present, nil
}

func record(present map[string]*types.Package) error {
	for name, p := range present {
		var data bytes.Buffer
		if err := gcexportdata.Write(&data, nil, p); err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(records, name), data.Bytes(), 0o644); err != nil {
			return err
		}
	}
	return nil
}

func check(present map[string]*types.Package) error {
	files, err := os.ReadDir(records)
	if len(files) == 0 {
		return errors.Join(errors.New(records+" holds no record"), err)
	}
	var breaks []error
	for _, file := range files {
		breaks = append(breaks, compare(file.Name(), present[file.Name()]))
	}
	return errors.Join(breaks...)
}

func compare(name string, present *types.Package) error {
	if present == nil {
		return fmt.Errorf("the package of %s was released, and is gone", filepath.Join(records, name))
	}
	data, err := os.ReadFile(filepath.Join(records, name))
	if err != nil {
		return err
	}
	released, err := gcexportdata.Read(bytes.NewReader(data), token.NewFileSet(), map[string]*types.Package{}, present.Path())
	if err != nil {
		return fmt.Errorf("read the record of %s: %w", present.Path(), err)
	}
	var changes strings.Builder
	if err := apidiff.Changes(released, present).TextIncompatible(&changes, false); err != nil || changes.Len() == 0 {
		return err
	}
	return fmt.Errorf("%s breaks programs that use the release:\n%s", present.Path(), changes.String())
}
