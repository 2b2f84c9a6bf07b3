# Tells kustomize that jobsFrom and machinesFrom name ConfigMaps, so that it writes
# a generated ConfigMap's hashed name there.
nameReference:
  - kind: ConfigMap
    version: v1
    fieldSpecs:
      - group: normlb.io
        kind: LoadBalanceProblem
        path: spec/jobsFrom/configMapKeyRef/name
      - group: normlb.io
        kind: LoadBalanceProblem
        path: spec/machinesFrom/configMapKeyRef/name
