# Roles for people. They also join the built-in roles view, edit and admin.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: normlb-viewer
  labels:
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [normlb.io]
    resources: [loadbalanceproblems, loadbalanceshards, loadbalancedeals]
    verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: normlb-editor
  labels:
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - apiGroups: [normlb.io]
    resources: [loadbalanceproblems]
    verbs: [create, delete, deletecollection, get, list, patch, update, watch]
  - apiGroups: [normlb.io]
    resources: [loadbalanceshards, loadbalancedeals]
    verbs: [get, list, watch]
