# Tells kustomize that jobsFrom names ConfigMaps, so that it writes a generated
# ConfigMap's hashed name there.
nameReference:
  - kind: ConfigMap
    version: v1
    fieldSpecs:
      - group: normlb.io
        kind: LoadBalanceProblem
        path: spec/jobsFrom/configMapKeyRef/name
