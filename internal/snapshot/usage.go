package snapshot

import (
	"strings"

	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/internal/diagnose"
)

// With Options.Usage a job's size is what its pod uses and a machine's speed what its node offers, so
// a load is still a share of the node. Rates have no such unit: the smallest node has the speed 1.

// inUnits returns an amount of the balanced resource in cores or GiB.
func (c *cluster) inUnits(a amounts) float64 {
	if c.Balance[0] == corev1.ResourceCPU {
		return float64(a[corev1.ResourceCPU]) / 1000
	}
	return float64(a[c.Balance[0]]) / c.unit()
}

// unit is how much of what a table of usage counts makes a size of 1.
func (c *cluster) unit() float64 {
	if inBytes(c.Balance[0]) {
		return 1 << 30
	}
	return 1
}

// setUsage gives each pod its size, and each node its speed and the load of its fixed pods.
func (c *cluster) setUsage() error {
	if c.Usage == nil {
		return nil
	}
	sizes, err := c.measured()
	if err != nil {
		return err
	}
	type mean struct{ sum, count float64 }
	means := map[string]mean{}
	for _, p := range c.pods {
		if size, known := sizes[p]; known && p.workload != "" {
			means[p.workload] = mean{means[p.workload].sum + size, means[p.workload].count + 1}
		}
	}
	smallest := 0.0
	for _, n := range c.machines() {
		if n.speed = c.inUnits(n.allocatable); n.speed > 0 && n.offer == nil && (smallest == 0 || n.speed < smallest) {
			smallest = n.speed
		}
	}
	for _, n := range c.machines() {
		if n.speed == 0 {
			n.speed = smallest // It has not said yet what it offers, and so takes no pod.
		}
		if c.Rates {
			n.speed /= smallest
		}
	}
	for _, p := range c.pods {
		size, known := sizes[p]
		if m := means[p.workload]; !known && m.count > 0 {
			size = m.sum / m.count
		} else if !known && !c.Rates {
			size = c.inUnits(p.demand.amounts)
		}
		p.size = size
		if !known && p.job && p.node != nil {
			c.notes[noUsage].add(p.name)
		}
		if p.fixed && p.node != nil && p.node.takesPart {
			p.node.load += size / p.node.speed
		}
	}
	return nil
}

// measured finds the pods in the table. One without namespaces does for pods whose name is unique.
func (c *cluster) measured() (map[*pod]float64, error) {
	sizes, byName := map[*pod]float64{}, map[string]*pod{}
	for _, p := range c.pods {
		if p.added || p.node != nil && p.node.offer != nil {
			continue
		}
		size, known := c.Usage[p.name]
		if name := strings.TrimPrefix(p.name, p.namespace+"/"); !known {
			if size, known = c.Usage[name]; known && byName[name] != nil {
				return nil, diagnose.Errorf("--usage", "%s may be %s or %s; give the namespaces too, as kubectl top pods -A does", diagnose.Quote(name), byName[name].name, p.name)
			}
			byName[name] = p
		}
		if known && c.Rates {
			sizes[p] = size
		} else if known {
			sizes[p] = size / c.unit()
		}
	}
	if len(sizes) == 0 {
		return nil, diagnose.Errorf("--usage", "the table names none of the cluster's pods; give what kubectl top pods -A prints, or a query by namespace and pod")
	}
	return sizes, nil
}
