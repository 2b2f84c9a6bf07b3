# Builds on unequal runners: finish the whole pipeline as early as possible.
#
# Sizes are minutes. A job's size holds on any runner and is divided by the
# runner's speed. Its sizes name the runners where it differs; a job with sizes
# alone can run nowhere else.
apiVersion: normlb.io/v1alpha1
kind: LoadBalanceProblem
metadata:
  name: builds
spec:
  machines:
    - {name: large, speed: 2}
    - {name: small, count: 3}  # small-0, small-1 and small-2
    - {name: mac}
    - {name: gpu}
  jobs:
    - {name: lint, size: 4}
    - {name: docs, size: 7}
    - {name: unit-api, size: 13}
    - {name: unit-web, size: 11}
    - {name: unit-worker, size: 9}
    - {name: integration, size: 34}
    - {name: migrations, size: 6}
    - {name: browser-tests, size: 26}
    - {name: security-scan, size: 15}
    - {name: android-app, size: 22}
    - {name: server-image, sizes: {large: 8, small: 17}}  # needs Linux
    - {name: ios-app, sizes: {mac: 19}}
    - {name: model-tests, size: 48, sizes: {gpu: 12}}
    - {name: cuda-kernels, sizes: {gpu: 10}}
  norm: {type: Makespan}
  solver:
    workers: 3
