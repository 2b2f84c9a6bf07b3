# The operator for all namespaces. Set the image named normlb in an overlay.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../crd
  - ../manager
  - ../rbac
labels:
  - pairs:
      app.kubernetes.io/name: normlb
