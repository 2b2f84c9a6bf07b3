{{- /* Applies .values to .deployment in place, and prints nothing. */}}
{{- define "normlb.configureManager" }}
  {{- $values := .values }}
  {{- $pod := .deployment.spec.template.spec }}
  {{- $container := first $pod.containers }}

  {{- $_ := set .deployment.spec "replicas" $values.replicas }}
  {{- with $values.image.architecture }}{{ $_ := set $pod.nodeSelector "kubernetes.io/arch" . }}{{ end }}
  {{- $_ := mergeOverwrite $pod.nodeSelector ($values.nodeSelector | default dict) }}
  {{- range $field := list "imagePullSecrets" "tolerations" }}
    {{- with get $values $field }}{{ $_ := set $pod $field . }}{{ end }}
  {{- end }}

  {{- $repository := required "set image.repository to where \"make push\" sent the image" $values.image.repository }}
  {{- $_ := set $container "image" (printf "%s:%s" $repository (required "set image.tag" $values.image.tag)) }}
  {{- $_ := set $container "imagePullPolicy" $values.image.pullPolicy }}
  {{- $_ := mergeOverwrite $container.resources $values.resources }}

  {{- $address := ternary (printf ":%d" (int $values.metrics.port)) "0" $values.metrics.enabled }}
  {{- $args := append $container.args (print "--metrics-bind-address=" $address) }}
  {{- with $values.watchNamespace }}{{ $args = append $args (print "--watch-namespace=" .) }}{{ end }}
  {{- with $values.workerArchitecture }}{{ $args = append $args (print "--worker-arch=" .) }}{{ end }}
  {{- range $values.denyKeys }}{{ $args = append $args (print "--deny-keys=" .) }}{{ end }}
  {{- range $values.allowKeys }}{{ $args = append $args (print "--allow-keys=" .) }}{{ end }}
  {{- $_ := set $container "args" $args }}

  {{- $ports := list }}
  {{- range $container.ports }}
    {{- if ne .name "metrics" }}
      {{- $ports = append $ports . }}
    {{- else if $values.metrics.enabled }}
      {{- $ports = append $ports (set . "containerPort" $values.metrics.port) }}
    {{- end }}
  {{- end }}
  {{- $_ := set $container "ports" $ports }}
{{- end }}
