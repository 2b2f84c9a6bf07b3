# Every night, take a snapshot, have the operator find the nodes that are not needed, and empty
# them. This evicts pods and cordons nodes with nobody watching: read docs/apply.md, and carry a plan
# out yourself first. It needs Kubernetes 1.30 or later.
#
#   kubectl apply -f config/samples/apply/cronjob.yaml   # after setting the two images below
#   kubectl -n normlb-apply create job now --from=cronjob/normlb-apply
#   kubectl -n normlb-apply logs -f job/now -c apply
#
# Whoever can create pods in the namespace normlb-apply has these rights.
apiVersion: v1
kind: Namespace
metadata:
  name: normlb-apply
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: normlb-apply
  namespace: normlb-apply
---
# The right to create Jobs in any namespace would be the right to run anything there. This comes
# before the role, and confines the account to the Jobs of moves, which run no pod.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: normlb-apply
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - {apiGroups: [batch], apiVersions: [v1], operations: [CREATE, UPDATE, DELETE], resources: [jobs]}
  matchConditions:
    - name: the-account
      expression: request.userInfo.username == 'system:serviceaccount:normlb-apply:normlb-apply'
  validations:
    - expression: >-
        [object, oldObject].all(job, job == null ||
          job.metadata.name.startsWith('normlb-move-') && job.spec.?parallelism.orValue(1) == 0 && !has(job.spec.managedBy))
      message: this account may write only Jobs named normlb-move-... that run no pod
      reason: Forbidden
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: normlb-apply
spec:
  policyName: normlb-apply
  validationActions: [Deny]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: normlb-apply
rules:
  - apiGroups: [""]
    resources: [nodes, pods, namespaces]
    verbs: [get, list, watch]
  - apiGroups: [""]
    resources: [persistentvolumeclaims, persistentvolumes]
    verbs: [list, watch]
  - apiGroups: [storage.k8s.io]
    resources: [csinodes]
    verbs: [list, watch]
  - apiGroups: [policy]
    resources: [poddisruptionbudgets]
    verbs: [list, watch]
  - apiGroups: [""]
    resources: [nodes]
    verbs: [patch]
  - apiGroups: [""]
    resources: [pods/eviction, events]
    verbs: [create]
  # Only steering needs the rest.
  - apiGroups: [admissionregistration.k8s.io]
    resources: [mutatingadmissionpolicies, mutatingadmissionpolicybindings]
    resourceNames: [normlb-hold, normlb-release]
    verbs: [get]
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [create, patch, delete]
  - apiGroups: [""]
    resources: [pods/status]
    verbs: [patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: normlb-apply
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: normlb-apply}
subjects:
  - {kind: ServiceAccount, name: normlb-apply, namespace: normlb-apply}
---
# The Lease keeps two runs apart. It is created here because RBAC cannot limit creation to a name.
apiVersion: coordination.k8s.io/v1
kind: Lease
metadata:
  name: normlb-apply
  namespace: kube-system
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: normlb-apply
  namespace: kube-system
rules:
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [normlb-apply]
    verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: normlb-apply
  namespace: kube-system
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: normlb-apply}
subjects:
  - {kind: ServiceAccount, name: normlb-apply, namespace: normlb-apply}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: normlb-apply
  namespace: normlb-apply
rules:
  - apiGroups: [normlb.io]
    resources: [loadbalanceproblems]
    verbs: [create, get, patch, watch]
  # A large cluster's pods go into ConfigMaps, which replace those of the night before.
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [create, get, deletecollection]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: normlb-apply
  namespace: normlb-apply
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: normlb-apply}
subjects:
  - {kind: ServiceAccount, name: normlb-apply, namespace: normlb-apply}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: normlb-apply
  namespace: normlb-apply
spec:
  schedule: "17 2 * * *"
  concurrencyPolicy: Forbid
  # A night that was missed is not made up for by day.
  startingDeadlineSeconds: 1800
  jobTemplate:
    spec:
      # A run that has stopped, perhaps since a replacement did not start, must not go on by itself.
      backoffLimit: 0
      activeDeadlineSeconds: 7200
      template:
        spec:
          serviceAccountName: normlb-apply
          restartPolicy: Never
          # On SIGTERM, apply finishes the moves under way. That can take as long as --step-timeout.
          terminationGracePeriodSeconds: 660
          securityContext:
            runAsNonRoot: true
            seccompProfile: {type: RuntimeDefault}
          initContainers:
            - name: snapshot
              image: localhost/normlb:dev # the image that the operator runs
              args: [snapshot, "--resource=cpu,memory", --capacity=0.85, --max-moves=50, --name=nightly, --submit]
              terminationMessagePolicy: FallbackToLogsOnError
              resources:
                requests: {cpu: 100m, memory: 256Mi}
                limits: {memory: 1Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
          containers:
            - name: apply
              image: localhost/normlb:dev
              args: [apply, lbp/nightly, --wait, --yes, --step-timeout=10m]
              terminationMessagePolicy: FallbackToLogsOnError
              resources:
                requests: {cpu: 100m, memory: 256Mi}
                limits: {memory: 2Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
