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

func (c *cluster) addPorts(added *pod, p *corev1.Pod) {
	add := func(ports []corev1.ContainerPort) {
		for _, wanted := range ports {
			if wanted.HostPort <= 0 {
				continue
			}
			shared := c.ports.get(fmt.Sprint(cmp.Or(wanted.Protocol, corev1.ProtocolTCP), wanted.HostPort), func() *port { return &port{} })
			users := &shared.everywhere
			if wanted.HostIP != "" && wanted.HostIP != "0.0.0.0" {
				users = shared.addresses.get(wanted.HostIP, func() *[]*pod { return new([]*pod) })
			}
			*users = append(*users, added)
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
}

// keepPorts stands for the filter NodePorts.
func (c *cluster) keepPorts() {
	for _, shared := range c.ports.all {
		for _, users := range shared.addresses.all {
			c.keepApart(union(*users, shared.everywhere), c.topology(""), 1)
		}
		if len(shared.addresses.all) == 0 {
			c.keepApart(union(shared.everywhere, nil), c.topology(""), 1)
		}
	}
}
