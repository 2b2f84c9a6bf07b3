---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: normlb-manager
rules:
- apiGroups:
  - ""
  resources:
  - configmaps
  verbs:
  - get
  - list
  - watch
- apiGroups:
  - ""
  resources:
  - events
  verbs:
  - list
- apiGroups:
  - ""
  resources:
  - pods
  verbs:
  - delete
  - list
  - watch
- apiGroups:
  - ""
  resources:
  - pods/status
  verbs:
  - patch
- apiGroups:
  - ""
  resources:
  - serviceaccounts
  verbs:
  - create
  - delete
  - get
  - list
  - watch
- apiGroups:
  - batch
  resources:
  - jobs
  verbs:
  - create
  - delete
  - get
  - list
  - watch
- apiGroups:
  - events.k8s.io
  resources:
  - events
  verbs:
  - create
  - patch
- apiGroups:
  - normlb.io
  resources:
  - loadbalancedeals
  verbs:
  - create
  - delete
  - get
  - list
  - update
  - watch
- apiGroups:
  - normlb.io
  resources:
  - loadbalanceproblems
  verbs:
  - get
  - list
  - watch
- apiGroups:
  - normlb.io
  resources:
  - loadbalanceproblems/finalizers
  - loadbalanceshards/status
  verbs:
  - update
- apiGroups:
  - normlb.io
  resources:
  - loadbalanceproblems/status
  verbs:
  - patch
- apiGroups:
  - normlb.io
  resources:
  - loadbalanceshards
  verbs:
  - create
  - delete
  - get
  - list
  - watch
- apiGroups:
  - rbac.authorization.k8s.io
  resources:
  - rolebindings
  verbs:
  - create
  - delete
  - get
  - list
  - watch
- apiGroups:
  - rbac.authorization.k8s.io
  resources:
  - roles
  verbs:
  - create
  - delete
  - get
  - list
  - update
  - watch
