apiVersion: v1
kind: Namespace
metadata:
  name: normlb-system
  labels:
    pod-security.kubernetes.io/enforce: restricted
