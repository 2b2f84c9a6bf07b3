# Poisson request rates on replicas: place tenants so that the busiest two
# replicas see as few requests as possible in an average second.
#
# Sizes are requests a second. Requests arrive at random, so the objective is
# the expected norm, which is above the norm of the mean rates.
apiVersion: normlb.io/v1alpha1
kind: LoadBalanceProblem
metadata:
  name: replicas
spec:
  distribution: Poisson
  machines:
    - {name: primary, load: 12}  # takes the writes already
    - {name: replica, count: 3}
  jobs:
    - {name: storefront, size: 31}
    - {name: search, size: 24}
    - {name: checkout, sizes: {primary: 9}}  # must read its own writes
    - {name: catalogue, size: 18}
    - {name: reviews, size: 14}
    - {name: recommendations, size: 13}
    - {name: inventory, size: 11}
    - {name: accounts, size: 8}
    - {name: shipping, size: 6.5}
    - {name: reports, sizes: {replica: 5}}
    - {name: support, size: 2.5}
    - {name: audit, size: 1}
  norm: {type: Top, count: 2}
  solver:
    workers: 3
