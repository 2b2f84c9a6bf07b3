package cli

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/snapshot"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/table"
)

// snapshotFlags say what to take a snapshot of.
type snapshotFlags struct {
	cmd *cobra.Command

	resources, dumps, add, columns []string
	nodes, pin, movable, pool      string
	prices, catalogue, usage       string
	grow                           float64
	ignorePreferences              bool

	// opened holds the files to close.
	opened []source.Source
}

func addSnapshotFlags(cmd *cobra.Command) *snapshotFlags {
	f, flags := &snapshotFlags{cmd: cmd}, cmd.Flags()
	flags.StringArrayVarP(&f.dumps, "filename", "f", nil, "read what kubectl get wrote into this `FILE` or folder, or - for standard input, and no cluster")
	flags.StringSliceVar(&f.resources, "resource", []string{"cpu"}, "the `RESOURCES` to balance: cpu, memory or extended ones, with commas between")
	flags.StringVarP(&f.nodes, "node-selector", "l", "", "take only the nodes that match this label `SELECTOR`, and their pods")
	flags.StringVar(&f.pool, "pool", "", "the node `LABEL` that names the node pools, and with them the entries of machines")
	flags.StringVar(&f.prices, "prices", "", "a `TABLE` of the nodes' instance types and their prices (default: 1 for each node)")
	flags.StringVar(&f.catalogue, "catalogue", "", "a `TABLE` of instance types, with their resources and prices, that may join the node pools")
	flags.StringVar(&f.usage, "usage", "", "a `TABLE` of what the pods really use, from kubectl top pods -A or Prometheus; with --poisson, of their rates")
	flags.StringArrayVar(&f.columns, "column", nil, "say what a column of those tables means, as `HEADING=MEANING`, such as 'RAM=memory (GiB)'")
	flags.StringArrayVar(&f.add, "add", nil, "add the workloads in this `FILE` or folder, or - for standard input; one that exists is replaced")
	flags.Float64Var(&f.grow, "grow", 1, "multiply the replicas of each Deployment by this `FACTOR`, rounded up")
	flags.StringVar(&f.pin, "pin", "", "pin the pods that match this label `SELECTOR`")
	flags.StringVar(&f.movable, "movable", "", "let the pods of this label `SELECTOR` move, though they would lose their work or local data")
	flags.BoolVar(&f.ignorePreferences, "ignore-preferences", false, "let a plan gather replicas that are apart today")
	complete(cmd, "resource", "cpu", "memory", "cpu,memory", "ephemeral-storage")
	for _, name := range []string{"node-selector", "pool", "grow", "pin", "movable", "column"} {
		complete(cmd, name)
	}
	return f
}

// options reads the flags' files. The namespace, unless empty, is that of added workloads that name none.
func (f *snapshotFlags) options(namespace string, poisson bool) (o snapshot.Options, err error) {
	o = snapshot.Options{Pool: f.pool, IgnorePreferences: f.ignorePreferences, Grow: f.grow, Rates: poisson}
	for _, text := range f.resources {
		if name := resourceName(strings.TrimSpace(text)); !slices.Contains(o.Balance, name) {
			o.Balance = append(o.Balance, name)
		}
	}
	var mistakes diagnose.List
	selector := func(flag, text, example string) labels.Selector {
		parsed, err := labels.Parse(text)
		if err != nil {
			mistakes.Addf(flag, "%v; write a selector as for kubectl, such as %s", err, example)
		} else if parsed.Empty() {
			return nil
		}
		return parsed
	}
	o.Nodes, o.Pin, o.Movable = selector("--node-selector", f.nodes, "pool=web,zone!=a"), selector("--pin", f.pin, "app=db"), selector("--movable", f.movable, "app=ci")
	switch {
	case o.Balance == nil:
		mistakes.Addf("--resource", "is empty; name a resource, such as cpu")
	case f.usage != "" && (len(o.Balance) > 1 || o.Balance[0] != corev1.ResourceCPU && o.Balance[0] != corev1.ResourceMemory):
		mistakes.Addf("--usage", "holds the use of one resource; give --resource cpu or --resource memory")
	case f.usage == "" && poisson:
		mistakes.Addf("--poisson", "needs each pod's rate of requests; give a table of them with --usage")
	}
	if !(f.grow >= 1) || math.IsInf(f.grow, 0) {
		mistakes.Addf("--grow", "must be a factor from 1; for 30%% more, write 1.3")
	}
	paths := slices.Concat(f.dumps, f.add, []string{f.prices, f.catalogue, f.usage})
	if k := slices.Index(paths, "-"); k >= 0 && slices.Contains(paths[k+1:], "-") {
		mistakes.Addf(stdinName, "can be read only once; put one of the inputs into a file")
	}
	if err := mistakes.Err(); err != nil {
		return o, err
	}
	if f.add != nil {
		files, err := f.openAll("--add", f.add)
		if err == nil {
			o.Add, err = snapshot.ReadAdditions(files, namespace)
		}
		if err != nil {
			return o, err
		}
	}
	if o.Prices, err = f.readTypes(f.prices, table.ReadPrices); err != nil {
		return o, err
	}
	if o.Catalogue, err = f.readTypes(f.catalogue, table.ReadCatalogue); err != nil {
		return o, err
	}
	o.Usage, err = f.readUsage(o.Balance[0])
	return o, err
}

func (f *snapshotFlags) readTypes(path string, read func(source.Source, []string) ([]v1alpha1.Machine, []string, error)) ([]v1alpha1.Machine, error) {
	if path == "" {
		return nil, nil
	}
	from, err := f.open(path)
	if err != nil {
		return nil, err
	}
	rows, notices, err := read(from, f.columns)
	if notify(f.cmd, notices...); err == nil && len(rows) == 0 {
		err = diagnose.Errorf(from.Name, "lists no instance type")
	}
	return rows, err
}

func (f *snapshotFlags) readUsage(resource corev1.ResourceName) (map[string]float64, error) {
	if f.usage == "" {
		return nil, nil
	}
	from, err := f.open(f.usage)
	if err != nil {
		return nil, err
	}
	if usage, err := snapshot.ReadPrometheus(from); usage != nil || err != nil {
		return usage, err
	}
	usage, notices, err := table.ReadUsage(from, string(resource), f.columns)
	if notify(f.cmd, notices...); err == nil && len(usage) == 0 {
		err = diagnose.Errorf(from.Name, "lists no pod")
	}
	return usage, err
}

func (f *snapshotFlags) open(path string) (source.Source, error) {
	if path != "-" {
		file, err := source.Open(path)
		f.opened = append(f.opened, file)
		return file, err
	}
	return (&reader{cmd: f.cmd}).openStdin()
}

// openAll takes a folder for the JSON and YAML files in it and below it.
func (f *snapshotFlags) openAll(flag string, paths []string) (files []source.Source, err error) {
	for _, path := range paths {
		found := []string{path}
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			if found, err = manifestsIn(path); err != nil {
				return nil, diagnose.Errorf(flag, "%v", err)
			}
		}
		for _, path := range found {
			file, err := f.open(path)
			if err != nil {
				return nil, err
			}
			files = append(files, file)
		}
	}
	return files, nil
}

func manifestsIn(folder string) (paths []string, err error) {
	err = filepath.WalkDir(folder+string(filepath.Separator), func(path string, entry os.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && slices.Contains([]string{".json", ".yaml", ".yml"}, filepath.Ext(strings.TrimSuffix(path, ".gz"))) {
			paths = append(paths, path)
		}
		return err
	})
	if err == nil && paths == nil {
		err = fmt.Errorf("the folder %s holds no .json or .yaml file", folder)
	}
	return paths, err
}

func (f *snapshotFlags) close() {
	for _, file := range f.opened {
		file.Close()
	}
}

// resourceName ignores the letter case of the built-in resources, as enum flags do.
func resourceName(text string) corev1.ResourceName {
	for _, name := range []corev1.ResourceName{corev1.ResourceCPU, corev1.ResourceMemory, corev1.ResourceEphemeralStorage} {
		if strings.EqualFold(text, string(name)) {
			return name
		}
	}
	return corev1.ResourceName(text)
}
