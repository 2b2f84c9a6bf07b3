# Generated from config/default by "make generate". DO NOT EDIT.
- apiVersion: v1
  kind: Namespace
  metadata:
    name: normlb-system
    labels:
      pod-security.kubernetes.io/enforce: restricted
      app.kubernetes.io/name: normlb
- apiVersion: apiextensions.k8s.io/v1
  kind: CustomResourceDefinition
  metadata:
    name: loadbalancedeals.normlb.io
    labels:
      app.kubernetes.io/name: normlb
    annotations:
      controller-gen.kubebuilder.io/version: v0.23.0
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
                  description: The shards that have a pod at work. Their pods share the work of the others.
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
- apiVersion: apiextensions.k8s.io/v1
  kind: CustomResourceDefinition
  metadata:
    name: loadbalanceproblems.normlb.io
    labels:
      app.kubernetes.io/name: normlb
    annotations:
      controller-gen.kubebuilder.io/version: v0.23.0
  spec:
    group: normlb.io
    names:
      kind: LoadBalanceProblem
      listKind: LoadBalanceProblemList
      plural: loadbalanceproblems
      shortNames:
      - lbp
      singular: loadbalanceproblem
    scope: Namespaced
    versions:
    - additionalPrinterColumns:
      - jsonPath: .status.summary.jobs
        name: Jobs
        type: integer
      - jsonPath: .status.summary.machines
        name: Machines
        type: integer
      - jsonPath: .status.summary.norm
        name: Norm
        type: string
      - jsonPath: .status.summary.objective
        name: Objective
        type: string
      - jsonPath: .status.summary.gap
        name: Gap
        type: string
      - jsonPath: .status.conditions[?(@.type=="Ready")].status
        name: Ready
        type: string
      - jsonPath: .status.conditions[?(@.type=="Ready")].reason
        name: Reason
        priority: 1
        type: string
      - jsonPath: .metadata.creationTimestamp
        name: Age
        type: date
      - jsonPath: .status.summary.cost
        name: Cost
        priority: 1
        type: string
      - jsonPath: .status.conditions[?(@.type=="Ready")].message
        name: Message
        priority: 1
        type: string
      name: v1alpha1
      schema:
        openAPIV3Schema:
          description: |-
            LoadBalanceProblem asks for an assignment of jobs to machines that minimises
            a norm of the machines' loads. Its status holds the assignment and a proof of
            how close to optimal it is.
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
              description: The machines, the jobs and the norm to minimise.
              properties:
                balance:
                  description: |-
                    The resources whose highest share is a machine's load, where the jobs have
                    no sizes. Default: all.
                  items:
                    maxLength: 1024
                    minLength: 1
                    type: string
                  maxItems: 16
                  type: array
                  x-kubernetes-list-type: atomic
                capacity:
                  description: Find the cheapest machines, or the fewest of one entry, that meet a target.
                  properties:
                    machine:
                      description: |-
                        The entry of machines to shrink. Its count is the most that may be used,
                        and its last machines go first. Without it any machine may go, and the
                        cheapest set by price is kept.
                      maxLength: 1024
                      minLength: 1
                      type: string
                    target:
                      description: The largest acceptable objective.
                      minimum: 0
                      type: number
                  required:
                  - target
                  type: object
                distribution:
                  description: |-
                    What a size means. Deterministic (the default): a processing time.
                    Poisson: a rate, and the objective is the expected norm.
                  enum:
                  - Deterministic
                  - Poisson
                  type: string
                job:
                  description: |-
                    Labels and annotations for the Kubernetes Job of the workers, as queues and
                    admission policies need them. An edit has the effect of one to pod.
                  properties:
                    annotations:
                      additionalProperties:
                        type: string
                      description: Annotations to add to the Job.
                      type: object
                    labels:
                      additionalProperties:
                        type: string
                      description: |-
                        Labels to add to the Job. The problem's own labels that begin with
                        kueue.x-k8s.io/ reach it too.
                      type: object
                  type: object
                jobs:
                  description: The jobs, each of which is placed on exactly one machine.
                  items:
                    description: Job is a piece of work that runs on one machine.
                    properties:
                      allowed:
                        description: |-
                          Where the job may run: names of entries of machines, or LABEL=VALUE. Any
                          one is enough. Default: everywhere.
                        items:
                          type: string
                        type: array
                        x-kubernetes-list-type: atomic
                      current:
                        description: The machine that the job runs on today.
                        maxLength: 1024
                        type: string
                      groups:
                        description: The groups that the job belongs to, for spread and moveLimits.
                        items:
                          type: string
                        type: array
                        x-kubernetes-list-type: atomic
                      moveCost:
                        description: |-
                          What moving the job costs, such as its bytes. Among plans of equal value,
                          the one with the cheapest moves is sought. Default: 1.
                        format: int64
                        minimum: 0
                        type: integer
                      name:
                        description: Any text of up to 1,024 bytes, unique among the jobs.
                        maxLength: 1024
                        minLength: 1
                        type: string
                      note:
                        description: Text that the reports show beside the job. It has no effect on the plan.
                        maxLength: 1024
                        type: string
                      pinned:
                        description: Keep the job on its current machine.
                        type: boolean
                      requests:
                        additionalProperties:
                          description: |-
                            Quantity is an amount of a resource, such as 2, 500m or 1Gi. A fraction needs
                            quotes: "0.5".
                          maxLength: 32
                          pattern: ^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$
                          x-kubernetes-int-or-string: true
                        description: |-
                          What the job takes of its machine. The requests on a machine, with used,
                          never exceed allocatable. Where the jobs have no sizes, they make the load.
                        maxProperties: 16
                        type: object
                        x-kubernetes-map-type: atomic
                      size:
                        description: |-
                          The job's size on a machine of speed 1. Without it, a job with sizes runs
                          only where those say.
                        minimum: 0
                        type: number
                      sizes:
                        additionalProperties:
                          type: number
                        description: |-
                          The job's size on particular machines, keyed by machines[].name. It
                          overrides size.
                        type: object
                        x-kubernetes-map-type: atomic
                    required:
                    - name
                    type: object
                  maxItems: 200000
                  minItems: 1
                  type: array
                  x-kubernetes-list-type: atomic
                jobsFrom:
                  description: Tables of jobs in ConfigMaps, instead of jobs. They are read in order.
                  items:
                    description: JobsSource says where one table of jobs or of machines is.
                    properties:
                      configMapKeyRef:
                        description: |-
                          A table, plain or gzipped, in a ConfigMap of the problem's namespace. The
                          ConfigMap must carry the label normlb.io/input: "true".
                        properties:
                          key:
                            description: The key, in the ConfigMap's data or binaryData.
                            maxLength: 253
                            minLength: 1
                            type: string
                          name:
                            description: The ConfigMap's name.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - key
                        - name
                        type: object
                    required:
                    - configMapKeyRef
                    type: object
                  maxItems: 256
                  minItems: 1
                  type: array
                  x-kubernetes-list-type: atomic
                keep:
                  description: Machines that stay among the cheapest machines, even if they hold no job.
                  items:
                    description: Keep makes machines stay, even if they hold no job.
                    properties:
                      machines:
                        description: |-
                          The machines: names of entries of machines or of single machines, or
                          LABEL=VALUE. Any one is enough. Default: all.
                        items:
                          type: string
                        maxItems: 10000
                        type: array
                        x-kubernetes-list-type: atomic
                      min:
                        description: |-
                          How many of them stay at least. Default: all, as with a number that is
                          more than there are.
                        format: int32
                        maximum: 2147483647
                        minimum: 0
                        type: integer
                      per:
                        description: A label of the machines. min then holds for each of its values.
                        maxLength: 1024
                        type: string
                    type: object
                  maxItems: 10000
                  type: array
                  x-kubernetes-list-type: atomic
                loadCost:
                  description: |-
                    A machine's cost as a convex function of its load. The norm then applies to
                    the machines' costs. Not with Poisson.
                  properties:
                    points:
                      description: |-
                        The cost is a line from (0, 0) through these points, by rising load. It
                        never falls, never gets flatter, and goes on with its last slope.
                      items:
                        description: CostPoint is the cost of a machine at one load.
                        properties:
                          cost:
                            description: What the machine costs at that load.
                            minimum: 0
                            type: number
                          load:
                            description: The machine's load.
                            minimum: 0
                            type: number
                        required:
                        - cost
                        - load
                        type: object
                      maxItems: 1000
                      minItems: 1
                      type: array
                      x-kubernetes-list-type: atomic
                    power:
                      description: The cost is the load to this power.
                      minimum: 1
                      type: number
                  type: object
                  x-kubernetes-validations:
                  - message: set exactly one of power and points
                    rule: has(self.power) != has(self.points)
                machines:
                  description: The machines. An entry stands for one machine or for several equal ones.
                  items:
                    description: Machine is one machine, or several equal ones.
                    properties:
                      allocatable:
                        additionalProperties:
                          description: |-
                            Quantity is an amount of a resource, such as 2, 500m or 1Gi. A fraction needs
                            quotes: "0.5".
                          maxLength: 32
                          pattern: ^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$
                          x-kubernetes-int-or-string: true
                        description: Each such machine's resources. A problem has at most 16 resources.
                        maxProperties: 16
                        type: object
                        x-kubernetes-map-type: atomic
                      count:
                        description: How many equal machines, named NAME-0, NAME-1 and so on.
                        format: int32
                        maximum: 10000
                        minimum: 1
                        type: integer
                      labels:
                        additionalProperties:
                          type: string
                        description: Labels for jobs[].allowed, spread[].per, keep and survive.
                        type: object
                        x-kubernetes-map-type: atomic
                      load:
                        description: The load that each such machine carries already; under Poisson, a rate.
                        minimum: 0
                        type: number
                      name:
                        description: |-
                          The entry's name, which sizes, allowed and capacity refer to. It is also
                          the machine's name unless count or names is set.
                        maxLength: 1024
                        minLength: 1
                        type: string
                      names:
                        description: |-
                          The machines' own names, in place of the first numbered ones. count
                          defaults to how many there are.
                        items:
                          maxLength: 1024
                          minLength: 1
                          type: string
                        maxItems: 10000
                        type: array
                        x-kubernetes-list-type: atomic
                      price:
                        description: 'What keeping one such machine costs, for capacity. Default: 1.'
                        minimum: 0
                        type: number
                      speed:
                        description: 'Divides a job''s size, never its sizes. Default: 1.'
                        exclusiveMinimum: true
                        minimum: 0
                        type: number
                      used:
                        additionalProperties:
                          description: |-
                            Quantity is an amount of a resource, such as 2, 500m or 1Gi. A fraction needs
                            quotes: "0.5".
                          maxLength: 32
                          pattern: ^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$
                          x-kubernetes-int-or-string: true
                        description: What is taken of allocatable before any job. It goes with the machine.
                        maxProperties: 16
                        type: object
                        x-kubernetes-map-type: atomic
                    required:
                    - name
                    type: object
                    x-kubernetes-validations:
                    - message: count must be at least the number of names
                      rule: '!has(self.names) || !has(self.count) || size(self.names) <= self.count'
                  maxItems: 10000
                  minItems: 1
                  type: array
                  x-kubernetes-list-type: atomic
                machinesFrom:
                  description: |-
                    Tables of machines in ConfigMaps, instead of machines. They are read in
                    order.
                  items:
                    description: JobsSource says where one table of jobs or of machines is.
                    properties:
                      configMapKeyRef:
                        description: |-
                          A table, plain or gzipped, in a ConfigMap of the problem's namespace. The
                          ConfigMap must carry the label normlb.io/input: "true".
                        properties:
                          key:
                            description: The key, in the ConfigMap's data or binaryData.
                            maxLength: 253
                            minLength: 1
                            type: string
                          name:
                            description: The ConfigMap's name.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            type: string
                        required:
                        - key
                        - name
                        type: object
                    required:
                    - configMapKeyRef
                    type: object
                  maxItems: 256
                  minItems: 1
                  type: array
                  x-kubernetes-list-type: atomic
                maxMoves:
                  description: |-
                    How many jobs may leave their current machine. A job whose machine is
                    gone or barred has to move, and does not count. Default: any number.
                  format: int32
                  maximum: 2147483647
                  minimum: 0
                  type: integer
                moveLimits:
                  description: Limits on what moves cost together, for all jobs or for those of a group.
                  items:
                    description: MoveLimit limits what the moves of some jobs cost together.
                    properties:
                      group:
                        description: |-
                          The group. One that ends in * stands for each group with that prefix.
                          Default: all jobs together.
                        maxLength: 1024
                        type: string
                      max:
                        description: |-
                          The most that the moveCost of the group's moved jobs may add up to. Forced
                          moves are free.
                        format: int64
                        minimum: 0
                        type: integer
                    required:
                    - max
                    type: object
                  maxItems: 10000
                  type: array
                  x-kubernetes-list-type: atomic
                norm:
                  description: 'The function of the machines'' loads to minimise. Default: Makespan.'
                  properties:
                    count:
                      description: |-
                        For Top: how many of the largest loads to add. More than there are
                        machines means all.
                      format: int32
                      maximum: 2147483647
                      minimum: 1
                      type: integer
                    p:
                      description: 'For Lp: the exponent.'
                      minimum: 1
                      type: number
                    terms:
                      description: 'For Budgets and Sum: the norms to combine.'
                      items:
                        description: NormTerm is one norm inside Budgets or Sum.
                        properties:
                          budget:
                            description: 'In Budgets: the value that this term should not exceed.'
                            exclusiveMinimum: true
                            minimum: 0
                            type: number
                          count:
                            description: 'For Top: how many of the largest loads to add.'
                            format: int32
                            maximum: 2147483647
                            minimum: 1
                            type: integer
                          p:
                            description: 'For Lp: the exponent.'
                            minimum: 1
                            type: number
                          type:
                            description: As norm.type, except that terms do not nest.
                            enum:
                            - Makespan
                            - Lp
                            - Top
                            - Ordered
                            type: string
                          weight:
                            description: 'In Sum: this term''s factor. Default: 1.'
                            minimum: 0
                            type: number
                          weights:
                            description: 'For Ordered: non-increasing weights, the first for the largest load.'
                            items:
                              minimum: 0
                              type: number
                            minItems: 1
                            type: array
                            x-kubernetes-list-type: atomic
                        required:
                        - type
                        type: object
                        x-kubernetes-validations:
                        - message: Lp needs p, and no other type takes it
                          rule: has(self.p) == (self.type == 'Lp')
                        - message: Top needs count, and no other type takes it
                          rule: has(self.count) == (self.type == 'Top')
                        - message: Ordered needs weights, and no other type takes them
                          rule: has(self.weights) == (self.type == 'Ordered')
                      maxItems: 1000
                      minItems: 1
                      type: array
                      x-kubernetes-list-type: atomic
                    type:
                      description: |-
                        Makespan: the largest load. Lp: the p-norm. Top: the sum of the count
                        largest loads. Ordered: weights on the sorted loads. Budgets: the largest
                        of term / budget. Sum: the weighted sum of the terms.
                      enum:
                      - Makespan
                      - Lp
                      - Top
                      - Ordered
                      - Budgets
                      - Sum
                      type: string
                    weights:
                      description: |-
                        For Ordered: non-increasing weights, the first for the largest load.
                        Missing ones are 0 and extra ones unused.
                      items:
                        minimum: 0
                        type: number
                      minItems: 1
                      type: array
                      x-kubernetes-list-type: atomic
                  required:
                  - type
                  type: object
                  x-kubernetes-validations:
                  - message: Budgets and Sum need terms, and no other type takes them
                    rule: has(self.terms) == (self.type in ['Budgets', 'Sum'])
                  - message: each term of Budgets needs a budget, and no other term takes one
                    rule: '!has(self.terms) || self.terms.all(t, has(t.budget) == (self.type == ''Budgets''))'
                  - message: only a term of Sum takes a weight
                    rule: '!has(self.terms) || self.type == ''Sum'' || self.terms.all(t, !has(t.weight))'
                  - message: Lp needs p, and no other type takes it
                    rule: has(self.p) == (self.type == 'Lp')
                  - message: Top needs count, and no other type takes it
                    rule: has(self.count) == (self.type == 'Top')
                  - message: Ordered needs weights, and no other type takes them
                    rule: has(self.weights) == (self.type == 'Ordered')
                pod:
                  description: |-
                    Where and with which resources the worker pods run. An edit restarts only
                    an unfinished or stalled run.
                  properties:
                    annotations:
                      additionalProperties:
                        type: string
                      description: |-
                        Annotations to add to the pods. Those by which well-known injectors choose
                        an image, a command or a volume are refused.
                      type: object
                    imagePullSecrets:
                      description: As in a pod's spec.
                      items:
                        description: SecretRef names a Secret in the problem's namespace. Only the kubelet reads it.
                        properties:
                          name:
                            description: The Secret's name.
                            maxLength: 253
                            minLength: 1
                            type: string
                        required:
                        - name
                        type: object
                      maxItems: 64
                      type: array
                      x-kubernetes-list-type: atomic
                    labels:
                      additionalProperties:
                        type: string
                      description: Labels to add to the pods.
                      type: object
                    nodeSelector:
                      additionalProperties:
                        type: string
                      description: As in a pod's spec.
                      type: object
                      x-kubernetes-map-type: atomic
                    priorityClassName:
                      description: As in a pod's spec.
                      maxLength: 253
                      type: string
                    resources:
                      description: |-
                        The worker container's requests and limits. By default it requests a
                        quarter of a CPU, and memory that follows the size of the input.
                      properties:
                        limits:
                          additionalProperties:
                            description: |-
                              Quantity is an amount of a resource, such as 2, 500m or 1Gi. A fraction needs
                              quotes: "0.5".
                            maxLength: 32
                            pattern: ^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$
                            x-kubernetes-int-or-string: true
                          description: What the container may not exceed.
                          type: object
                        requests:
                          additionalProperties:
                            description: |-
                              Quantity is an amount of a resource, such as 2, 500m or 1Gi. A fraction needs
                              quotes: "0.5".
                            maxLength: 32
                            pattern: ^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]{1,2})?$
                            x-kubernetes-int-or-string: true
                          description: 'What the scheduler reserves, such as cpu: 500m or memory: 1Gi.'
                          type: object
                      type: object
                    tolerations:
                      description: As in a pod's spec.
                      items:
                        description: Toleration lets the pods run on nodes with a matching taint.
                        properties:
                          effect:
                            description: The taint's effect. Empty matches every effect.
                            type: string
                          key:
                            description: The taint's key. Empty, with the operator Exists, matches every taint.
                            type: string
                          operator:
                            description: 'How to compare value. Default: Equal.'
                            type: string
                          tolerationSeconds:
                            description: How long a pod stays on a node after a NoExecute taint appears.
                            format: int64
                            type: integer
                          value:
                            description: The taint's value.
                            type: string
                        type: object
                      maxItems: 64
                      type: array
                      x-kubernetes-list-type: atomic
                  type: object
                progressDeadline:
                  description: 'Give up when no worker has reported for this long. Default: 10m.'
                  maxLength: 32
                  type: string
                  x-kubernetes-validations:
                  - message: must be a positive duration such as 90s, 10m or 24h
                    rule: self.matches('^([0-9]+([.][0-9]+)?(ns|us|µs|ms|s|m|h))+$') && duration(self) > duration('0s')
                solver:
                  description: How long and by which algorithm to solve.
                  properties:
                    algorithm:
                      description: |-
                        Auto (the default) uses everything. LPRounding, PTAS and ListScheduling
                        run alone and stop once their guarantee is proven; the last two need
                        identical machines.
                      enum:
                      - Auto
                      - LPRounding
                      - PTAS
                      - ListScheduling
                      type: string
                    effort:
                      description: |-
                        A limit on each worker's counted work, which unlike time is the same on
                        every machine. A unit takes roughly a millisecond of one core. It lifts the
                        default time limit.
                      format: int64
                      minimum: 1
                      type: integer
                    epsilon:
                      description: |-
                        The guarantee to prove first: 2+epsilon on unrelated machines, 1+epsilon
                        on identical ones, always 2 for ListScheduling. Default: 0.1.
                      exclusiveMinimum: true
                      minimum: 0
                      type: number
                    seed:
                      description: |-
                        The seed of the search. With equal seed, effort and workers, one build
                        gives the same result on every complete run. Default: 0.
                      format: int64
                      minimum: 0
                      type: integer
                    targetGap:
                      description: 'Stop once the proven gap is this small. Default: 0.001.'
                      minimum: 0
                      type: number
                    timeLimit:
                      description: |-
                        How long each worker may solve; on the command line, the whole command.
                        Default: 10s, or no limit when effort is set.
                      maxLength: 32
                      type: string
                      x-kubernetes-validations:
                      - message: must be a positive duration such as 90s, 10m or 24h
                        rule: self.matches('^([0-9]+([.][0-9]+)?(ns|us|µs|ms|s|m|h))+$') && duration(self) > duration('0s')
                    workers:
                      description: 'How many pods share the run. Default: 2; on the command line, the cores.'
                      format: int32
                      maximum: 256
                      minimum: 1
                      type: integer
                  type: object
                spread:
                  description: Limits on how many jobs of a group share a machine, a zone or the like.
                  items:
                    description: Spread limits how many jobs of a group share a machine, a zone or the like.
                    properties:
                      group:
                        description: |-
                          The group. One that ends in * stands for each group with that prefix.
                          Default: each group.
                        maxLength: 1024
                        type: string
                      max:
                        description: The most jobs of the group in one such place.
                        format: int32
                        maximum: 2147483647
                        minimum: 1
                        type: integer
                      per:
                        description: |-
                          A label of the machines. Those that share a value of it count together,
                          and one without it counts alone. Default: each machine counts alone.
                        maxLength: 1024
                        type: string
                    required:
                    - max
                    type: object
                  maxItems: 10000
                  type: array
                  x-kubernetes-list-type: atomic
                survive:
                  description: |-
                    Leave the cheapest machines room to lose any one machine, or any one zone or
                    the like. Each job gets a fallback.
                  properties:
                    per:
                      description: |-
                        A label of the machines. Those that share a value of it are lost together,
                        and one without it is lost alone. Default: any one machine is lost.
                      maxLength: 1024
                      type: string
                  type: object
                suspend:
                  description: |-
                    Hold the run: its pods stop, and none start until this is false again.
                    A finished result stays.
                  type: boolean
                targetScope:
                  description: |-
                    Where the target of the cheapest machines holds, under Makespan. AllMachines
                    (the default), or Receivers: only on those that get a job which they do not
                    hold today.
                  enum:
                  - AllMachines
                  - Receivers
                  type: string
                without:
                  description: |-
                    Machines that go: names of single machines or of entries, or LABEL=VALUE.
                    Their jobs must move, pinned ones too, and no rule of keep holds them.
                  items:
                    type: string
                  maxItems: 10000
                  type: array
                  x-kubernetes-list-type: atomic
              type: object
              x-kubernetes-validations:
              - message: set exactly one of machines and machinesFrom
                rule: has(self.machines) != has(self.machinesFrom)
              - message: set exactly one of jobs and jobsFrom
                rule: has(self.jobs) != has(self.jobsFrom)
              - fieldPath: .maxMoves
                message: only the algorithm Auto takes maxMoves
                rule: '!has(self.maxMoves) || !has(self.solver) || !has(self.solver.algorithm) || self.solver.algorithm == ''Auto'''
              - fieldPath: .survive
                message: 'survive is about the cheapest machines: set capacity, without machine'
                rule: '!has(self.survive) || (has(self.capacity) && !has(self.capacity.machine))'
              - fieldPath: .loadCost
                message: Poisson takes no loadCost
                rule: '!has(self.loadCost) || !has(self.distribution) || self.distribution != ''Poisson'''
            status:
              default:
                observedGeneration: -1
              description: The result, or how far the run has got.
              properties:
                assignment:
                  description: |-
                    Every machine with its load and its jobs. With capacity, only those kept,
                    some of which may have no jobs.
                  items:
                    description: MachineAssignment is one machine's part of an assignment.
                    properties:
                      jobs:
                        description: Its jobs by name, in input order.
                        items:
                          type: string
                        type: array
                        x-kubernetes-list-type: atomic
                      load:
                        description: |-
                          The sum of its jobs' sizes and its existing load or, where the jobs have no
                          sizes, its highest share among the resources of balance.
                        type: number
                      machine:
                        description: The machine's name.
                        type: string
                      shares:
                        additionalProperties:
                          type: number
                        description: (used + requests) / allocatable, for each resource that the machine has.
                        type: object
                        x-kubernetes-map-type: atomic
                    required:
                    - load
                    - machine
                    type: object
                  type: array
                  x-kubernetes-list-type: atomic
                capacity:
                  description: The answer to spec.capacity.
                  properties:
                    atLeast:
                      description: |-
                        Fewer machines than this are proven not to meet the target. It is 0 for the
                        cheapest machines, whose bound is costAtLeast.
                      format: int32
                      type: integer
                    cost:
                      description: |-
                        The price of the machines kept. It and the fields below answer a capacity
                        without machine.
                      type: number
                    costAtLeast:
                      description: A price that no plan beats. Absent if the target was not met.
                      type: number
                    count:
                      description: The fewest machines found to meet the target. Absent if none was found.
                      format: int32
                      type: integer
                    currentCost:
                      description: |-
                        The price of the machines that hold a job today, and of those that a rule
                        of keep without a min names. For a snapshot, that of all its nodes.
                      type: number
                    machines:
                      description: |-
                        How many machines of each entry are kept. Where the object has no room for
                        that, only normlb get shows it.
                      items:
                        description: KeptMachines says how many machines of one entry a plan keeps.
                        properties:
                          count:
                            description: How many of its machines are kept.
                            format: int32
                            type: integer
                          name:
                            description: The entry's name.
                            type: string
                        required:
                        - count
                        - name
                        type: object
                      type: array
                      x-kubernetes-list-type: atomic
                    points:
                      description: The counts that were tried, in increasing order.
                      items:
                        description: CapacityPoint is what is known about one number of machines.
                        properties:
                          count:
                            description: The number of machines of the entry.
                            format: int32
                            type: integer
                          lowerBound:
                            description: A value that no assignment to that many beats.
                            type: number
                          objective:
                            description: The best objective found with that many.
                            type: number
                        required:
                        - count
                        - lowerBound
                        - objective
                        type: object
                      type: array
                      x-kubernetes-list-type: atomic
                  required:
                  - atLeast
                  type: object
                certificate:
                  description: What lets normlb verify re-derive a lower bound with no solver.
                  format: byte
                  type: string
                completionTime:
                  description: When the result was found.
                  format: date-time
                  type: string
                conditions:
                  description: |-
                    Ready, Reconciling and Stalled, as kstatus reads them, and TargetMet with
                    Budgets or capacity.
                  items:
                    description: Condition contains details for one aspect of the current state of this API Resource.
                    properties:
                      lastTransitionTime:
                        description: |-
                          lastTransitionTime is the last time the condition transitioned from one status to another.
                          This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                        format: date-time
                        type: string
                      message:
                        description: |-
                          message is a human readable message indicating details about the transition.
                          This may be an empty string.
                        maxLength: 32768
                        type: string
                      observedGeneration:
                        description: |-
                          observedGeneration represents the .metadata.generation that the condition was set based upon.
                          For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date
                          with respect to the current state of the instance.
                        format: int64
                        minimum: 0
                        type: integer
                      reason:
                        description: |-
                          reason contains a programmatic identifier indicating the reason for the condition's last transition.
                          Producers of specific condition types may define expected values and meanings for this field,
                          and whether the values are considered a guaranteed API.
                          The value should be a CamelCase string.
                          This field may not be empty.
                        maxLength: 1024
                        minLength: 1
                        pattern: ^[A-Za-z]([A-Za-z0-9_,:]*[A-Za-z0-9_])?$
                        type: string
                      status:
                        description: status of the condition, one of True, False, Unknown.
                        enum:
                        - "True"
                        - "False"
                        - Unknown
                        type: string
                      type:
                        description: type of condition in CamelCase or in foo.example.com/CamelCase.
                        maxLength: 316
                        pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])$
                        type: string
                    required:
                    - lastTransitionTime
                    - message
                    - reason
                    - status
                    - type
                    type: object
                  type: array
                  x-kubernetes-list-map-keys:
                  - type
                  x-kubernetes-list-type: map
                currentObjective:
                  description: The objective if every job stayed on its current machine, where all can.
                  type: number
                forcedMoves:
                  description: |-
                    How many jobs have to leave their current machine, since it is gone or
                    barred.
                  format: int32
                  type: integer
                gap:
                  description: |-
                    objective / lowerBound - 1: the most by which the objective can exceed
                    the optimum. For the cheapest machines, it is cost / costAtLeast - 1.
                  type: number
                guaranteeMet:
                  description: Whether the gap proves the guarantee of solver.epsilon.
                  type: boolean
                guesses:
                  description: How far the search over guess vectors got.
                  properties:
                    open:
                      description: Boxes left to search.
                      format: int64
                      type: integer
                    pruned:
                      description: Boxes proven to hold no better assignment.
                      format: int64
                      type: integer
                    solved:
                      description: Boxes whose linear program was solved.
                      format: int64
                      type: integer
                  required:
                  - open
                  - pruned
                  - solved
                  type: object
                history:
                  description: How the objective fell and the bound rose during the run, in up to 32 points.
                  items:
                    description: |-
                      HistoryPoint is what was known at one moment of a run. For the cheapest
                      machines, its objective and bound are costs.
                    properties:
                      at:
                        description: With solver.effort, the effort that each worker had spent. Else seconds.
                        type: number
                      lowerBound:
                        description: The bound proven by then.
                        type: number
                      objective:
                        description: The best objective found by then.
                        type: number
                    required:
                    - at
                    - lowerBound
                    - objective
                    type: object
                  type: array
                  x-kubernetes-list-type: atomic
                inputDigest:
                  description: The digest of the input that this status answers.
                  type: string
                lastHandledRequestedAt:
                  description: The value of the annotation normlb.io/requested-at that this status answers.
                  type: string
                lowerBound:
                  description: A value that no assignment beats.
                  type: number
                moveCost:
                  description: What the moves by choice cost together.
                  format: int64
                  type: integer
                moves:
                  description: How many jobs leave their current machine by choice.
                  format: int32
                  type: integer
                noPlan:
                  description: |-
                    Only where no plan was found that keeps all limits: why not. There is then
                    no objective, and the problem is never Ready.
                  properties:
                    message:
                      description: The cause in words, where there is a plain one, and how many jobs are left.
                      type: string
                    reason:
                      description: Infeasible where it is proven that there is no plan, and else NotFound.
                      type: string
                  required:
                  - message
                  - reason
                  type: object
                objective:
                  description: The assignment's value. During a run, the best so far.
                  type: number
                objectiveError:
                  description: |-
                    Only where the objective had to be sampled: the half-width of its 99%
                    interval.
                  type: number
                observedGeneration:
                  description: |-
                    The generation of the spec that this status describes; -1 until the
                    operator has seen the problem.
                  format: int64
                  type: integer
                packedAssignment:
                  description: |-
                    Takes the place of assignment where that would not fit in the object.
                    normlb get reads both forms.
                  format: byte
                  type: string
                run:
                  description: The run on the cluster that this status comes from.
                  properties:
                    failed:
                      description: How many workers have failed for good, or had their report rejected.
                      format: int32
                      type: integer
                    finished:
                      description: How many workers have given their final report.
                      format: int32
                      type: integer
                    id:
                      description: |-
                        A digest of the problem's UID, its input, the fields that affect the
                        result, and the annotation normlb.io/requested-at.
                      type: string
                    job:
                      description: |-
                        The name of the run's Job, which is deleted when the run ends. It also
                        depends on spec.pod.
                      type: string
                    startTime:
                      description: When the run started.
                      format: date-time
                      type: string
                    workers:
                      description: How many workers share the run.
                      format: int32
                      type: integer
                  required:
                  - id
                  type: object
                savedInput:
                  description: |-
                    Only in what normlb solve and normlb get print: the jobs and machines that
                    the spec does not list, so that the file alone serves show, verify and apply.
                  properties:
                    jobs:
                      description: The jobs, unless spec.jobs lists them.
                      format: byte
                      type: string
                    machines:
                      description: The machines, unless spec.machines lists them.
                      format: byte
                      type: string
                  type: object
                stopReason:
                  description: Why the run ended.
                  enum:
                  - Optimal
                  - TargetGap
                  - GuaranteeMet
                  - TimeLimit
                  - EffortLimit
                  - Interrupted
                  - Exhausted
                  type: string
                summary:
                  description: The problem and its result in short, rounded for reading.
                  properties:
                    cost:
                      description: The price of the machines kept, rounded.
                      type: string
                    gap:
                      description: The gap as a percentage, rounded up.
                      type: string
                    jobs:
                      description: How many jobs there are.
                      format: int32
                      type: integer
                    machines:
                      description: How many machines there are.
                      format: int32
                      type: integer
                    norm:
                      description: The norm in short, such as top:3.
                      type: string
                    objective:
                      description: The objective, rounded.
                      type: string
                    unplaced:
                      description: How many jobs have no machine.
                      format: int32
                      type: integer
                  type: object
                survival:
                  description: The answer to spec.survive.
                  properties:
                    exposed:
                      description: |-
                        The jobs for which no fallback was found. TargetMet is then false. Beside a
                        packedAssignment, only the first are listed.
                      items:
                        description: ExposedJob is a job that has nowhere to go when its machine is lost.
                        properties:
                          job:
                            description: The job's name.
                            type: string
                          reason:
                            description: What keeps it from having a fallback, in words.
                            type: string
                        required:
                        - job
                        - reason
                        type: object
                      type: array
                      x-kubernetes-list-type: atomic
                    fallback:
                      description: |-
                        The jobs that fall back on each machine. Beside a packedAssignment, they are
                        packed with it. A job that may run in one domain only needs no fallback.
                      items:
                        description: Fallback holds the jobs that go to one machine when their own is lost.
                        properties:
                          jobs:
                            description: The jobs by name, in input order.
                            items:
                              type: string
                            type: array
                            x-kubernetes-list-type: atomic
                          machine:
                            description: The machine's name.
                            type: string
                        required:
                        - jobs
                        - machine
                        type: object
                      type: array
                      x-kubernetes-list-type: atomic
                  type: object
                unplaced:
                  description: |-
                    With noPlan, the jobs that have no machine. The others keep all
                    limits. Beside a packedAssignment, only the first are listed.
                  items:
                    description: UnplacedJob is a job for which no machine was found.
                    properties:
                      job:
                        description: The job's name.
                        type: string
                      reason:
                        description: What keeps it out, in words.
                        type: string
                    required:
                    - job
                    - reason
                    type: object
                  type: array
                  x-kubernetes-list-type: atomic
                warnings:
                  description: What is worth knowing about the input, though it did not stop the run.
                  items:
                    type: string
                  type: array
                  x-kubernetes-list-type: atomic
              type: object
          required:
          - spec
          type: object
      served: true
      storage: true
      subresources:
        status: {}
- apiVersion: apiextensions.k8s.io/v1
  kind: CustomResourceDefinition
  metadata:
    name: loadbalanceshards.normlb.io
    labels:
      app.kubernetes.io/name: normlb
    annotations:
      controller-gen.kubebuilder.io/version: v0.23.0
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
                  description: The shard's place in the plan, and its pod's completion index.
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
                  description: The problem's status.run.id. A worker solves only input with this digest.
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
                  description: How much of the time limit the shard's pods have used. The next pod gets the rest.
                  format: int64
                  type: integer
                heartbeat:
                  description: Rises with each write, so that a worker with no news still shows life.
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
                  description: The round of the LoadBalanceDeal that the report goes on from.
                  format: int32
                  type: integer
                roundFinished:
                  description: With spec.rounds, whether the report is the last of its round.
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
- apiVersion: v1
  kind: ServiceAccount
  metadata:
    name: normlb-manager
    namespace: normlb-system
    labels:
      app.kubernetes.io/name: normlb
- # What the manager needs where it runs, whichever namespaces it watches.
  apiVersion: rbac.authorization.k8s.io/v1
  kind: Role
  metadata:
    name: normlb-manager-self
    namespace: normlb-system
    labels:
      app.kubernetes.io/name: normlb
  rules:
  # Leader election.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create, get, update]
  - apiGroups: [""]
    resources: [events]
    verbs: [create, patch]
  # Its own pod tells it which image the workers run.
  - apiGroups: [""]
    resources: [pods]
    verbs: [get]
- apiVersion: rbac.authorization.k8s.io/v1
  kind: ClusterRole
  metadata:
    name: normlb-editor
    labels:
      rbac.authorization.k8s.io/aggregate-to-edit: "true"
      app.kubernetes.io/name: normlb
  rules:
  - apiGroups: [normlb.io]
    resources: [loadbalanceproblems]
    verbs: [create, delete, deletecollection, get, list, patch, update, watch]
  - apiGroups: [normlb.io]
    resources: [loadbalanceshards, loadbalancedeals]
    verbs: [get, list, watch]
- apiVersion: rbac.authorization.k8s.io/v1
  kind: ClusterRole
  metadata:
    name: normlb-manager
    labels:
      app.kubernetes.io/name: normlb
  rules:
  - apiGroups:
    - ""
    resources:
    - configmaps
    verbs:
    - get
    - list
    - watch
  - apiGroups:
    - ""
    resources:
    - events
    verbs:
    - list
  - apiGroups:
    - ""
    resources:
    - pods
    verbs:
    - delete
    - list
    - watch
  - apiGroups:
    - ""
    resources:
    - pods/status
    verbs:
    - patch
  - apiGroups:
    - ""
    resources:
    - serviceaccounts
    verbs:
    - create
    - delete
    - get
    - list
    - watch
  - apiGroups:
    - batch
    resources:
    - jobs
    verbs:
    - create
    - delete
    - get
    - list
    - watch
  - apiGroups:
    - events.k8s.io
    resources:
    - events
    verbs:
    - create
    - patch
  - apiGroups:
    - normlb.io
    resources:
    - loadbalancedeals
    verbs:
    - create
    - delete
    - get
    - list
    - update
    - watch
  - apiGroups:
    - normlb.io
    resources:
    - loadbalanceproblems
    verbs:
    - get
    - list
    - watch
  - apiGroups:
    - normlb.io
    resources:
    - loadbalanceproblems/finalizers
    - loadbalanceshards/status
    verbs:
    - update
  - apiGroups:
    - normlb.io
    resources:
    - loadbalanceproblems/status
    verbs:
    - patch
  - apiGroups:
    - normlb.io
    resources:
    - loadbalanceshards
    verbs:
    - create
    - delete
    - get
    - list
    - watch
  - apiGroups:
    - rbac.authorization.k8s.io
    resources:
    - rolebindings
    verbs:
    - create
    - delete
    - get
    - list
    - watch
  - apiGroups:
    - rbac.authorization.k8s.io
    resources:
    - roles
    verbs:
    - create
    - delete
    - get
    - list
    - update
    - watch
- # Roles for people. They also join the built-in roles view, edit and admin.
  apiVersion: rbac.authorization.k8s.io/v1
  kind: ClusterRole
  metadata:
    name: normlb-viewer
    labels:
      rbac.authorization.k8s.io/aggregate-to-view: "true"
      app.kubernetes.io/name: normlb
  rules:
  - apiGroups: [normlb.io]
    resources: [loadbalanceproblems, loadbalanceshards, loadbalancedeals]
    verbs: [get, list, watch]
- apiVersion: rbac.authorization.k8s.io/v1
  kind: RoleBinding
  metadata:
    name: normlb-manager-self
    namespace: normlb-system
    labels:
      app.kubernetes.io/name: normlb
  roleRef:
    apiGroup: rbac.authorization.k8s.io
    kind: Role
    name: normlb-manager-self
  subjects:
  - kind: ServiceAccount
    name: normlb-manager
    namespace: normlb-system
- apiVersion: rbac.authorization.k8s.io/v1
  kind: ClusterRoleBinding
  metadata:
    name: normlb-manager
    labels:
      app.kubernetes.io/name: normlb
  roleRef:
    apiGroup: rbac.authorization.k8s.io
    kind: ClusterRole
    name: normlb-manager
  subjects:
  - kind: ServiceAccount
    name: normlb-manager
    namespace: normlb-system
- apiVersion: v1
  kind: Service
  metadata:
    name: normlb-metrics
    namespace: normlb-system
    labels:
      app.kubernetes.io/name: normlb
  spec:
    selector:
      app.kubernetes.io/name: normlb
      app.kubernetes.io/component: manager
    ports:
    - name: metrics
      port: 8080
      targetPort: metrics
- apiVersion: apps/v1
  kind: Deployment
  metadata:
    name: normlb-manager
    namespace: normlb-system
    labels:
      app.kubernetes.io/name: normlb
  spec:
    replicas: 1
    selector:
      matchLabels:
        app.kubernetes.io/name: normlb
        app.kubernetes.io/component: manager
    template:
      metadata:
        labels:
          app.kubernetes.io/name: normlb
          app.kubernetes.io/component: manager
      spec:
        serviceAccountName: normlb-manager
        # "make dist" adds the image's architecture.
        nodeSelector:
          kubernetes.io/os: linux
        securityContext:
          runAsNonRoot: true
          seccompProfile:
            type: RuntimeDefault
        containers:
        - name: manager
          image: normlb
          args:
          - manager
          - --leader-elect
          env:
          - name: POD_NAME
            valueFrom:
              fieldRef:
                fieldPath: metadata.name
          - name: POD_NAMESPACE
            valueFrom:
              fieldRef:
                fieldPath: metadata.namespace
          - name: MEMORY_LIMIT
            valueFrom:
              resourceFieldRef:
                resource: limits.memory
                divisor: "1"
          ports:
          - name: metrics
            containerPort: 8080
          - name: health
            containerPort: 8081
          livenessProbe:
            httpGet:
              path: /healthz
              port: health
            periodSeconds: 20
            timeoutSeconds: 5
          readinessProbe:
            httpGet:
              path: /readyz
              port: health
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests:
              cpu: 100m
              memory: 128Mi
            limits:
              # Room for inputs at the limit of 20 million sizes.
              memory: 2Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
