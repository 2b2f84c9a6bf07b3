# Three copies of each shard in three zones, on disks that must not fill, with the
# busiest server as idle as possible.
#
# Sizes are queries a second, and make the load. The disk only limits.
apiVersion: normlb.io/v1alpha1
kind: LoadBalanceProblem
metadata:
  name: shards
spec:
  machines:
    - {name: a, count: 2, allocatable: {disk: 1000G}, labels: {zone: a}}
    - {name: b, count: 2, allocatable: {disk: 1000G}, labels: {zone: b}}
    - {name: c, count: 2, allocatable: {disk: 1000G}, labels: {zone: c}}
  jobs:  # a primary takes the writes too
    - {name: orders-primary, size: 900, requests: {disk: 450G}, groups: [orders]}
    - {name: orders-1, size: 400, requests: {disk: 450G}, groups: [orders]}
    - {name: orders-2, size: 400, requests: {disk: 450G}, groups: [orders]}
    - {name: users-primary, size: 700, requests: {disk: 200G}, groups: [users]}
    - {name: users-1, size: 350, requests: {disk: 200G}, groups: [users]}
    - {name: users-2, size: 350, requests: {disk: 200G}, groups: [users]}
    - {name: logs-primary, size: 300, requests: {disk: 650G}, groups: [logs]}
    - {name: logs-1, size: 50, requests: {disk: 650G}, groups: [logs]}
    - {name: logs-2, size: 50, requests: {disk: 650G}, groups: [logs]}
    - {name: media-primary, size: 200, requests: {disk: 400G}, groups: [media]}
    - {name: media-1, size: 120, requests: {disk: 400G}, groups: [media]}
    - {name: media-2, size: 120, requests: {disk: 400G}, groups: [media]}
  spread:
    - {per: zone, max: 1}
