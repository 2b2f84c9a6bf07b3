# What the manager needs where it runs, whichever namespaces it watches.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: normlb-manager-self
  namespace: normlb-system
rules:
  # Leader election.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create, get, update]
  - apiGroups: [""]
    resources: [events]
    verbs: [create, patch]
  # Its own pod tells it which image the workers run.
  - apiGroups: [""]
    resources: [pods]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: normlb-manager-self
  namespace: normlb-system
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: normlb-manager-self
subjects:
  - kind: ServiceAccount
    name: normlb-manager
    namespace: normlb-system
