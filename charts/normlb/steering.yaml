# Copied from internal/apply/policy.yaml by "make generate". DO NOT EDIT.
# These policies let "normlb apply" steer the replacement of a pod that it evicts. They need
# Kubernetes 1.36 or later.
#
# For each move, apply creates a Job that runs no pod. While that Job exists, the new pods of one
# controller wait behind a scheduling gate. The Job expires by itself, so no pod stays gated if apply
# dies. A Job counts only in its own namespace, and an error in a policy lets the request pass.
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicy
metadata:
  name: normlb-hold
  labels: {app.kubernetes.io/part-of: normlb}
spec:
  failurePolicy: Ignore
  reinvocationPolicy: Never
  paramKind: {apiVersion: batch/v1, kind: Job}
  matchConstraints:
    resourceRules:
      - {apiGroups: [""], apiVersions: [v1], operations: [CREATE], resources: [pods]}
      # apply learns from a dry run on its Job that the policy has seen that Job.
      - {apiGroups: [batch], apiVersions: [v1], operations: [UPDATE], resources: [jobs]}
  matchConditions:
    - name: the-job-is-a-move
      expression: params.metadata.name == 'normlb-move-' + params.metadata.labels['normlb.io/owner']
    - name: the-job-expires
      expression: >-
        has(params.spec.activeDeadlineSeconds) && params.spec.?ttlSecondsAfterFinished.orValue(1) == 0 &&
        !params.spec.?suspend.orValue(false) && !has(params.spec.managedBy) && !has(params.metadata.deletionTimestamp)
    - name: the-request-is-about-that-move
      expression: >-
        request.resource.resource == 'jobs'
        ? request.dryRun && object.metadata.uid == params.metadata.uid
        : object.spec.?nodeName.orValue('') == '' &&
          object.metadata.?ownerReferences.orValue([]).exists(o,
            o.?controller.orValue(false) && o.uid == params.metadata.labels['normlb.io/owner']) &&
          (!params.metadata.?annotations[?'normlb.io/pod'].hasValue() ||
            params.metadata.annotations['normlb.io/pod'] == object.metadata.?name.orValue(''))
  mutations:
    - patchType: JSONPatch
      jsonPatch:
        expression: >-
          request.resource.resource == 'jobs'
          ? [JSONPatch{op: 'add', path: '/metadata/labels/normlb.io~1seen', value: 'true'}]
          : object.spec.?schedulingGates.orValue([]).exists(g, g.name == 'normlb.io/steer')
          ? []
          : [
              has(object.spec.schedulingGates)
              ? JSONPatch{op: 'add', path: '/spec/schedulingGates/-', value: {'name': 'normlb.io/steer'}}
              : JSONPatch{op: 'add', path: '/spec/schedulingGates', value: [{'name': 'normlb.io/steer'}]},
              JSONPatch{op: 'add', path: '/metadata/ownerReferences/-', value: {
                'apiVersion': 'batch/v1', 'kind': 'Job', 'name': string(params.metadata.name), 'uid': string(params.metadata.uid)}}
            ]
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicyBinding
metadata:
  name: normlb-hold
  labels: {app.kubernetes.io/part-of: normlb}
spec:
  policyName: normlb-hold
  # With no namespace here, the Jobs are those of the pod's own.
  paramRef:
    selector:
      matchExpressions: [{key: normlb.io/owner, operator: Exists}]
    parameterNotFoundAction: Allow
---
# When the Job is gone, the garbage collector takes it off the pod's owners. This lifts the gate in
# the same request.
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicy
metadata:
  name: normlb-release
  labels: {app.kubernetes.io/part-of: normlb}
spec:
  failurePolicy: Ignore
  reinvocationPolicy: Never
  matchConstraints:
    resourceRules:
      - {apiGroups: [""], apiVersions: [v1], operations: [UPDATE], resources: [pods]}
  matchConditions:
    - name: gated-for-a-move-that-is-over
      expression: >-
        object.spec.?schedulingGates.orValue([]).exists(g, g.name == 'normlb.io/steer') &&
        !object.metadata.?ownerReferences.orValue([]).exists(o, o.kind == 'Job' && o.name.startsWith('normlb-move-'))
  mutations:
    - patchType: JSONPatch
      jsonPatch:
        expression: >-
          [JSONPatch{op: 'remove', path: '/spec/schedulingGates/' +
            string(object.spec.schedulingGates.map(g, g.name).indexOf('normlb.io/steer'))}]
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicyBinding
metadata:
  name: normlb-release
  labels: {app.kubernetes.io/part-of: normlb}
spec:
  policyName: normlb-release
---
# Within a namespace, only those may hold pods back who may evict them anyway.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: normlb-guard
  labels: {app.kubernetes.io/part-of: normlb}
spec:
  failurePolicy: Ignore
  matchConstraints:
    resourceRules:
      - {apiGroups: [batch], apiVersions: [v1], operations: [CREATE], resources: [jobs]}
  matchConditions:
    - name: the-job-is-a-move
      expression: object.metadata.name.startsWith('normlb-move-')
  validations:
    - expression: authorizer.group('').resource('pods').subresource('eviction').namespace(request.namespace).check('create').allowed()
      message: a Job named normlb-move-... holds pods back, which needs the right to evict them
      reason: Forbidden
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: normlb-guard
  labels: {app.kubernetes.io/part-of: normlb}
spec:
  policyName: normlb-guard
  validationActions: [Deny]
