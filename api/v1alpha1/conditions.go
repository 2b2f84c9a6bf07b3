package v1alpha1

// The types of a problem's conditions.
const (
	// ConditionReady is true when the status holds a result for the current spec.
	ConditionReady = "Ready"
	// ConditionReconciling is present while a result is on its way.
	ConditionReconciling = "Reconciling"
	// ConditionStalled is present when no result will come until someone acts.
	ConditionStalled = "Stalled"
	// ConditionTargetMet says whether a result meets its budgets or its
	// capacity target.
	ConditionTargetMet = "TargetMet"
)

// The reasons of a true Ready condition.
const (
	// ReasonSolved means that the run ended as planned.
	ReasonSolved = "Solved"
	// ReasonWorkersLost means that the result stands without some workers' part.
	ReasonWorkersLost = "WorkersLost"
)

// The reasons of the TargetMet condition. The last two are also those of Stalled
// and of a false Ready where jobs are unplaced: the target is then to keep all
// limits.
const (
	// ReasonMet means that the assignment meets the target.
	ReasonMet = "Met"
	// ReasonInfeasible means that no assignment meets the target.
	ReasonInfeasible = "Infeasible"
	// ReasonNotFound means that no assignment that meets the target was found,
	// though one may exist.
	ReasonNotFound = "NotFound"
)

// The reasons of a problem that has no result yet. Ready and either
// Reconciling or Stalled carry the same one.
const (
	// ReasonSolving means that the workers are starting or running.
	ReasonSolving = "Solving"
	// ReasonQueued means that someone else has suspended the run's Job or gated
	// its pods, as a queue does until it admits them.
	ReasonQueued = "Queued"
	// ReasonSuspended means that spec.suspend holds the run.
	ReasonSuspended = "Suspended"
	// ReasonInputNotFound means that a ConfigMap of jobsFrom or machinesFrom is
	// missing or lacks the input label.
	ReasonInputNotFound = "InputNotFound"
	// ReasonInvalidSpec means that the spec or a table is wrong, or past a limit.
	ReasonInvalidSpec = "InvalidSpec"
	// ReasonTooLarge means that the object has no room for a result.
	ReasonTooLarge = "TooLarge"
	// ReasonCreateFailed means that the API server refuses the run's pods or
	// other objects, as a quota or an admission policy does.
	ReasonCreateFailed = "CreateFailed"
	// ReasonUnschedulable means that no node takes a worker.
	ReasonUnschedulable = "Unschedulable"
	// ReasonImagePullFailed means that a worker's image cannot be pulled.
	ReasonImagePullFailed = "ImagePullFailed"
	// ReasonRequestFailed means that a request of the operator's to the API
	// server fails. It is retried.
	ReasonRequestFailed = "RequestFailed"
	// ReasonWorkersFailed means that every worker has failed for good.
	ReasonWorkersFailed = "WorkersFailed"
	// ReasonProgressDeadlineExceeded means that no worker reported in time, and
	// no other cause is known.
	ReasonProgressDeadlineExceeded = "ProgressDeadlineExceeded"
)
