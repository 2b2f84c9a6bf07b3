package cli

import (
	"cmp"
	"fmt"
	"path"
	"strings"

	"github.com/spf13/cobra"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/cli-runtime/pkg/genericclioptions"
	"k8s.io/client-go/kubernetes"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/manifest"
	"github.com/normlb/normlb/internal/snapshot"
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

It only reads, unless --submit writes the problem. With -f it needs no cluster, but a dump:

  ` + snapshot.DumpCommand,
		Example: `  # Which nodes can be drained, with no node above 90%, and in which order?
  normlb snapshot --resource cpu,memory | normlb solve - --capacity 0.9 -o moves

  # Which 20 moves relieve the fullest nodes of one pool most?
  normlb snapshot --node-selector example.com/pool=general | normlb solve - --max-moves 20

  # Does this chart still fit, and what must be bought for it?
  helm template shop ./chart | normlb snapshot --add - --catalogue types.csv | normlb solve - --capacity 0.85

  # Leave the solving to the operator
  normlb snapshot --resource memory --max-moves 20 --submit
  normlb get cluster-memory --wait`,
		Args: cobra.NoArgs,
	}
	out := addOutputFlag(cmd, "yaml", "json")
	what := addSnapshotFlags(cmd)
	name := cmd.Flags().String("name", "", "the problem's `NAME` (default: cluster-RESOURCE)")
	submit := cmd.Flags().Bool("submit", false, "create or update the problem on the cluster, instead of printing it")
	complete(cmd, "name")
	cmd.MarkFlagsMutuallyExclusive("submit", "output")
	flags := &reader{flags: addProblemFlags(cmd)}
	kube := addKubeFlags(cmd)
	cmd.Flag("namespace").Usage = "put the problem, and added workloads that name none, into this `NAMESPACE`; pods are read from all of them"

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		defer what.close()
		var asked problemSpec
		flags.flags.apply(&asked)
		options, err := what.options(*kube.Namespace, asked.Distribution == v1alpha1.DistributionPoisson)
		if err != nil {
			return err
		}
		taken, err := takeSnapshot(what, kube, options)
		if err != nil {
			return err
		}
		notify(cmd, taken.Notices...)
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

func snapshotName(balance []corev1.ResourceName) string {
	words := []string{"cluster"}
	for _, resource := range balance {
		words = append(words, path.Base(string(resource)))
	}
	return nameOf(strings.Join(words, "-"))
}

func takeSnapshot(what *snapshotFlags, kube *genericclioptions.ConfigFlags, options snapshot.Options) (*snapshot.Snapshot, error) {
	if what.dumps != nil {
		files, err := what.openAll("-f", what.dumps)
		if err != nil {
			return nil, err
		}
		return snapshot.FromDump(files, options)
	}
	config, err := restConfig(kube)
	if err != nil {
		return nil, err
	}
	config.ContentType = runtime.ContentTypeProtobuf
	client, err := kubernetes.NewForConfig(config)
	if err != nil {
		return nil, err
	}
	return snapshot.Take(what.cmd.Context(), client, options)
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
