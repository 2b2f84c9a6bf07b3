package snapshot

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/spec"
)

// A problem holds 10,000 machines, and 800 types in 12 sites would be 9,600 with only one of each.
// So a type is dropped where another is no worse, which loses nothing. If that is not enough, those
// that hold the site's pods most cheaply get the most machines.
const (
	// headroom is how many machines are offered for each that a perfect packing needs. It leaves room
	// for a target, and for losing a zone.
	headroom = 2
	// finalists is how many types may each take over a large part of a site.
	finalists = 8
	// mostOffers bounds the types of all sites together, since each is an entry for the solver to price.
	mostOffers = 600
)

// batch is a workload's pods of one kind.
type batch struct {
	sample *pod
	demand []float64
	count  float64
	// apart is set if they may each need a node.
	apart bool
	// at counts them by site. One that needs a node counts in part at each site that suits it.
	at map[*site]float64
}

func (c *cluster) batches(sites []*site) []*batch {
	siteOf := map[*node]*site{}
	for _, s := range sites {
		for _, n := range s.nodes {
			siteOf[n] = s
		}
	}
	var all catalog[*batch]
	for _, p := range c.pods {
		if p.fixed || p.node != nil && !p.node.takesPart {
			continue
		}
		b := all.get(fmt.Sprintf("%s %p %p", p.workload, p.demand, p.nodeRule), func() *batch { return &batch{sample: p, at: map[*site]float64{}} })
		b.count++
		b.at[siteOf[p.node]]++
	}
	return all.all
}

// suits reports whether a pod may run on an offer, as far as its labels and taints tell.
func (c *cluster) suits(o *offer, p *pod) bool {
	return p.nodeRule.selects(o.node) && p.nodeRule.tolerates(o.node) && c.platformsFor(p).HasAll(withPlatformsOf(o.node, nil)...)
}

// takes returns how much of an offer a pod takes, in the resource of which it takes most.
func takes(o *offer, demand []float64) (most float64) {
	for r, amount := range demand {
		if amount > 0 {
			most = max(most, amount/o.free[r])
		}
	}
	return most
}

// needsOwnNode reports whether replicas may be unable to share a node.
func needsOwnNode(p *pod) bool {
	return len(p.ports) > 0 || slices.ContainsFunc(p.podRules, func(r *podRule) bool { return r.terms[0].key == corev1.LabelHostname }) ||
		slices.ContainsFunc(p.spreadRules, func(r spreadRule) bool { return r.key == corev1.LabelHostname })
}

// countOffers decides how many machines of each offer the problem may buy.
func (c *cluster) countOffers(sites []*site) {
	batches, resources := c.batches(sites), sets.New(c.Balance...)
	for _, b := range batches {
		resources = resources.Union(sets.KeySet(b.sample.demand.amounts))
	}
	names := sets.List(resources)
	for _, b := range batches {
		for _, name := range names {
			b.demand = append(b.demand, float64(b.sample.demand.amounts[name]))
		}
		b.apart = needsOwnNode(b.sample)
	}
	held := map[*offer][]*batch{}
	var all []*offer
	for _, s := range sites {
		c.dropDominated(s, names)
		var suited catalog[[]*batch]
		for _, o := range s.offers {
			for _, name := range names {
				o.free = append(o.free, float64(max(0, o.allocatable[name]-s.used[name])))
			}
			welcome := suited.get(o.class, func() []*batch {
				return slices.DeleteFunc(slices.Clone(batches), func(b *batch) bool { return !c.suits(o, b.sample) })
			})
			held[o] = slices.DeleteFunc(slices.Clone(welcome), func(b *batch) bool { return takes(o, b.demand) > 1 })
			o.count = enough(o, held[o], func(b *batch) float64 { return b.count })
		}
		s.offers = slices.DeleteFunc(s.offers, func(o *offer) bool { return o.count == 0 })
		all = append(all, s.offers...)
	}
	room := spec.Cluster.Machines - len(c.machines())
	if total(all) <= room && len(all) <= mostOffers {
		return
	}
	shareOut(sites, held)
	for _, s := range sites {
		shortlist(s, held, max(finalists, mostOffers/len(sites)))
	}
	all = slices.DeleteFunc(all, func(o *offer) bool { return o.count == 0 })
	if wanted := total(all); wanted > room {
		for _, o := range all {
			o.count = 1 + (o.count-1)*max(0, room-len(all))/wanted
		}
	}
	c.remarks = append(c.remarks, fmt.Sprintf("the catalogue is more than a problem holds, so the types that hold each pool's pods most cheaply are offered: "+
		"%s machines of %s kinds; a bound holds for that offer", diagnose.Count(total(all)), diagnose.Count(len(all))))
}

func total(offers []*offer) (machines int) {
	for _, o := range offers {
		machines += o.count
	}
	return machines
}

// dropDominated drops each offer for which another suits the same pods, has as much of every resource
// and costs no more.
func (c *cluster) dropDominated(s *site, resources []corev1.ResourceName) {
	slices.SortStableFunc(s.offers, func(a, b *offer) int {
		return cmp.Or(cmp.Compare(a.price, b.price), cmp.Compare(b.allocatable[corev1.ResourceCPU], a.allocatable[corev1.ResourceCPU]),
			cmp.Compare(b.allocatable[corev1.ResourceMemory], a.allocatable[corev1.ResourceMemory]))
	})
	cheaper := map[string][]*offer{}
	s.offers = slices.DeleteFunc(s.offers, func(o *offer) bool {
		class := fmt.Append(nil, withPlatformsOf(o.node, nil))
		for k, r := range c.nodeRules.all {
			if !r.selects(o.node) {
				class = fmt.Append(class, " ", k)
			}
		}
		o.class = string(class)
		dominated := slices.ContainsFunc(cheaper[o.class], func(other *offer) bool {
			return !slices.ContainsFunc(resources, func(name corev1.ResourceName) bool { return other.allocatable[name] < o.allocatable[name] })
		})
		if !dominated {
			cheaper[o.class] = append(cheaper[o.class], o)
		}
		return dominated
	})
}

// packed returns how many machines of an offer so many pods of each batch would fill.
func packed(o *offer, batches []*batch, count func(*batch) float64) float64 {
	sum, large := make([]float64, len(o.free)), 0.0
	for _, b := range batches {
		pods := count(b)
		for r, amount := range b.demand {
			sum[r] += pods * amount
		}
		if takes(o, b.demand) > 0.5 {
			large += pods
		}
	}
	return max(large, takes(o, sum))
}

// enough returns how many machines of an offer could be of use for so many pods of each batch.
func enough(o *offer, batches []*batch, count func(*batch) float64) int {
	pods, apart := 0.0, 0.0
	for _, b := range batches {
		if pods += count(b); b.apart {
			apart = max(apart, count(b))
		}
	}
	// A machine for each pod and one to spare are always enough.
	return int(math.Ceil(min(pods+min(pods, 1), max(headroom*packed(o, batches, count), apart)+2)))
}

// shareOut counts the pods that are at no site in equal parts at those that suit them.
func shareOut(sites []*site, held map[*offer][]*batch) {
	suited := map[*batch][]*site{}
	for _, s := range sites {
		for _, o := range s.offers {
			for _, b := range held[o] {
				if !slices.Contains(suited[b], s) {
					suited[b] = append(suited[b], s)
				}
			}
		}
	}
	for b, sites := range suited {
		for _, s := range sites {
			b.at[s] += b.at[nil] / float64(len(sites))
		}
	}
}

// shortlist keeps at most so many of a site's offers. Each batch gets enough of the type that is
// cheapest for it alone. The finalists, which are cheapest for all together, get enough for all, a
// half, a third and so on. The cheapest of the rest get one machine, for what is left over.
func shortlist(s *site, held map[*offer][]*batch, most int) {
	here := func(b *batch) float64 { return b.at[s] }
	costOf := func(o *offer, b *batch) float64 { return o.price / math.Floor(1/takes(o, b.demand)) }
	best := map[*batch]*offer{}
	for _, o := range s.offers {
		for _, b := range held[o] {
			if here(b) > 0 && (best[b] == nil || costOf(o, b) < costOf(best[b], b)) {
				best[b] = o
			}
		}
	}
	cost := map[*offer]float64{}
	for _, o := range s.offers {
		// What a type cannot hold costs as much as on its best type, so only the difference counts.
		cost[o] = o.price * packed(o, held[o], here)
		var own []*batch
		for _, b := range held[o] {
			if best[b] != nil {
				cost[o] -= here(b) * costOf(best[b], b)
			}
			if best[b] == o {
				own = append(own, b)
			}
		}
		o.count = enough(o, own, here)
	}
	ranked := slices.SortedStableFunc(slices.Values(s.offers), func(a, b *offer) int { return cmp.Compare(cost[a], cost[b]) })
	for k, o := range ranked[:min(finalists, len(ranked))] {
		o.count = max(o.count, (enough(o, held[o], here)+k)/(k+1))
	}
	for _, o := range s.offers {
		if o.count > 0 {
			most--
		}
	}
	for _, o := range s.offers {
		if o.count == 0 && most > 0 {
			o.count, most = 1, most-1
		}
	}
}
