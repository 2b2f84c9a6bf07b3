{{- /* Every object comes from base.yaml. This applies the release's namespace and values to each. */}}
{{- range $object := .Files.Get "base.yaml" | fromYamlArray }}
  {{- $kind := $object.kind }}
  {{- $metadata := $object.metadata }}
  {{- $wanted := ne $kind "Namespace" }}

  {{- if $metadata.namespace }}
    {{- $_ := set $metadata "namespace" $.Release.Namespace }}
  {{- end }}
  {{- range $object.subjects }}
    {{- $_ := set . "namespace" $.Release.Namespace }}
  {{- end }}

  {{- if or (eq $kind "CustomResourceDefinition") (and (eq $kind "ClusterRole") (ne $metadata.name "normlb-manager")) }}
    {{- /* As templates the CRDs are upgraded, which those in crds/ are not. Deleting one would delete users' problems, and other releases' users need the roles. */}}
    {{- $_ := merge $metadata (dict "annotations" (dict "helm.sh/resource-policy" "keep")) }}
    {{- $wanted = and $.Values.sharedResources (not (include "normlb.provided" (dict "object" $object "release" $.Release))) }}
  {{- else if and (hasPrefix "ClusterRole" $kind) $.Values.watchNamespace }}
    {{- $_ := set $object "kind" (trimPrefix "Cluster" $kind) }}
    {{- $_ := set $metadata "namespace" $.Values.watchNamespace }}
    {{- with $object.roleRef }}{{ $_ := set . "kind" "Role" }}{{ end }}
  {{- else if eq $kind "Service" }}
    {{- $wanted = $.Values.metrics.enabled }}
    {{- $_ := set (first $object.spec.ports) "port" $.Values.metrics.port }}
  {{- else if eq $kind "Deployment" }}
    {{- include "normlb.configureManager" (dict "deployment" $object "values" $.Values) }}
  {{- end }}

  {{- if $wanted }}
---
{{ toYaml $object }}
  {{- end }}
{{- end }}
