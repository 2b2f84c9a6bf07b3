# Which nodes can be drained with at most 6 pod moves, so that no node that stays
# has more than 85% of its CPU or memory requested?
#
# "normlb snapshot" writes such a problem from a live cluster, and
# "normlb get drain -o moves" lists the moves in an order that keeps every limit.
apiVersion: normlb.io/v1alpha1
kind: LoadBalanceProblem
metadata:
  name: drain
spec:
  machines:  # "used" is what the DaemonSets take
    - name: general-a
      count: 3
      allocatable: {cpu: 8, memory: 32Gi, pods: 110}
      used: {cpu: 300m, memory: 512Mi, pods: 3}
      labels: {zone: a}
      price: 0.38
    - name: general-b
      count: 3
      allocatable: {cpu: 8, memory: 32Gi, pods: 110}
      used: {cpu: 300m, memory: 512Mi, pods: 3}
      labels: {zone: b}
      price: 0.38
    - name: gpu
      count: 2
      allocatable: {cpu: 16, memory: 64Gi, pods: 110, nvidia.com/gpu: 2}
      used: {cpu: 500m, memory: 1Gi, pods: 4}
      labels: {zone: b}
      price: 2.1
  jobs:
    - {name: web-0, requests: {cpu: 1500m, memory: 2Gi, pods: 1}, groups: [web], current: general-a-0}
    - {name: web-1, requests: {cpu: 1500m, memory: 2Gi, pods: 1}, groups: [web], current: general-a-1}
    - {name: web-2, requests: {cpu: 1500m, memory: 2Gi, pods: 1}, groups: [web], current: general-b-0}
    - {name: web-3, requests: {cpu: 1500m, memory: 2Gi, pods: 1}, groups: [web], current: general-b-1}
    - {name: api-0, requests: {cpu: 2, memory: 4Gi, pods: 1}, groups: [api], current: general-a-1}
    - {name: api-1, requests: {cpu: 2, memory: 4Gi, pods: 1}, groups: [api], current: general-a-2}
    - {name: api-2, requests: {cpu: 2, memory: 4Gi, pods: 1}, groups: [api], current: general-b-2}
    # One has a local disk, and the other a volume in zone b.
    - {name: db-0, requests: {cpu: 2, memory: 16Gi, pods: 1}, pinned: true, current: general-a-0}
    - {name: db-1, requests: {cpu: 2, memory: 16Gi, pods: 1}, allowed: [zone=b], current: general-b-1}
    - {name: cache, requests: {cpu: 500m, memory: 12Gi, pods: 1}, current: general-a-2}
    - {name: search, requests: {cpu: 3, memory: 10Gi, pods: 1}, current: general-b-0}
    - {name: queue, requests: {cpu: 750m, memory: 3Gi, pods: 1}, current: general-b-2}
    - {name: metrics, requests: {cpu: 1, memory: 6Gi, pods: 1}, current: general-b-2}
    - {name: mail, requests: {cpu: 250m, memory: 512Mi, pods: 1}, current: general-a-1}
    - {name: embed, requests: {cpu: 4, memory: 16Gi, pods: 1, nvidia.com/gpu: 1}, current: gpu-0}
    - {name: rank, requests: {cpu: 6, memory: 24Gi, pods: 1, nvidia.com/gpu: 1}, current: gpu-1}
  balance: [cpu, memory]
  spread:
    - {max: 1}                        # no two replicas on one node
    - {group: web, per: zone, max: 2}
  maxMoves: 6
  capacity: {target: 0.85}
