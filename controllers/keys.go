package controllers

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
)

// injectorKeys are the annotations by which well-known injectors let a pod choose
// an image, a command or a volume. Passing them on would turn the right to create
// a problem into the right to run code.
var injectorKeys = keyPattern([]string{
	// Istio. Its proxy's configuration names the program to run.
	"sidecar.istio.io/*image*", "sidecar.istio.io/userVolume*", "sidecar.istio.io/bootstrapOverride",
	"inject.istio.io/templates", "proxy.istio.io/config", "proxy.istio.io/overrides",
	// Linkerd
	"config.linkerd.io/*-image", "config.linkerd.io/*-version",
	// Consul
	"consul.hashicorp.com/*volume*", "consul.hashicorp.com/envoy-extra-args",
	// Kuma
	"kuma.io/container-patches", "kuma.io/sidecar-env-vars",
	// Dapr
	"dapr.io/sidecar-image", "dapr.io/volume-mounts*", "dapr.io/env*", "dapr.io/unix-domain-socket-path",
	// Vault Agent, whose templates can run programs, and its fork OpenBao
	"vault.hashicorp.com/*image*", "vault.hashicorp.com/agent-inject-*", "vault.hashicorp.com/*json-patch",
	"vault.hashicorp.com/*volume*", "vault.hashicorp.com/*-secret", "vault.hashicorp.com/agent-configmap",
	"openbao.org/*image*", "openbao.org/agent-inject-*", "openbao.org/*json-patch",
	"openbao.org/*volume*", "openbao.org/*-secret", "openbao.org/agent-configmap",
	// Bank-Vaults
	"vault.security.banzaicloud.io/*image*", "vault.security.banzaicloud.io/*configmap", "vault.security.banzaicloud.io/*-secret",
	// Datadog
	"admission.datadoghq.com/*image*", "admission.datadoghq.com/*.version",
	// Telegraf, whose inputs can run programs
	"telegraf.influxdata.com/image", "telegraf.influxdata.com/inputs", "telegraf.influxdata.com/*volume*",
	"telegraf.influxdata.com/*secret*",
})

// keyPattern matches the given keys in any letter case. A * stands for any text.
func keyPattern(keys []string) *regexp.Regexp {
	choices := make([]string, len(keys))
	for i, key := range keys {
		choices[i] = strings.ReplaceAll(regexp.QuoteMeta(strings.ToValidUTF8(strings.TrimSpace(key), "?")), `\*`, ".*")
	}
	return regexp.MustCompile(`(?i)^(?:` + strings.Join(choices, "|") + `)$`)
}

// A keyPolicy says which labels and annotations a problem may pass on.
type keyPolicy struct {
	allowed, denied *regexp.Regexp
}

// check returns an error for the first key that a problem may not pass on.
func (k keyPolicy) check(problem *v1alpha1.LoadBalanceProblem) error {
	job := jobMetadata(problem)
	for _, field := range []struct {
		name   string
		values map[string]string
	}{
		{"spec.pod.labels", problem.Spec.Pod.Labels}, {"spec.pod.annotations", problem.Spec.Pod.Annotations},
		{"spec.job.labels", problem.Spec.Job.Labels}, {"spec.job.annotations", job.Annotations}, {"metadata.labels", job.Labels},
	} {
		for _, key := range slices.Sorted(maps.Keys(field.values)) {
			var why string
			switch {
			case key == "" || k.allowed.MatchString(key): // The API server refuses an empty key.
				continue
			case injectorKeys.MatchString(key):
				why = "lets an injector choose an image, a command or a volume"
			case k.denied.MatchString(key):
				why = "is denied on this cluster"
			default:
				continue
			}
			return fmt.Errorf("%s: %s %s; remove it, or have an administrator add it to the manager's --allow-keys",
				field.name, diagnose.Quote(key), why)
		}
	}
	return nil
}
