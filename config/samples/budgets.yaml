# Several budgets at once: nightly batch jobs must end within the window, two
# servers that may share a power feed must not both run long, and the hours that
# are paid for have a cap.
#
# Sizes are hours. The objective is the largest share of a budget that is used,
# so at most 1 means that all three hold. The condition TargetMet says so too.
apiVersion: normlb.io/v1alpha1
kind: LoadBalanceProblem
metadata:
  name: budgets
spec:
  machines:
    - {name: compute, count: 2}
    - {name: memory, count: 2}
  jobs:
    - {name: billing, sizes: {compute: 3, memory: 2.5}}
    - {name: search-index, sizes: {compute: 4.5, memory: 2}}
    - {name: thumbnails, sizes: {compute: 1.5, memory: 3}}
    - {name: fraud-model, sizes: {compute: 3.5, memory: 5}}
    - {name: warehouse-load, sizes: {memory: 3.5}}
    - {name: log-rollup, sizes: {compute: 2, memory: 2.5}}
    - {name: graph-ranking, sizes: {compute: 4, memory: 1.5}}
    - {name: backups, size: 2}
    - {name: exports, size: 1}
    - {name: cleanup, size: 0.5}
  norm:
    type: Budgets
    terms:
      - {type: Makespan, budget: 6}        # the window
      - {type: Top, count: 2, budget: 11}  # any two servers
      - {type: Lp, p: 1, budget: 21}       # all hours together
  solver:
    workers: 3
