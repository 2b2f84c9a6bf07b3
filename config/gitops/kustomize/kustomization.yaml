# A component that lets configMapGenerator feed jobsFrom and machinesFrom.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
configurations:
  - name_reference.yaml
