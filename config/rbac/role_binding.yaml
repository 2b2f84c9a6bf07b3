apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: normlb-manager
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: normlb-manager
subjects:
  - kind: ServiceAccount
    name: normlb-manager
    namespace: normlb-system
