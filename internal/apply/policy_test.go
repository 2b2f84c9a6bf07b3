package apply_test

import (
	"fmt"
	"strings"
)

func policyHoldsOnlyItsPods(c *cluster) {
	const owner = "11111111-1111-1111-1111-111111111111"
	job := func(namespace, name, spec string) string {
		return fmt.Sprintf(`{apiVersion: batch/v1, kind: Job, metadata: {namespace: %s, name: %s, labels: {normlb.io/owner: %s}},
			spec: {%s, template: {spec: {restartPolicy: Never, containers: [{name: none, image: none}]}}}}`, namespace, name, owner, spec)
	}
	const move, expiring = "normlb-move-" + owner, "parallelism: 0, activeDeadlineSeconds: 300, ttlSecondsAfterFinished: 0"
	// gates returns those of a new pod.
	gates := func(namespace, uid, spec string) string {
		pod := fmt.Sprintf(`{apiVersion: v1, kind: Pod, metadata: {namespace: %s, generateName: p-,
			ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: r, uid: %s, controller: true}]},
			spec: {%s containers: [{name: none, image: none}]}}`, namespace, uid, spec)
		return c.kubectl(flow(pod), "create", "--dry-run=server", "-f", "-", "-o", "jsonpath={.spec.schedulingGates[*].name}")
	}
	for _, namespace := range []string{"endless", "queued", "tenant"} {
		c.kubectl("", "create", "namespace", namespace)
	}
	c.kubectl(flow(job("endless", move, "parallelism: 0"), job("queued", move, expiring+", suspend: true"), job("tenant", move, expiring)), "create", "-f", "-")
	c.await("the policy to see the Jobs", func() bool { return gates("tenant", owner, "") == "normlb.io/steer" })

	expect(c, "with a gate of its own", gates("tenant", owner, "schedulingGates: [{name: example.com/own}],"), "example.com/own normlb.io/steer")
	expect(c, "with a node", gates("tenant", owner, "nodeName: a,"), "")
	expect(c, "of another controller", gates("tenant", strings.ReplaceAll(owner, "1", "2"), ""), "")
	expect(c, "in another namespace", gates("default", owner, ""), "")
	expect(c, "under a Job with no deadline", gates("endless", owner, ""), "")
	expect(c, "under a suspended Job", gates("queued", owner, ""), "")

	refused := func(user, manifest, why string) {
		c.await("a refusal: "+why, func() bool {
			_, err := c.env.Kubectl(c, flow(manifest), "create", "--dry-run=server", "--as", user, "-f", "-")
			return err != nil && strings.Contains(err.Error(), why)
		})
	}
	c.kubectl("", "create", "role", "jobs", "--verb", "create", "--resource", "jobs")
	c.kubectl("", "create", "rolebinding", "jobs", "--role", "jobs", "--user", "builder")
	refused("builder", job("default", move, expiring), "needs the right to evict")
	refused(account, job("default", move, "parallelism: 1"), "that run no pod")
	refused(account, job("default", "other", expiring), "that run no pod")
}

// flow joins documents in YAML's flow style, which kubectl would take for JSON.
func flow(documents ...string) string {
	return "---\n" + strings.NewReplacer("\t", " ").Replace(strings.Join(documents, "\n---\n"))
}
