---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: loadbalancedeals.normlb.io
spec:
  group: normlb.io
  names:
    kind: LoadBalanceDeal
    listKind: LoadBalanceDealList
    plural: loadbalancedeals
    singular: loadbalancedeal
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.problem
      name: Problem
      type: string
    - jsonPath: .spec.round
      name: Round
      type: integer
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: |-
          LoadBalanceDeal is what the workers of one run have found together, and what
          they go on from. The operator writes it, the workers watch it, and it is
          deleted when the run ends.
        properties:
          apiVersion:
            description: |-
              APIVersion defines the versioned schema of this representation of an object.
              Servers should convert recognized schemas to the latest internal value, and
              may reject unrecognized values.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#resources
            type: string
          kind:
            description: |-
              Kind is a string value representing the REST resource this object represents.
              Servers may infer this from the endpoint the client submits requests to.
              Cannot be updated.
              In CamelCase.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#types-kinds
            type: string
          metadata:
            type: object
          spec:
            description: The present round.
            properties:
              present:
                description: The shards that have a pod at work. Their pods share
                  the work of the others.
                items:
                  format: int32
                  type: integer
                maxItems: 256
                type: array
                x-kubernetes-list-type: atomic
              problem:
                description: The name of the LoadBalanceProblem.
                maxLength: 253
                type: string
              report:
                description: The earlier rounds' reports, combined and packed.
                format: byte
                type: string
              round:
                description: The round to work on.
                format: int32
                minimum: 1
                type: integer
            required:
            - problem
            - round
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources: {}
