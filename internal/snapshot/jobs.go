package snapshot

import "github.com/normlb/normlb/api/v1alpha1"

// jobs states each pod as a job. One that can run everywhere has a size, and any other has sizes.
func (c *cluster) jobs(entries []*entry) []v1alpha1.Job {
	type home struct {
		node  *node
		entry *entry
	}
	homes := map[string]home{}
	for _, e := range entries {
		for _, n := range e.nodes {
			homes[n.name] = home{n, e}
		}
	}

	// kind is all that a job's sizes depend on. stay is the pod's own entry, if it may stay there
	// without being able to come there.
	type kind struct {
		rule    int
		request int64
		stay    *entry
	}
	sizesOf := map[kind]map[string]float64{}

	jobs := make([]v1alpha1.Job, 0, len(c.pods))
	for _, p := range c.pods {
		k := kind{rule: p.rule, request: p.request}
		if h, bound := homes[p.node]; bound && !h.entry.takes(p) && h.node.admits[p.rule] != evicts {
			k.stay = h.entry
		}
		sizes, known := sizesOf[k]
		if !known {
			sizes = map[string]float64{}
			for _, e := range entries {
				if e == k.stay || e.takes(p) {
					sizes[e.name] = e.share(p.request)
				}
			}
			sizesOf[k] = sizes
		}

		switch len(sizes) {
		case 0:
			c.leaveOut(homeless, p.name)
		case len(entries):
			jobs = append(jobs, v1alpha1.Job{Name: p.name, Current: p.node, Size: new(float64(p.request) / c.unit.steps)})
		default:
			jobs = append(jobs, v1alpha1.Job{Name: p.name, Current: p.node, Sizes: sizes})
		}
	}
	return jobs
}
