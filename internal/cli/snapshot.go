package cli

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/cli-runtime/pkg/genericclioptions"
	"k8s.io/client-go/kubernetes"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/manifest"
	"github.com/normlb/normlb/internal/snapshot"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/spec"
)

func newSnapshotCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "snapshot",
		Short: "Print a problem made from the cluster's nodes and pods",
		Long: `Print, as import does, a problem made from the nodes and from the pods of all namespaces.

Every resource is a limit, and so are the scheduler's hard rules. The problem may be
stricter than the scheduler, never looser, and notices say where it is. A load is the
highest share of a node that pods request among the balanced resources, so 1 is full.

It only reads, unless --submit writes the problem. normlb never evicts a pod.`,
		Example: `  # Which nodes can be drained, with no node above 90%, and in which order?
  normlb snapshot --resource cpu,memory | normlb solve - --capacity 0.9 -o moves

  # Which 20 moves relieve the fullest nodes of one pool most?
  normlb snapshot --node-selector example.com/pool=general | normlb solve - --max-moves 20

  # Leave the solving to the operator
  normlb snapshot --resource memory --max-moves 20 --submit
  normlb get cluster-memory --wait`,
		Args: cobra.NoArgs,
	}
	out := addOutputFlag(cmd, "yaml", "json")
	resources := cmd.Flags().StringSlice("resource", []string{"cpu"}, "the `RESOURCES` to balance: cpu, memory or extended ones, with commas between")
	selector := cmd.Flags().StringP("node-selector", "l", "", "take only the nodes that match this label `SELECTOR`")
	prices := cmd.Flags().String("prices", "", "a `TABLE` of the nodes' instance types and their prices (default: 1 for each node)")
	pool := cmd.Flags().String("pool", "", "name the entries of machines after this node `LABEL`")
	pin := cmd.Flags().String("pin", "", "pin the pods that match this label `SELECTOR`")
	movable := cmd.Flags().String("movable", "", "let the pods of this label `SELECTOR` move, though they would lose their work or local data")
	ignorePreferences := cmd.Flags().Bool("ignore-preferences", false, "let a plan gather replicas that are apart today")
	name := cmd.Flags().String("name", "", "the problem's `NAME` (default: cluster-RESOURCE)")
	submit := cmd.Flags().Bool("submit", false, "create or update the problem on the cluster, instead of printing it")
	complete(cmd, "resource", "cpu", "memory", "cpu,memory", "ephemeral-storage")
	complete(cmd, "node-selector")
	complete(cmd, "pool")
	complete(cmd, "name")
	cmd.MarkFlagsMutuallyExclusive("submit", "output")
	flags := &reader{flags: addProblemFlags(cmd)}
	kube := addKubeFlags(cmd)
	cmd.Flag("namespace").Usage = "put the problem into this `NAMESPACE`; pods are read from all of them"

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		options, err := snapshotOptions(*resources, *selector, *prices)
		if err != nil {
			return err
		}
		options.Pool, options.IgnorePreferences = *pool, *ignorePreferences
		if options.Pin, err = podSelector("--pin", *pin); err != nil {
			return err
		}
		if options.Movable, err = podSelector("--movable", *movable); err != nil {
			return err
		}
		taken, err := takeSnapshot(cmd, kube, options)
		if err != nil {
			return err
		}
		problem := &v1alpha1.LoadBalanceProblem{Spec: taken.Spec}
		problem.Name, problem.Namespace = cmp.Or(*name, snapshotName(options.Balance)), *kube.Namespace
		problem.Annotations = taken.Annotations
		flags.flags.apply(&problem.Spec)
		in, err := spec.Load(&problem.Spec, nil, spec.Cluster)
		if err != nil {
			return flags.locate(err)
		}
		notify(cmd, in.Warnings...)
		objects, err := clusterObjects(cmd, problem, in)
		switch {
		case err != nil:
			return flags.locate(err)
		case *submit:
			return submitSnapshot(cmd, kube, objects)
		default:
			return out.writeObjects(cmd, objects...)
		}
	}
	return cmd
}

func snapshotOptions(resources []string, selector, prices string) (options snapshot.Options, err error) {
	for _, text := range resources {
		if name := resourceName(strings.TrimSpace(text)); !slices.Contains(options.Balance, name) {
			options.Balance = append(options.Balance, name)
		}
	}
	if options.Balance == nil {
		return options, diagnose.Errorf("--resource", "is empty; name a resource, such as cpu")
	}
	if options.Nodes, err = labels.Parse(selector); err != nil {
		return options, diagnose.Errorf("--node-selector", "%v; write a selector as for kubectl, such as pool=web,zone!=a", err)
	}
	if prices == "" {
		return options, nil
	}
	table, err := source.Open(prices)
	if err != nil {
		return options, err
	}
	defer table.Close()
	options.Prices, err = snapshot.ReadPrices(table)
	return options, err
}

// podSelector returns nil for no text.
func podSelector(flag, text string) (selector labels.Selector, err error) {
	if text != "" {
		if selector, err = labels.Parse(text); err != nil {
			err = diagnose.Errorf(flag, "%v; write a selector as for kubectl, such as app=db", err)
		}
	}
	return selector, err
}

func snapshotName(balance []corev1.ResourceName) string {
	words := []string{"cluster"}
	for _, resource := range balance {
		words = append(words, path.Base(string(resource)))
	}
	return nameOf(strings.Join(words, "-"))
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

func takeSnapshot(cmd *cobra.Command, kube *genericclioptions.ConfigFlags, options snapshot.Options) (*snapshot.Snapshot, error) {
	config, err := restConfig(kube)
	if err != nil {
		return nil, err
	}
	config.ContentType = runtime.ContentTypeProtobuf
	client, err := kubernetes.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	taken, err := snapshot.Take(cmd.Context(), client, options)
	if err != nil {
		return nil, err
	}
	notify(cmd, taken.Notices...)
	return taken, nil
}

func submitSnapshot(cmd *cobra.Command, kube *genericclioptions.ConfigFlags, objects []manifest.Object) error {
	c, err := newCluster(kube)
	if err != nil {
		return err
	}
	var problem *v1alpha1.LoadBalanceProblem
	var tables []*corev1.ConfigMap
	for _, object := range objects {
		object.SetNamespace(c.namespace)
		switch object := object.(type) {
		case *v1alpha1.LoadBalanceProblem:
			problem = object
		case *corev1.ConfigMap:
			tables = append(tables, object)
		}
	}
	if err := snapshot.Submit(cmd.Context(), c.client, problem, tables); err != nil {
		return err
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "loadbalanceproblem.%s/%s submitted\n", v1alpha1.GroupVersion.Group, problem.Name)
	notify(cmd, fmt.Sprintf("for the result, run: normlb get %s -n %s --wait", problem.Name, c.namespace))
	return err
}
