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

  {{- if eq $kind "CustomResourceDefinition" }}
    {{- /* As templates the CRDs are upgraded, which those in crds/ are not. Deleting one would delete users' problems. */}}
    {{- $_ := merge $metadata (dict "annotations" (dict "helm.sh/resource-policy" "keep")) }}
    {{- $wanted = $.Values.sharedResources }}
  {{- else if and (hasPrefix "ClusterRole" $kind) (ne $metadata.name "normlb-manager") }}
    {{- $wanted = $.Values.sharedResources }}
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
