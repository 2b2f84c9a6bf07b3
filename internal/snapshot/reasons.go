package snapshot

// reason is why a pod is left out, pinned or restricted, or what is special about a node.
type reason int

const (
	none reason = iota

	terminating
	gated
	homeless
	lost

	noController
	annotated
	chosen
	oneShot
	localData
	resized
	otherScheduler
	ignoresCordon
	restarting
	disruptionBudget
	staticPod
	namesNode
	fillsEveryNode

	nominee
	resourceClaim
	gang
	rareResource
	otherVolume
	sharedVolume
	unknownVolume
	unknownNamespaces
	unreadableRule
	crowded
	severalSpreads
	spreadByOthers
	anchor
	nowhereToGo
	wantedRoom

	followsAnchor
	allApart
	divided
	skewCapped
	keepsDomain
	keepsPlatform
	preference
	closedForWaiting
	cutShort

	losesScratch
	badMoveCost
	newVolume
	noRequests
	noUsage

	addedWorkload
	replacedWorkload

	overfullNode
	keptNode
	goingNode
	virtualNode

	reasons
	// lastWish ends the reasons that are the cluster's own. Those after it, up to lastRestriction, make
	// the problem stricter.
	lastWish, lastRestriction = fillsEveryNode, cutShort
)

// leavesOtherNodes reports whether it is known where else a pod could run that is pinned for this reason.
func (why reason) leavesOtherNodes() bool { return why < staticPod || why >= anchor }

// explanations have a notice, which takes a number as in "3 pods", and a note for one pod.
var explanations = [reasons]struct{ notice, note string }{
	terminating: {"left out %s being deleted", ""},
	gated:       {"left out %s held by a scheduling gate", "a scheduling gate holds it"},
	homeless:    {"left out %s waiting for a node, which no node is sure to take", "no node is sure to take it"},
	lost:        {"left out %s that cannot leave a dead node", "its node is dead, and it cannot move"},

	noController:     {"pinned %s with no controller", "it has no controller to replace it"},
	annotated:        {"pinned %s marked do-not-disrupt, or not safe-to-evict", "it is marked do-not-disrupt, or not safe-to-evict"},
	chosen:           {"pinned %s by --pin", "--pin selects it"},
	oneShot:          {"pinned %s whose work would be lost, as a Job's is", "it does not restart, so its work would be lost"},
	localData:        {"pinned %s with a writable hostPath", "it may have data in a hostPath"},
	resized:          {"pinned %s resized in place", "it was resized in place, so its replacement may not fit"},
	otherScheduler:   {"pinned %s of another scheduler", "another scheduler places it"},
	ignoresCordon:    {"pinned %s tolerating a cordon", "it tolerates a cordon, so it may come back"},
	restarting:       {"pinned %s that a StatefulSet is replacing", "its StatefulSet is replacing it"},
	disruptionBudget: {"pinned %s under a disruption budget that allows no eviction", "its disruption budget allows no eviction"},
	staticPod:        {"pinned %s of the control plane (static pods)", "it is a static pod of the control plane"},
	namesNode:        {"pinned %s whose template names the node", "its template names the node"},
	fillsEveryNode: {
		"pinned %s whose topology spread has maxSkew on the other nodes, and counts an emptied node until it is deleted",
		"its topology spread by node would leave its replacement pending until the node is deleted",
	},

	nominee:           {"pinned %s to the node that the scheduler has nominated", "the scheduler has nominated this node"},
	resourceClaim:     {"pinned %s with dynamic resource claims", "it has dynamic resource claims"},
	gang:              {"pinned %s in a scheduling group", "it is in a scheduling group"},
	rareResource:      {"pinned %s with a resource beyond the 16 most requested", "it requests a resource beyond the 16 most requested"},
	otherVolume:       {"pinned %s with an unbound or ephemeral volume, or a disk with no claim", "it has an unbound or ephemeral volume, or a disk with no claim"},
	sharedVolume:      {"pinned %s sharing a volume that only one node can mount", "it shares a volume that only one node can mount"},
	unknownVolume:     {"pinned %s with volumes that could not be read", "its volumes could not be read"},
	unknownNamespaces: {"pinned %s with pod affinity or anti-affinity that selects namespaces by label", "it selects namespaces, which could not be read"},
	unreadableRule:    {"pinned %s with a selector that does not parse", "it has a selector that does not parse"},
	crowded: {
		"pinned %s in a place that is too crowded today for their anti-affinity, topology spread or host ports",
		"its place is too crowded today for its anti-affinity, topology spread or host ports",
	},
	severalSpreads: {"pinned %s under several topology spread constraints beyond the node", "it is under several topology spread constraints"},
	spreadByOthers: {"pinned %s whose topology spread counts other pods than those that may move", "its topology spread counts other pods than those that may move"},
	anchor:         {"pinned %s, one in each place where pod affinity needs one", "the pod affinity of others needs it here"},
	nowhereToGo:    {"pinned %s that must leave their node, but no other is sure to take", "it must leave its node, but no other is sure to take it"},
	wantedRoom:     {"pinned %s whose room a pending pod would take", "a pending pod would take its room"},

	followsAnchor:    {notice: "pod affinity: %s may go only where a pod that they need is sure to stay"},
	allApart:         {notice: "pod anti-affinity: %s kept from each other too, not only from those that they must avoid"},
	divided:          {notice: "pod anti-affinity: %s kept to their side's share of the nodes or zones"},
	skewCapped:       {notice: "topology spread: %s held to maxSkew in one place"},
	keepsDomain:      {notice: "topology spread: %s kept in their zone, or other domain"},
	keepsPlatform:    {notice: "%s kept on their operating system and architecture"},
	preference:       {notice: "%s kept apart from replicas, as they are today"},
	closedForWaiting: {notice: "%s kept off the nodes where a pending pod would take the room that a move frees"},
	cutShort:         {notice: "there are too many different sets of nodes, so %s may go only to a sample of theirs"},

	losesScratch: {notice: "%s may move, and would lose what is in an emptyDir"},
	badMoveCost:  {notice: "ignored normlb.io/move-cost on %s, where it is no whole number from 0 to 16Ti"},
	newVolume:    {notice: "%s added with a new volume, which is taken to be made wherever the pod lands"},
	noRequests:   {notice: "%s added with no request of cpu or memory; a LimitRange or a webhook may give them one"},
	noUsage:      {notice: "--usage lacks %s, which count as their replicas do, or else by their requests (with --poisson, as 0)"},

	addedWorkload:    {notice: "added %s"},
	replacedWorkload: {notice: "replaced %s"},

	overfullNode: {notice: "%s overfull today, taken as just full and closed to pods that need that resource"},
	keptNode:     {notice: "%s kept even if empty"},
	goingNode:    {notice: "%s dead or being removed, so their pods must move and none goes there"},
	virtualNode:  {notice: "left out %s that only stand for a service, such as Fargate or a virtual kubelet"},
}
