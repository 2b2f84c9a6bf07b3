{{- if .Values.steering }}
  {{- if semverCompare "<1.36.0-0" .Capabilities.KubeVersion.Version }}
    {{- fail "steering needs Kubernetes 1.36 or later; normlb apply also works without it" }}
  {{- end }}
{{ .Files.Get "steering.yaml" }}
{{- end }}
