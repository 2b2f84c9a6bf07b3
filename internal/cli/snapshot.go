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
	coreclient "k8s.io/client-go/kubernetes/typed/core/v1"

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

A load is the share of a node's allocatable resource that pods request, so 1 is full.
DaemonSet and static pods are existing load. Node selectors, required node affinity,
taints and cordons say where the other pods may go. Other resources, pod affinity and
volumes are not modelled.

It only reads, unless --submit writes the problem. normlb never evicts a pod.`,
		Example: `  # Which 20 moves relieve the fullest nodes most?
  normlb snapshot --resource cpu | normlb solve - --max-moves 20

  # How few nodes of one pool keep every node at or below 80%?
  normlb snapshot --pool example.com/pool | normlb solve - --capacity general=0.8

  # Leave the solving to the operator
  normlb snapshot --resource memory --max-moves 20 --submit
  normlb get cluster-memory --wait`,
		Args: cobra.NoArgs,
	}
	out := addOutputFlag(cmd, "yaml", "json")
	resource := cmd.Flags().String("resource", "cpu", "the `RESOURCE` to balance: cpu, memory or an extended resource")
	pool := cmd.Flags().String("pool", "", "name the entries of machines after this node `LABEL`, ready for --capacity")
	name := cmd.Flags().String("name", "", "the problem's `NAME` (default: cluster-RESOURCE)")
	submit := cmd.Flags().Bool("submit", false, "create or update the problem on the cluster, instead of printing it")
	complete(cmd, "resource", "cpu", "memory", "ephemeral-storage")
	complete(cmd, "pool")
	complete(cmd, "name")
	cmd.MarkFlagsMutuallyExclusive("submit", "output")
	flags := &reader{flags: addProblemFlags(cmd)}
	kube := addKubeFlags(cmd)
	cmd.Flag("namespace").Usage = "put the problem into this `NAMESPACE`; pods are read from all of them"

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		taken, err := takeSnapshot(cmd, kube, snapshot.Options{Resource: resourceName(*resource), Pool: *pool})
		if err != nil {
			return err
		}
		problem := &v1alpha1.LoadBalanceProblem{Spec: problemSpec{Machines: taken.Machines, Jobs: taken.Jobs}}
		problem.Name, problem.Namespace = cmp.Or(*name, nameOf("cluster-"+path.Base(*resource))), *kube.Namespace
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
	client, err := coreclient.NewForConfig(config)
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
