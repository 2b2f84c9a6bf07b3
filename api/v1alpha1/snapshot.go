package v1alpha1

// The annotations of a problem that normlb snapshot has made.
const (
	// SnapshotAnnotation marks a snapshot, and holds as JSON the options that it was taken with.
	SnapshotAnnotation = "normlb.io/snapshot"
	// ClusterAnnotation holds the UID of the cluster's namespace kube-system, if that could be read.
	ClusterAnnotation = "normlb.io/cluster"
	// PoolLabelAnnotation lists, with commas between, the labels that name node pools. A machine's
	// pool is the value of the first that it has.
	PoolLabelAnnotation = "normlb.io/pool-label"
	// LeftOutAnnotation holds the pods that need a node and are no jobs, as the JSON
	// {"count": N, "pods": [{"name": "NAMESPACE/POD", "reason": "..."}]}. Only the first are listed.
	LeftOutAnnotation = "normlb.io/left-out"
)

// The labels that a snapshot gives to machines.
const (
	// NewMachineLabel is "true" on machines from a catalogue, which do not exist yet.
	NewMachineLabel = "normlb.io/new"
	// KeptLabel says why a node has to stay.
	KeptLabel = "normlb.io/kept"
)

// MoveCostAnnotation is how a pod gives the moveCost of its job in a snapshot.
const MoveCostAnnotation = "normlb.io/move-cost"

// WorkloadGroupPrefix starts the group of a snapshot's job that names its workload, as in
// "workload:NAMESPACE/Deployment/NAME".
const WorkloadGroupPrefix = "workload:"
