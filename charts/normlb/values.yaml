# The image of the manager and its workers. "make dist" sets it in the packaged chart.
image:
  repository: ""
  tag: ""
  pullPolicy: IfNotPresent
# For the manager only. A problem names its workers' secrets in spec.pod.imagePullSecrets.
imagePullSecrets: []
# One manager leads, and any others stand by.
replicas: 1
# Merged over the manager's default requests and limits.
resources: {}
nodeSelector: {}
tolerations: []
# Confines the manager to one namespace, with a Role. Empty means all namespaces.
watchNamespace: ""
metrics:
  # Serves Prometheus metrics, behind the Service normlb-metrics.
  enabled: true
  port: 8080
# The CRDs and the viewer and editor roles, of which a cluster has one set.
# Turn this off in every release but one.
sharedResources: true
