apiVersion: v1
kind: ServiceAccount
metadata:
  name: normlb-manager
  namespace: normlb-system
