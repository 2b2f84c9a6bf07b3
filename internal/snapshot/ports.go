package snapshot

import (
	"cmp"
	"fmt"

	corev1 "k8s.io/api/core/v1"
)

// port is a host port of one protocol.
type port struct {
	// everywhere holds the pods that listen on all addresses, and addresses the others.
	everywhere []*pod
	addresses  catalog[*[]*pod]
}

// hostPorts returns those that a pod holds while it runs. One for all addresses has no HostIP.
func hostPorts(p *corev1.Pod) (held []corev1.ContainerPort) {
	add := func(ports []corev1.ContainerPort) {
		for _, wanted := range ports {
			if wanted.HostIP == "0.0.0.0" {
				wanted.HostIP = ""
			}
			if wanted.Protocol = cmp.Or(wanted.Protocol, corev1.ProtocolTCP); wanted.HostPort > 0 {
				held = append(held, wanted)
			}
		}
	}
	for k := range p.Spec.Containers {
		add(p.Spec.Containers[k].Ports)
	}
	for k := range p.Spec.InitContainers {
		if policy := p.Spec.InitContainers[k].RestartPolicy; policy != nil && *policy == corev1.ContainerRestartPolicyAlways {
			add(p.Spec.InitContainers[k].Ports)
		}
	}
	return held
}

// portsOf returns the lists of users in which a pod belongs.
func (c *cluster) portsOf(p *corev1.Pod) (lists []*[]*pod) {
	for _, wanted := range hostPorts(p) {
		shared := c.ports.get(fmt.Sprint(wanted.Protocol, wanted.HostPort), func() *port { return &port{} })
		users := &shared.everywhere
		if wanted.HostIP != "" {
			users = shared.addresses.get(wanted.HostIP, func() *[]*pod { return new([]*pod) })
		}
		lists = append(lists, users)
	}
	return lists
}

// keepPorts stands for the filter NodePorts.
func (c *cluster) keepPorts() {
	for _, shared := range c.ports.all {
		for _, users := range shared.addresses.all {
			c.keepApart(union(*users, shared.everywhere), c.topology(""), 1, crowded)
		}
		if len(shared.addresses.all) == 0 {
			c.keepApart(union(shared.everywhere, nil), c.topology(""), 1, crowded)
		}
	}
}
