# What "helm template" might print for a pull request: one new service.
apiVersion: v1
kind: Service
metadata: {namespace: shop, name: search}
spec:
  selector: {app: search}
  ports: [{port: 80}]
---
apiVersion: apps/v1
kind: Deployment
metadata: {namespace: shop, name: search}
spec:
  replicas: 3
  selector: {matchLabels: {app: search}}
  template:
    metadata: {labels: {app: search}}
    spec:
      containers: [{name: main, image: example, resources: {requests: {cpu: 2, memory: 6Gi}}}]
