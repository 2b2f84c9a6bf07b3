{{- /*
Prints "true" if the cluster has the given shared object already, just as this release would
write it, and from someone else. Helm would refuse to install over it, and there is no need to.
*/}}
{{- define "normlb.provided" }}
  {{- $object := .object }}
  {{- with $found := lookup $object.apiVersion $object.kind "" $object.metadata.name }}
    {{- $marks := $found.metadata.annotations | default dict }}
    {{- $ours := and (eq (get $marks "meta.helm.sh/release-name") $.release.Name) (eq (get $marks "meta.helm.sh/release-namespace") $.release.Namespace) }}
    {{- $have := list $found.rules (dig "spec" "versions" nil $found) (dig "spec" "names" nil $found) }}
    {{- $want := list $object.rules (dig "spec" "versions" nil $object) (dig "spec" "names" nil $object) }}
    {{- if and (not $ours) (eq (toJson $have) (toJson $want)) }}true{{ end }}
  {{- end }}
{{- end }}
