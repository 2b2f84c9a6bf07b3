# Every night, take a snapshot of the cluster and ask which 20 moves even out its cpu requests. It
# only advises: nothing here can change a node or a pod.
#
#   kubectl apply -f config/samples/snapshot/cronjob.yaml   # after setting the image below
#   kubectl -n normlb-snapshot create job now --from=cronjob/normlb-snapshot
#   kubectl -n normlb-snapshot wait --for=condition=Complete --timeout=5m job/now
#   normlb get -n normlb-snapshot cluster-cpu --wait
#
# The namespace is its own because RBAC cannot limit ConfigMap deletion to a label.
apiVersion: v1
kind: Namespace
metadata:
  name: normlb-snapshot
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: normlb-snapshot
  namespace: normlb-snapshot
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: normlb-snapshot
rules:
  - apiGroups: [""]
    resources: [nodes, pods]
    verbs: [list]
  # A snapshot can do without the rest, and then says what it could not judge.
  - apiGroups: [""]
    resources: [namespaces, persistentvolumeclaims, persistentvolumes]
    verbs: [list]
  - apiGroups: [storage.k8s.io]
    resources: [csinodes]
    verbs: [list]
  - apiGroups: [policy]
    resources: [poddisruptionbudgets]
    verbs: [list]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: normlb-snapshot
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: normlb-snapshot}
subjects:
  - {kind: ServiceAccount, name: normlb-snapshot, namespace: normlb-snapshot}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: normlb-snapshot
  namespace: normlb-snapshot
rules:
  - apiGroups: [normlb.io]
    resources: [loadbalanceproblems]
    verbs: [create] # RBAC cannot limit this one to a name
  - apiGroups: [normlb.io]
    resources: [loadbalanceproblems]
    resourceNames: [cluster-cpu] # as --name below
    verbs: [get, patch]
  # A large cluster's pods go into ConfigMaps, which replace those of the night before.
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [create, deletecollection]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: normlb-snapshot
  namespace: normlb-snapshot
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: normlb-snapshot}
subjects:
  - {kind: ServiceAccount, name: normlb-snapshot, namespace: normlb-snapshot}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: normlb-snapshot
  namespace: normlb-snapshot
spec:
  schedule: "17 2 * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2
      activeDeadlineSeconds: 900
      template:
        spec:
          serviceAccountName: normlb-snapshot
          restartPolicy: Never
          securityContext:
            runAsNonRoot: true
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: snapshot
              image: localhost/normlb:dev # the image that the operator runs
              args: [snapshot, --resource=cpu, --name=cluster-cpu, --max-moves=20, --submit]
              terminationMessagePolicy: FallbackToLogsOnError
              resources:
                requests: {cpu: 100m, memory: 256Mi}
                limits: {memory: 1Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
