# Which mix of instance types should be bought? Each count is the most that is on
# offer, prices are by the hour, and no instance may be more than 80% requested.
apiVersion: normlb.io/v1alpha1
kind: LoadBalanceProblem
metadata:
  name: instances
spec:
  machines:
    - {name: compute-8, count: 6, allocatable: {cpu: 8, memory: 16Gi}, used: {cpu: 200m, memory: 1Gi}, price: 0.34}
    - {name: general-4, count: 6, allocatable: {cpu: 4, memory: 16Gi}, used: {cpu: 200m, memory: 1Gi}, price: 0.19}
    - {name: general-16, count: 4, allocatable: {cpu: 16, memory: 64Gi}, used: {cpu: 200m, memory: 1Gi}, price: 0.77}
    - {name: memory-8, count: 4, allocatable: {cpu: 8, memory: 64Gi}, used: {cpu: 200m, memory: 1Gi}, price: 0.5}
  jobs:
    - {name: web-0, requests: {cpu: 2, memory: 2Gi}, groups: [web]}
    - {name: web-1, requests: {cpu: 2, memory: 2Gi}, groups: [web]}
    - {name: web-2, requests: {cpu: 2, memory: 2Gi}, groups: [web]}
    - {name: web-3, requests: {cpu: 2, memory: 2Gi}, groups: [web]}
    - {name: api-0, requests: {cpu: 1500m, memory: 3Gi}, groups: [api]}
    - {name: api-1, requests: {cpu: 1500m, memory: 3Gi}, groups: [api]}
    - {name: api-2, requests: {cpu: 1500m, memory: 3Gi}, groups: [api]}
    - {name: db-0, requests: {cpu: 3, memory: 28Gi}, groups: [db]}
    - {name: db-1, requests: {cpu: 3, memory: 28Gi}, groups: [db]}
    - {name: cache-0, requests: {cpu: 500m, memory: 10Gi}, groups: [cache]}
    - {name: cache-1, requests: {cpu: 500m, memory: 10Gi}, groups: [cache]}
    - {name: encoder, requests: {cpu: 6, memory: 4Gi}}
    - {name: search, requests: {cpu: 4, memory: 14Gi}}
    - {name: reports, requests: {cpu: 1, memory: 6Gi}}
    - {name: queue, requests: {cpu: 750m, memory: 2Gi}}
    - {name: mail, requests: {cpu: 250m, memory: 512Mi}}
  spread:
    - {max: 1}  # no two replicas on one instance
  capacity: {target: 0.8}
