# Which nodes can go, if the rest must have room to lose any one zone? Each job gets a
# fallback in another zone, and each zone keeps a node. The databases are dear to move.
apiVersion: normlb.io/v1alpha1
kind: LoadBalanceProblem
metadata:
  name: zones
spec:
  machines:
    - {name: a, count: 3, allocatable: {cpu: 8, memory: 32Gi}, used: {cpu: 200m, memory: 1Gi}, labels: {zone: a}, price: 0.38}
    - {name: b, count: 3, allocatable: {cpu: 8, memory: 32Gi}, used: {cpu: 200m, memory: 1Gi}, labels: {zone: b}, price: 0.38}
    - {name: c, count: 3, allocatable: {cpu: 8, memory: 32Gi}, used: {cpu: 200m, memory: 1Gi}, labels: {zone: c}, price: 0.38}
  jobs:
    - {name: db-0, requests: {cpu: 2, memory: 12Gi}, groups: [db], current: a-0, moveCost: 20}
    - {name: db-1, requests: {cpu: 2, memory: 12Gi}, groups: [db], current: b-0, moveCost: 20}
    - {name: web-0, requests: {cpu: 1500m, memory: 2Gi}, groups: [web], current: a-1}
    - {name: web-1, requests: {cpu: 1500m, memory: 2Gi}, groups: [web], current: b-1}
    - {name: web-2, requests: {cpu: 1500m, memory: 2Gi}, groups: [web], current: c-0}
    - {name: api-0, requests: {cpu: 1, memory: 3Gi}, groups: [api], current: a-2}
    - {name: api-1, requests: {cpu: 1, memory: 3Gi}, groups: [api], current: b-2}
    - {name: api-2, requests: {cpu: 1, memory: 3Gi}, groups: [api], current: c-1}
    - {name: search, requests: {cpu: 3, memory: 10Gi}, current: c-2}
    - {name: cache, requests: {cpu: 500m, memory: 8Gi}, current: a-1}
    - {name: reports, requests: {cpu: 2, memory: 6Gi}, current: b-2}
    - {name: queue, requests: {cpu: 1, memory: 2Gi}, current: c-0}
  spread:
    - {per: zone, max: 1}  # no two replicas in one zone
  moveLimits:
    - {max: 15}            # so no database moves
  capacity: {target: 0.85}
  keep:
    - {per: zone, min: 1}
  survive: {per: zone}
