package main

import (
	"bytes"
	"context"
	"debug/buildinfo"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const noticesPreamble = `The program normlb is linked statically with the components below. Each is under
its own licence, given after its name. This file grants no licence for normlb itself.

The source of a Go module is at its path and version. The source of a system
package, such as COIN-OR CLP, is the named source package of the distribution
that it came from: "apt-get source NAME=VERSION" fetches it. All are unmodified.
"make dist" links normlb against whichever versions of them are installed.

Distribution: %s
`

var (
	licenceFile   = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice|patents|unlicense)([-._].*)?$`)
	linkedArchive = regexp.MustCompile(`(?m)^(/\S+\.a)\(`) // The map's "Archive member included" lines.
	commonLicence = regexp.MustCompile(`/usr/share/common-licenses/[A-Za-z0-9.+-]*[A-Za-z0-9]`)
	distribution  = regexp.MustCompile(`(?m)^PRETTY_NAME="?([^"\n]*)`)
)

// A component is something in the program, with the files that state its terms.
type component struct {
	title string
	files []string
}

// collectNotices reads what is in the program from the program and its link map,
// so that the notices cannot fall behind the dependencies.
func collectNotices() ([]byte, error) {
	system, err := systemComponents()
	if err != nil {
		return nil, err
	}
	modules, err := goComponents()
	if err != nil {
		return nil, err
	}
	release, err := os.ReadFile("/etc/os-release")
	if err != nil {
		return nil, err
	}
	name := []byte("unknown")
	if match := distribution.FindSubmatch(release); match != nil {
		name = match[1]
	}
	text := fmt.Appendf(nil, noticesPreamble, name)
	for _, c := range slices.Concat(system, modules) {
		text = fmt.Appendf(text, "\n%[1]s\n%[2]s\n%[1]s\n", strings.Repeat("=", 80), c.title)
		for _, path := range c.files {
			terms, err := os.ReadFile(path)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", c.title, err)
			}
			text = fmt.Appendf(text, "\n%s\n", bytes.TrimRight(terms, "\n"))
		}
	}
	return text, nil
}

func goComponents() ([]component, error) {
	info, err := buildinfo.ReadFile(programPath)
	if err != nil {
		return nil, err
	}
	goroot, err := output("go", "env", "GOROOT")
	if err != nil {
		return nil, err
	}
	args := []string{"list", "-m", "-f", "Go module {{.Path}} {{.Version}}\t{{.Dir}}"}
	for _, module := range info.Deps {
		args = append(args, module.Path)
	}
	listing, err := output("go", args...)
	if err != nil {
		return nil, err
	}
	var components []component
	for line := range strings.SplitSeq("Go standard library "+info.GoVersion+"\t"+goroot+"\n"+listing, "\n") {
		title, dir, _ := strings.Cut(line, "\t")
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", title, err)
		}
		c := component{title: title}
		for _, entry := range entries {
			if !entry.IsDir() && licenceFile.MatchString(entry.Name()) && filepath.Ext(entry.Name()) != ".go" {
				c.files = append(c.files, filepath.Join(dir, entry.Name()))
			}
		}
		if len(c.files) == 0 {
			return nil, fmt.Errorf("%s has no licence file in %s", title, dir)
		}
		components = append(components, c)
	}
	return components, nil
}

// systemComponents asks dpkg which packages hold the archives that the linker drew from.
func systemComponents() ([]component, error) {
	linkMap, err := os.ReadFile(linkMapPath)
	if err != nil {
		return nil, err
	}
	archives := map[string]bool{}
	for _, match := range linkedArchive.FindAllSubmatch(linkMap, -1) {
		archives[string(match[1])] = true
	}
	if len(archives) == 0 {
		return nil, fmt.Errorf("%s names no library: link with GNU ld", linkMapPath)
	}
	copyrights := map[string]string{} // by title, since one source can give several packages
	for archive := range archives {
		pkg, err := owner(archive)
		if err != nil {
			return nil, err
		}
		title, err := output("dpkg-query", "--show", "--showformat=System package ${source:Package} ${source:Version}", pkg)
		if err != nil {
			return nil, err
		}
		name, _, _ := strings.Cut(pkg, ":")
		copyrights[title] = max(copyrights[title], filepath.Join("/usr/share/doc", name, "copyright"))
	}
	var components []component
	cited := map[string]bool{}
	for _, title := range slices.Sorted(maps.Keys(copyrights)) {
		terms, err := os.ReadFile(copyrights[title])
		if err != nil {
			return nil, err
		}
		for _, path := range commonLicence.FindAll(terms, -1) {
			cited[string(path)] = true
		}
		components = append(components, component{title, []string{copyrights[title]}})
	}
	// Debian's files cite the common licences instead of quoting them.
	for _, path := range slices.Sorted(maps.Keys(cited)) {
		components = append(components, component{"Licence cited above as " + path, []string{path}})
	}
	return components, nil
}

// owner returns the Debian package that installed a file.
func owner(path string) (string, error) {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return "", err
	}
	found, err := output("dpkg-query", "--search", path)
	if err != nil {
		return "", fmt.Errorf("the notices come from Debian or Ubuntu packages, and none holds %s: %w", path, err)
	}
	pkg, _, _ := strings.Cut(found, ": ")
	return pkg, nil
}

func output(program string, args ...string) (string, error) {
	cmd := exec.CommandContext(context.Background(), program, args...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w", program, args[0], err)
	}
	return strings.TrimSpace(string(out)), nil
}
