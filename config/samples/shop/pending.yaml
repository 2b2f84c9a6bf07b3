# A pod that waits, since it is larger than any node of cluster.yaml.
apiVersion: v1
kind: Pod
metadata:
  namespace: shop
  name: reindex-0
  ownerReferences: [{apiVersion: apps/v1, kind: StatefulSet, name: reindex, uid: reindex, controller: true}]
spec:
  nodeSelector: {eks.amazonaws.com/nodegroup: general}
  containers: [{name: main, image: example, resources: {requests: {cpu: 5, memory: 8Gi}}}]
status:
  phase: Pending
  conditions: [{type: PodScheduled, status: "False", reason: Unschedulable}]
