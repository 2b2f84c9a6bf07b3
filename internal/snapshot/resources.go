package snapshot

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/solver/model"
)

// amounts are whole numbers, as the scheduler counts them: cpu in thousandths.
type amounts map[corev1.ResourceName]int64

// mostAmount is more than any node has, and keeps an absurd request from overflowing.
const mostAmount = 1 << 53

func amountsOf(list corev1.ResourceList) amounts {
	a := make(amounts, len(list)+1)
	for name, q := range list {
		switch {
		case q.Sign() <= 0:
		case q.AsApproximateFloat64() >= mostAmount:
			a[name] = mostAmount
		case name == corev1.ResourceCPU:
			a[name] = min(q.MilliValue(), mostAmount)
		default:
			a[name] = q.Value()
		}
	}
	return a
}

func (a amounts) add(other amounts) {
	for name, amount := range other {
		a[name] += amount
	}
}

// inBytes reports whether a resource is memory or disk.
func inBytes(name corev1.ResourceName) bool {
	return name == corev1.ResourceMemory || name == corev1.ResourceEphemeralStorage || strings.HasPrefix(string(name), corev1.ResourceHugePagesPrefix)
}

// list returns the amounts of the problem's resources.
func (c *cluster) list(a amounts) v1alpha1.ResourceList {
	var list v1alpha1.ResourceList
	for _, name := range c.resources {
		q := resource.NewQuantity(a[name], resource.DecimalSI)
		switch {
		case a[name] == 0:
			continue
		case name == corev1.ResourceCPU:
			q.SetMilli(a[name])
		case inBytes(name):
			q.Format = resource.BinarySI
		}
		if list == nil {
			list = v1alpha1.ResourceList{}
		}
		list[string(name)] = v1alpha1.Quantity(q.String())
	}
	return list
}

// demand is what equal pods request.
type demand struct {
	amounts amounts
	// list is filled when the first job needs it.
	list v1alpha1.ResourceList
}

func (c *cluster) demandOf(requests amounts) *demand {
	return c.demands.get(fmt.Sprint(requests), func() *demand { return &demand{amounts: requests} })
}

// chooseResources takes those that the jobs request. If a problem cannot hold them all, the pods
// that request the rarest stay where they are.
func (c *cluster) chooseResources() {
	users := map[corev1.ResourceName]int{}
	for _, p := range c.pods {
		if p.job {
			for name := range p.demand.amounts {
				users[name]++
			}
		}
	}
	for _, name := range append([]corev1.ResourceName{corev1.ResourceCPU, corev1.ResourceMemory}, c.Balance...) {
		users[name] = len(c.pods) + 1
	}
	c.resources = slices.SortedFunc(maps.Keys(users), func(a, b corev1.ResourceName) int {
		return cmp.Or(cmp.Compare(users[b], users[a]), cmp.Compare(a, b))
	})
	if len(c.resources) <= model.MaxResources {
		return
	}
	rare := c.resources[model.MaxResources:]
	c.resources = c.resources[:model.MaxResources]
	for _, p := range c.pods {
		if slices.ContainsFunc(rare, func(name corev1.ResourceName) bool { return p.demand.amounts[name] > 0 }) {
			c.pin(p, rareResource)
		}
	}
}

// keepRoom adds up what each node holds. A node that holds more of a resource than it has, such as
// one that has lost a GPU, is stated as just full, and takes no pod that requests the resource.
func (c *cluster) keepRoom() {
	added := map[*node]amounts{}
	for _, p := range c.pods {
		if p.node != nil {
			p.node.held.add(p.demand.amounts)
			if p.added {
				if added[p.node] == nil {
					added[p.node] = amounts{}
				}
				added[p.node].add(p.demand.amounts)
			}
			if p.fixed {
				p.node.used.add(p.demand.amounts)
			}
		}
	}
	for _, name := range c.resources {
		// What added pods take has to fit.
		today := func(n *node) int64 { return n.held[name] - added[n][name] }
		overfull := func(n *node) bool {
			return n.takesPart && n.offer == nil && today(n) > max(n.allocatable[name], n.used[name])
		}
		if !slices.ContainsFunc(c.nodes, overfull) {
			continue
		}
		users := slices.DeleteFunc(slices.Clone(c.pods), func(p *pod) bool { return p.demand.amounts[name] == 0 })
		c.confine(users, c.nodesWhere(func(n *node) bool { return !overfull(n) }), none)
		for _, n := range c.nodes {
			if overfull(n) {
				n.allocatable[name] = today(n)
				c.notes[overfullNode].add(fmt.Sprintf("%s (%s)", n.Name, name))
			}
		}
	}
}
