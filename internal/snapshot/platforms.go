package snapshot

import (
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"
)

// platformLabels say which images a node can run. The scheduler does not look at images, and binds
// a pod to a node on which it then cannot start.
var platformLabels = []string{corev1.LabelOSStable, corev1.LabelArchStable}

// platform is a value of one of the platformLabels.
type platform struct{ key, value string }

// namedPlatforms returns those that a pod's selector or node affinity asks for or prefers.
func namedPlatforms(p *corev1.Pod) (named []platform) {
	terms := slices.Clip(requiredTerms(p))
	if a := p.Spec.Affinity; a != nil && a.NodeAffinity != nil {
		for _, preferred := range a.NodeAffinity.PreferredDuringSchedulingIgnoredDuringExecution {
			terms = append(terms, preferred.Preference)
		}
	}
	for _, key := range platformLabels {
		if value, ok := p.Spec.NodeSelector[key]; ok {
			named = append(named, platform{key, value})
		}
		for _, term := range terms {
			for _, r := range term.MatchExpressions {
				if r.Key == key && r.Operator == corev1.NodeSelectorOpIn {
					for _, value := range r.Values {
						named = append(named, platform{key, value})
					}
				}
			}
		}
	}
	return named
}

// platforms records where each workload is known to run, and what the cluster has.
type platforms struct {
	ofWorkload map[string][]platform
	ofCluster  []platform
}

func withPlatformsOf(n *corev1.Node, known []platform) []platform {
	for _, key := range platformLabels {
		if own := (platform{key, n.Labels[key]}); !slices.Contains(known, own) {
			known = append(slices.Clip(known), own)
		}
	}
	return known
}

// findPlatforms passes over unready pods, which may be failing for that very reason.
func (c *cluster) findPlatforms() {
	c.platforms.ofWorkload = map[string][]platform{}
	for _, n := range c.nodes {
		c.platforms.ofCluster = withPlatformsOf(n.Node, c.platforms.ofCluster)
	}
	for _, p := range c.pods {
		if p.node != nil && p.workload != "" && !p.unready && !p.unsettled {
			c.platforms.ofWorkload[p.workload] = withPlatformsOf(p.node.Node, c.platforms.ofWorkload[p.workload])
		}
	}
}

// platformsFor returns the operating systems and architectures that a pod names or that its workload
// runs on. One that runs nowhere yet may use those that the cluster has today.
func (c *cluster) platformsFor(p *pod) sets.Set[platform] {
	proven := c.platforms.ofWorkload[p.workload]
	if p.node != nil {
		proven = withPlatformsOf(p.node.Node, proven)
	} else if proven == nil {
		proven = c.platforms.ofCluster
	}
	return sets.New(proven...).Insert(p.nodeRule.platforms...)
}

func (c *cluster) keepPlatforms() {
	var all []platform
	for _, n := range c.nodes {
		all = withPlatformsOf(n.Node, all)
	}
	if len(all) == len(platformLabels) {
		return
	}
	var known catalog[nodeSet]
	for _, p := range c.pods {
		if !p.job || p.nodeRule == nil {
			continue
		}
		able := c.platformsFor(p)
		c.confine([]*pod{p}, known.get(fmt.Sprint(able), func() nodeSet {
			return c.nodesWhere(func(n *node) bool { return able.HasAll(withPlatformsOf(n.Node, nil)...) })
		}), keepsPlatform)
	}
}
