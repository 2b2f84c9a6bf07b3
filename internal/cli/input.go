package cli

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/manifest"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/spec"
)

const (
	fileArgument = "a manifest, or one or more tables, or - for standard input"
	stdinName    = "standard input"
)

// reader turns FILE, --jobs and the overriding flags into a checked problem.
type reader struct {
	cmd   *cobra.Command
	name  string
	jobs  []string
	flags *problemFlags
	// reading says how to read the tables, and machines is the path of --machines TABLE.
	reading  spec.Reading
	machines string
	// needsResult refuses a FILE that holds no result.
	needsResult bool

	// file is nil if FILE is a table. original is the problem that was taken from it.
	file     *manifest.File
	original *v1alpha1.LoadBalanceProblem
	opened   []source.Source
	// began is when reading began, less the wait for standard input to begin: the time that the
	// command before this one takes, such as a snapshot, is no part of a time limit.
	began time.Time
}

// loaded is a problem with its input.
type loaded struct {
	*spec.Input
	problem *v1alpha1.LoadBalanceProblem
	// stored are the tables of jobsFrom and machinesFrom.
	stored []source.Source
}

// digest returns the digest that the operator would give the problem, or "" if the spec does not
// say where its jobs are or its ConfigMaps were not read.
func (l *loaded) digest() string {
	s := &l.problem.Spec
	if len(s.Jobs)+len(s.JobsFrom) == 0 || len(l.stored) != len(s.JobsFrom)+len(s.MachinesFrom) {
		return ""
	}
	return spec.Digest(s, l.stored)
}

// newReader adds the flags that name the input. With overrides it adds those that change the spec.
func newReader(cmd *cobra.Command, overrides bool) *reader {
	r := &reader{cmd: cmd, flags: &problemFlags{cmd: cmd}}
	cmd.Flags().StringArrayVar(&r.jobs, "jobs", nil, "take the jobs from this `TABLE`, not from the manifest; may be repeated")
	cmd.Flags().StringVar(&r.name, "name", "", "the problem's `NAME`; it also picks one of a manifest's several problems")
	complete(cmd, "name")
	if overrides {
		r.flags = addProblemFlags(cmd)
		r.addMachineFlags()
		r.flags.addPolicyFlags()
		r.reading.Strict = true
	}
	r.addTableFlags()
	return r
}

// read loads a problem, and prints the notices about it.
func (r *reader) read(paths []string, limits spec.Limits) (*loaded, error) {
	defer func() {
		for _, s := range r.opened {
			s.Close()
		}
	}()
	r.began = time.Now()
	l := &loaded{}
	tables, err := r.readFiles(paths, l)
	if err != nil {
		return nil, err
	}
	if r.needsResult && !spec.HasResult(&l.problem.Status) {
		return nil, diagnose.Errorf(r.opened[0].Name, "holds no result; give the output of normlb solve -o yaml, or of kubectl get lbp NAME -o yaml")
	}
	s := &l.problem.Spec
	r.flags.apply(s)
	r.reading.Pools = r.cmd.Flags().Changed("capacity")
	if err := r.openMachines(); err != nil {
		return nil, err
	}
	given, manifests, err := r.readJobs()
	if err != nil {
		return nil, err
	}
	if len(given) > 0 && len(manifests) > 0 && len(s.MachinesFrom) == 0 {
		return nil, diagnose.Errorf("--jobs", "names both tables and manifests; give one kind")
	}
	if tables = append(tables, given...); len(tables) > 0 {
		if err := r.checkReplacement(l.problem); err != nil {
			return nil, err
		}
		s.Jobs, s.JobsFrom = nil, nil
	} else if len(manifests) > 0 && len(s.JobsFrom)+len(s.MachinesFrom) == 0 {
		return nil, diagnose.Errorf("--jobs", "is a manifest, but the problem has no jobsFrom to read its ConfigMaps; give a table")
	} else if flag := r.tableFlag(); flag != "" && len(s.JobsFrom) == 0 {
		return nil, diagnose.Errorf(flag, "is about tables, but the manifest lists its jobs; leave it out, or give a table with --jobs")
	}
	if saved := savedTables(l.problem); saved != nil && len(r.jobs) == 0 {
		tables = saved
	} else if l.stored, err = r.readConfigMaps(l.problem, append(manifests, r.file)); err != nil {
		return nil, r.locate(err)
	}
	if l.Input, err = r.reading.Load(s, append(tables, l.stored...), limits); err != nil {
		return nil, r.locate(err)
	}
	notify(r.cmd, l.Warnings...)
	return l, r.reading.Meanings.Unused()
}

// checkReplacement sees that --jobs takes the place of no jobs unnoticed. A plan without a
// snapshot's pods would drop the nodes that they run on.
func (r *reader) checkReplacement(problem *v1alpha1.LoadBalanceProblem) error {
	_, snapshot := problem.Annotations[v1alpha1.SnapshotAnnotation]
	switch s := &problem.Spec; {
	case r.needsResult || len(s.Jobs)+len(s.JobsFrom) == 0:
	case snapshot:
		return diagnose.Errorf("--jobs", "would replace the pods of the snapshot; to add workloads to them, use normlb snapshot --add FILE")
	case len(s.Jobs) > 0:
		notify(r.cmd, "--jobs replaces the manifest's own jobs, of which there are "+diagnose.Count(len(s.Jobs)))
	default:
		notify(r.cmd, "--jobs replaces the tables of the manifest's jobsFrom")
	}
	return nil
}

// readFiles sets the problem from the arguments. If they are tables, it returns them.
func (r *reader) readFiles(paths []string, l *loaded) (tables []source.Source, err error) {
	for _, path := range paths {
		s, file, err := r.open(path)
		switch {
		case err != nil:
			return nil, err
		case file != nil && len(paths) > 1:
			return nil, diagnose.Errorf(s.Name, "is a manifest; give it alone, and its tables with --jobs")
		case file == nil && len(r.jobs) > 0:
			return nil, diagnose.Errorf("--jobs", "goes with a manifest, but %s is a table already", s.Name)
		}
		r.file, tables = file, append(tables, s)
	}
	if r.file == nil {
		l.problem = manifest.Bare(&v1alpha1.LoadBalanceProblem{})
		l.problem.Name = cmp.Or(r.name, nameOf(paths[0]))
		return tables, nil
	}
	if r.original, err = r.file.Problem(r.name); err != nil {
		return nil, err
	}
	l.problem = r.original
	l.problem.Name = cmp.Or(r.name, l.problem.Name, nameOf(paths[0]))
	return nil, nil
}

// openMachines opens the table of --machines.
func (r *reader) openMachines() error {
	if r.machines == "" {
		return nil
	}
	table, file, err := r.open(r.machines)
	if err != nil {
		return err
	} else if file != nil {
		return diagnose.Errorf("--machines", "%s is a manifest; give it as FILE, and the jobs with --jobs", table.Name)
	}
	r.reading.MachineTables = []source.Source{table}
	return nil
}

// readJobs returns the tables of --jobs, and the manifests, which may hold ConfigMaps of tables.
func (r *reader) readJobs() (tables []source.Source, manifests []*manifest.File, err error) {
	for _, path := range r.jobs {
		switch s, file, err := r.open(path); {
		case err != nil:
			return nil, nil, err
		case file != nil:
			manifests = append(manifests, file)
		default:
			tables = append(tables, s)
		}
	}
	return tables, manifests, nil
}

// open returns a path's source, and its content if it is a manifest.
func (r *reader) open(path string) (s source.Source, file *manifest.File, err error) {
	if path != "-" {
		s, err = source.Open(path)
	} else {
		s, err = r.openStdin()
	}
	if err != nil {
		return s, nil, err
	}
	r.opened = append(r.opened, s)
	if is, err := manifest.Is(s); err != nil || !is {
		return s, nil, err
	}
	if file, err = manifest.Read(s); err != nil {
		return s, nil, err
	}
	notify(r.cmd, file.Notices...)
	return s, file, nil
}

func (r *reader) openStdin() (source.Source, error) {
	if slices.ContainsFunc(r.opened, func(s source.Source) bool { return s.Name == stdinName }) {
		return source.Source{}, diagnose.Errorf(stdinName, "can be read only once; put one of the inputs into a file")
	}
	if file, ok := r.cmd.InOrStdin().(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		notify(r.cmd, "reading from the terminal; end with Ctrl-D")
	}
	start, stdin := time.Now(), bufio.NewReader(r.cmd.InOrStdin())
	if _, err := stdin.Peek(1); errors.Is(err, io.EOF) {
		return source.Source{}, diagnose.Errorf(stdinName, "is empty; did the command before this one fail?")
	} else if err != nil {
		return source.Source{}, diagnose.Errorf(stdinName, "%v", err)
	}
	r.began = r.began.Add(time.Since(start))
	return source.Stream(stdinName, stdin), nil
}

func (r *reader) readConfigMaps(problem *v1alpha1.LoadBalanceProblem, files []*manifest.File) ([]source.Source, error) {
	return spec.ConfigMapSources(&problem.Spec, func(name string) (*corev1.ConfigMap, error) {
		for _, file := range files {
			if configMap := file.ConfigMap(problem.Namespace, name); configMap != nil {
				if configMap.Labels[v1alpha1.InputLabel] != "true" {
					notify(r.cmd, "on a cluster, the ConfigMap "+name+" needs the label "+v1alpha1.InputLabel+`: "true"`)
				}
				return configMap, nil
			}
		}
		if slices.ContainsFunc(problem.Spec.MachinesFrom, func(from v1alpha1.JobsSource) bool { return from.ConfigMapKeyRef.Name == name }) {
			return nil, diagnose.Errorf("spec.machinesFrom", "the ConfigMap %s is not in the file; add it there, or give the ConfigMaps with --jobs", diagnose.Quote(name))
		}
		return nil, diagnose.Errorf("spec.jobsFrom", "the ConfigMap %s is not in the file; add it there, or give the table or the ConfigMaps with --jobs", diagnose.Quote(name))
	})
}

// locate replaces the fields in an error by the flags or the lines that set them.
func (r *reader) locate(err error) error {
	var bad *diagnose.Error
	if !errors.As(err, &bad) {
		return err
	}
	for k, mistake := range bad.Mistakes {
		if flag, ok := r.flags.locate(mistake.Where); ok {
			bad.Mistakes[k].Where = flag
		} else if r.file != nil && isField.MatchString(mistake.Where) {
			bad.Mistakes[k].Where = r.file.Locate(r.original, mistake.Where)
		}
	}
	return bad
}

var (
	// isField tells a field from a place in a table, whose file may be called spec.csv.
	isField   = regexp.MustCompile(`^(spec|status|metadata)($|\.(name|machines|machinesFrom|jobs|jobsFrom|distribution|norm|balance|spread|maxMoves|moveLimits|loadCost|capacity|targetScope|keep|survive|without|solver|progressDeadline|assignment|packedAssignment)\b)`)
	notInName = regexp.MustCompile(`[^a-z0-9]+`)
)

// nameOf makes an object's name from a file's.
func nameOf(path string) string {
	stem, _, _ := strings.Cut(strings.TrimLeft(filepath.Base(path), "."), ".")
	name := notInName.ReplaceAllString(strings.ToLower(stem), "-")
	return cmp.Or(strings.Trim(name[:min(len(name), validation.DNS1123LabelMaxLength)], "-"), "problem")
}
