# A small cluster, as "kubectl get nodes,pods -A -o yaml"
# would print it, cut down to the fields that matter. docs/capacity.md asks questions of it.
apiVersion: v1
kind: List
items:
  - apiVersion: v1
    kind: Node
    metadata:
      name: general-a1
      labels: {kubernetes.io/hostname: general-a1, eks.amazonaws.com/nodegroup: general, topology.kubernetes.io/zone: a, node.kubernetes.io/instance-type: m.xlarge}
    status: {capacity: {cpu: "4", memory: 16Gi, pods: "58"}, allocatable: {cpu: 3900m, memory: 15Gi, pods: "58"}, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Node
    metadata:
      name: general-a2
      labels: {kubernetes.io/hostname: general-a2, eks.amazonaws.com/nodegroup: general, topology.kubernetes.io/zone: a, node.kubernetes.io/instance-type: m.xlarge}
    status: {capacity: {cpu: "4", memory: 16Gi, pods: "58"}, allocatable: {cpu: 3900m, memory: 15Gi, pods: "58"}, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Node
    metadata:
      name: general-b1
      labels: {kubernetes.io/hostname: general-b1, eks.amazonaws.com/nodegroup: general, topology.kubernetes.io/zone: b, node.kubernetes.io/instance-type: m.xlarge}
    status: {capacity: {cpu: "4", memory: 16Gi, pods: "58"}, allocatable: {cpu: 3900m, memory: 15Gi, pods: "58"}, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Node
    metadata:
      name: general-b2
      labels: {kubernetes.io/hostname: general-b2, eks.amazonaws.com/nodegroup: general, topology.kubernetes.io/zone: b, node.kubernetes.io/instance-type: m.xlarge}
    status: {capacity: {cpu: "4", memory: 16Gi, pods: "58"}, allocatable: {cpu: 3900m, memory: 15Gi, pods: "58"}, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Node
    metadata:
      name: general-c1
      labels: {kubernetes.io/hostname: general-c1, eks.amazonaws.com/nodegroup: general, topology.kubernetes.io/zone: c, node.kubernetes.io/instance-type: m.xlarge}
    status: {capacity: {cpu: "4", memory: 16Gi, pods: "58"}, allocatable: {cpu: 3900m, memory: 15Gi, pods: "58"}, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Node
    metadata:
      name: general-c2
      labels: {kubernetes.io/hostname: general-c2, eks.amazonaws.com/nodegroup: general, topology.kubernetes.io/zone: c, node.kubernetes.io/instance-type: m.xlarge}
    status: {capacity: {cpu: "4", memory: 16Gi, pods: "58"}, allocatable: {cpu: 3900m, memory: 15Gi, pods: "58"}, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Node
    metadata:
      name: memory-a1
      labels: {kubernetes.io/hostname: memory-a1, eks.amazonaws.com/nodegroup: memory, topology.kubernetes.io/zone: a, node.kubernetes.io/instance-type: r.xlarge}
    spec: {taints: [{key: memory, effect: NoSchedule}]}
    status: {capacity: {cpu: "4", memory: 32Gi, pods: "58"}, allocatable: {cpu: 3900m, memory: 31Gi, pods: "58"}, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Node
    metadata:
      name: memory-b1
      labels: {kubernetes.io/hostname: memory-b1, eks.amazonaws.com/nodegroup: memory, topology.kubernetes.io/zone: b, node.kubernetes.io/instance-type: r.xlarge}
    spec: {taints: [{key: memory, effect: NoSchedule}]}
    status: {capacity: {cpu: "4", memory: 32Gi, pods: "58"}, allocatable: {cpu: 3900m, memory: 31Gi, pods: "58"}, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Pod
    metadata: {namespace: shop, name: web-7c9d-1, labels: {app: web, pod-template-hash: 7c9d}, ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: web-7c9d, uid: web-7c9d, controller: true}]}
    spec: {nodeName: general-a1, containers: [{name: main, image: example, resources: {requests: {cpu: 400m, memory: 2Gi}}}]}
    status: {phase: Running, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Pod
    metadata: {namespace: shop, name: web-7c9d-2, labels: {app: web, pod-template-hash: 7c9d}, ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: web-7c9d, uid: web-7c9d, controller: true}]}
    spec: {nodeName: general-a2, containers: [{name: main, image: example, resources: {requests: {cpu: 400m, memory: 2Gi}}}]}
    status: {phase: Running, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Pod
    metadata: {namespace: shop, name: web-7c9d-3, labels: {app: web, pod-template-hash: 7c9d}, ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: web-7c9d, uid: web-7c9d, controller: true}]}
    spec: {nodeName: general-b1, containers: [{name: main, image: example, resources: {requests: {cpu: 400m, memory: 2Gi}}}]}
    status: {phase: Running, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Pod
    metadata: {namespace: shop, name: web-7c9d-4, labels: {app: web, pod-template-hash: 7c9d}, ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: web-7c9d, uid: web-7c9d, controller: true}]}
    spec: {nodeName: general-c1, containers: [{name: main, image: example, resources: {requests: {cpu: 400m, memory: 2Gi}}}]}
    status: {phase: Running, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Pod
    metadata: {namespace: shop, name: api-7c9d-1, labels: {app: api, pod-template-hash: 7c9d}, ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: api-7c9d, uid: api-7c9d, controller: true}]}
    spec: {nodeName: general-a1, containers: [{name: main, image: example, resources: {requests: {cpu: 1200m, memory: 3Gi}}}]}
    status: {phase: Running, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Pod
    metadata: {namespace: shop, name: api-7c9d-2, labels: {app: api, pod-template-hash: 7c9d}, ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: api-7c9d, uid: api-7c9d, controller: true}]}
    spec: {nodeName: general-b2, containers: [{name: main, image: example, resources: {requests: {cpu: 1200m, memory: 3Gi}}}]}
    status: {phase: Running, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Pod
    metadata: {namespace: shop, name: api-7c9d-3, labels: {app: api, pod-template-hash: 7c9d}, ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: api-7c9d, uid: api-7c9d, controller: true}]}
    spec: {nodeName: general-c1, containers: [{name: main, image: example, resources: {requests: {cpu: 1200m, memory: 3Gi}}}]}
    status: {phase: Running, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Pod
    metadata: {namespace: shop, name: cache-7c9d-1, labels: {app: cache, pod-template-hash: 7c9d}, ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: cache-7c9d, uid: cache-7c9d, controller: true}]}
    spec: {nodeName: memory-a1, nodeSelector: {eks.amazonaws.com/nodegroup: memory}, tolerations: [{key: memory, operator: Exists}], containers: [{name: main, image: example, resources: {requests: {cpu: 500m, memory: 10Gi}}}]}
    status: {phase: Running, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Pod
    metadata: {namespace: shop, name: cache-7c9d-2, labels: {app: cache, pod-template-hash: 7c9d}, ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: cache-7c9d, uid: cache-7c9d, controller: true}]}
    spec: {nodeName: memory-b1, nodeSelector: {eks.amazonaws.com/nodegroup: memory}, tolerations: [{key: memory, operator: Exists}], containers: [{name: main, image: example, resources: {requests: {cpu: 500m, memory: 10Gi}}}]}
    status: {phase: Running, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Pod
    metadata: {namespace: shop, name: backfill-1, labels: {app: backfill}, ownerReferences: [{apiVersion: batch/v1, kind: Job, name: backfill, uid: backfill, controller: true}]}
    spec: {nodeName: general-c2, restartPolicy: Never, containers: [{name: main, image: example, resources: {requests: {cpu: 300m, memory: 1Gi}}}]}
    status: {phase: Running, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Pod
    metadata: {namespace: shop, name: backfill-2, labels: {app: backfill}, ownerReferences: [{apiVersion: batch/v1, kind: Job, name: backfill, uid: backfill, controller: true}]}
    spec: {nodeName: general-b1, restartPolicy: Never, containers: [{name: main, image: example, resources: {requests: {cpu: 300m, memory: 1Gi}}}]}
    status: {phase: Running, conditions: [{type: Ready, status: "True"}]}
  - apiVersion: v1
    kind: Pod
    metadata: {namespace: shop, name: debug}
    spec: {nodeName: general-a2, containers: [{name: main, image: example, resources: {requests: {cpu: 100m, memory: 1Gi}}}]}
    status: {phase: Running, conditions: [{type: Ready, status: "True"}]}
