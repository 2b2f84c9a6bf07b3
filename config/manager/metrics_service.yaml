apiVersion: v1
kind: Service
metadata:
  name: normlb-metrics
  namespace: normlb-system
spec:
  selector:
    app.kubernetes.io/name: normlb
    app.kubernetes.io/component: manager
  ports:
    - name: metrics
      port: 8080
      targetPort: metrics
