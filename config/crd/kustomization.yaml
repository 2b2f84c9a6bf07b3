apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - bases/normlb.io_loadbalancedeals.yaml
  - bases/normlb.io_loadbalanceproblems.yaml
  - bases/normlb.io_loadbalanceshards.yaml
