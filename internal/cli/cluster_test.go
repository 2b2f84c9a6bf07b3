package cli

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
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

func TestOIDCKubeconfig(t *testing.T) {
	// The token is good until 2100, so the issuer is never asked for another.
	token := "e30." + base64.RawURLEncoding.EncodeToString([]byte(`{"exp":4102444800}`)) + ".c2ln"
	var signed atomic.Int32
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") == "Bearer "+token {
			signed.Add(1)
		}
		w.WriteHeader(http.StatusForbidden)
	}))
	defer server.Close()
	kubeconfig := writeFile(t, "kubeconfig", fmt.Sprintf(`
current-context: a
contexts: [{name: a, context: {cluster: a, user: a}}]
clusters: [{name: a, cluster: {server: %[1]q, insecure-skip-tls-verify: true}}]
users: [{name: a, user: {auth-provider: {name: oidc, config: {idp-issuer-url: %[1]q, client-id: a, id-token: %[2]q}}}}]
`, server.URL, token))
	for _, args := range [][]string{{"get", "nightly"}, {"snapshot"}} {
		signed.Store(0)
		if _, _, err := execute(t.Context(), "", append(args, "--kubeconfig", kubeconfig)...); signed.Load() == 0 {
			t.Errorf("%s sent no token: %v", args[0], err)
		}
	}
}
