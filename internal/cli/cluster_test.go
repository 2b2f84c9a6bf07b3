package cli

import (
	"strings"
	"testing"

	"k8s.io/cli-runtime/pkg/genericclioptions"
)

// Nothing here connects: restConfig only chooses.
func TestNoClusterIsGuessed(t *testing.T) {
	t.Setenv("KUBERNETES_SERVICE_HOST", "")
	const contexts = `
clusters: [{name: a, cluster: {server: "http://a.invalid"}}, {name: b, cluster: {server: "http://b.invalid"}}]
contexts: [{name: a, context: {cluster: a}}, {name: b, context: {cluster: b}}]
`
	for _, c := range []struct{ kubeconfig, context, host, mistake string }{
		{"", "", "", "no cluster is chosen"},
		{contexts, "", "", "no cluster is chosen"},
		{contexts, "c", "", `context "c" does not exist`},
		{contexts + "current-context: a", "", "http://a.invalid", ""},
		{contexts + "current-context: a", "b", "http://b.invalid", ""},
	} {
		kube := genericclioptions.NewConfigFlags(true)
		kube.KubeConfig, kube.Context = new(writeFile(t, "kubeconfig", c.kubeconfig)), &c.context
		config, err := restConfig(kube)
		if err == nil && config.Host != c.host || err != nil && (c.mistake == "" || !strings.Contains(err.Error(), c.mistake)) {
			t.Errorf("%+v gives %v, %v", c, config, err)
		}
	}
}
