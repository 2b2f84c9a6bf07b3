---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: loadbalanceshards.normlb.io
spec:
  group: normlb.io
  names:
    kind: LoadBalanceShard
    listKind: LoadBalanceShardList
    plural: loadbalanceshards
    singular: loadbalanceshard
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.problem
      name: Problem
      type: string
    - jsonPath: .spec.index
      name: Index
      type: integer
    - jsonPath: .status.objective
      name: Objective
      type: string
    - jsonPath: .status.lowerBound
      name: Bound
      type: string
    - jsonPath: .status.stopReason
      name: Stopped
      type: string
    - jsonPath: .status.round
      name: Round
      type: integer
    - jsonPath: .status.task
      name: Task
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.pod
      name: Pod
      priority: 1
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: |-
          LoadBalanceShard is one worker's part of a run. The operator creates it, the
          worker reports in its status, and it is deleted when the run ends.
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
            description: The worker's task.
            properties:
              boxes:
                description: The boxes of guess vectors to search, packed.
                format: byte
                type: string
              index:
                description: The shard's place in the plan, and its pod's completion
                  index.
                format: int32
                maximum: 255
                minimum: 0
                type: integer
              problem:
                description: The name of the LoadBalanceProblem.
                maxLength: 253
                type: string
              rounds:
                description: |-
                  Into how many rounds the run's effort is divided. With more than one, any pod
                  of the run may do this shard's part of a round.
                format: int32
                minimum: 0
                type: integer
              run:
                description: The problem's status.run.id. A worker solves only input
                  with this digest.
                maxLength: 64
                type: string
              seed:
                description: |-
                  The seed of the shard's search: 64 bits in decimal, which a JSON number
                  cannot hold.
                maxLength: 20
                type: string
            required:
            - index
            - problem
            - run
            - seed
            type: object
          status:
            description: The worker's latest report.
            properties:
              elapsedMilliseconds:
                description: How much of the time limit the shard's pods have used.
                  The next pod gets the rest.
                format: int64
                type: integer
              heartbeat:
                description: Rises with each write, so that a worker with no news
                  still shows life.
                format: int64
                type: integer
              lowerBound:
                description: The shard's lower bound, rounded.
                maxLength: 32
                type: string
              objective:
                description: The shard's best objective, rounded.
                maxLength: 32
                type: string
              pod:
                description: The pod that reported.
                maxLength: 253
                type: string
              report:
                description: The best assignment and its proof, packed.
                format: byte
                type: string
              round:
                description: The round of the LoadBalanceDeal that the report goes
                  on from.
                format: int32
                type: integer
              roundFinished:
                description: With spec.rounds, whether the report is the last of its
                  round.
                type: boolean
              stopReason:
                description: Why the worker stopped. Absent while it runs.
                enum:
                - Optimal
                - TargetGap
                - GuaranteeMet
                - TimeLimit
                - EffortLimit
                - Interrupted
                - Exhausted
                type: string
              task:
                description: What the worker is working on, in words.
                maxLength: 128
                type: string
            type: object
        required:
        - spec
        type: object
    served: true
    storage: true
    subresources:
      status: {}
