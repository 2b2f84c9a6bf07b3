# The image of the manager and its workers. "make dist" sets it in the packaged chart.
image:
  repository: ""
  tag: ""
  # The kubernetes.io/arch of the manager's node. Empty means any, for an image that has several.
  architecture: ""
  pullPolicy: IfNotPresent
# For the manager only. A problem names its workers' secrets in spec.pod.imagePullSecrets.
imagePullSecrets: []
# One manager leads, and any others stand by.
replicas: 1
# Merged over the manager's default requests and limits.
resources: {}
nodeSelector: {}
tolerations: []
# The kubernetes.io/arch of the workers' nodes, or "any". Empty means that of the manager's node.
workerArchitecture: ""
# Further labels and annotations that a problem may not put on its pods or Job. A * stands for any text.
denyKeys: []
# Exceptions to denyKeys, and to the refused keys of well-known injectors.
allowKeys: []
# Confines the manager to one namespace, with a Role. Empty means all namespaces.
watchNamespace: ""
metrics:
  # Serves Prometheus metrics, behind the Service normlb-metrics.
  enabled: true
  port: 8080
# The CRDs and the viewer and editor roles, of which a cluster has one set. They outlive the release.
# Turn this off in a release that must not install or upgrade them.
sharedResources: true
# The admission policies that let "normlb apply" send each pod to its node. They need Kubernetes 1.36,
# and a cluster has one set. The operator does not use them, and gains no rights.
steering: false
