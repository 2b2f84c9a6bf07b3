# The operator confined to the namespace that it runs in, with a Role instead of
# a ClusterRole. Set namespace, and the image named normlb, in an overlay.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../default
patches:
  - target: {kind: ClusterRole, name: normlb-manager}
    options: {allowKindChange: true}
    patch: |
      - {op: replace, path: /kind, value: Role}
      - {op: add, path: /metadata/namespace, value: normlb-system}
  - target: {kind: ClusterRoleBinding, name: normlb-manager}
    options: {allowKindChange: true}
    patch: |
      - {op: replace, path: /kind, value: RoleBinding}
      - {op: add, path: /metadata/namespace, value: normlb-system}
      - {op: replace, path: /roleRef/kind, value: Role}
  - target: {kind: Deployment, name: normlb-manager}
    patch: |
      - {op: add, path: /spec/template/spec/containers/0/args/-, value: --watch-namespace=$(POD_NAMESPACE)}
  # The namespace is the tenant's: this neither labels nor deletes it.
  - patch: |
      $patch: delete
      apiVersion: v1
      kind: Namespace
      metadata:
        name: normlb-system
