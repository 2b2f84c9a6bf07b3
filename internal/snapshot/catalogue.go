package snapshot

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// The nodes that could be bought are what cluster-autoscaler calls template nodes. They are made
// like those of a pool, DaemonSet pods included, and then meet the same rules as all others.

// site is where new nodes can join: the nodes of a pool in one zone, with equal taints and terms of sale.
type site struct {
	name  string
	nodes []*node
	// labels are those that all its nodes have.
	labels map[string]string
	// daemons has one pod of each DaemonSet or agent that any of its nodes runs, and used their requests.
	daemons []*pod
	used    amounts
	offers  []*offer
}

// offer is an instance type at a site.
type offer struct {
	name        string
	node        *corev1.Node
	allocatable amounts
	price       float64
	// free is what its DaemonSets leave, in the order of batch.demand. Offers of a site with the same
	// class suit the same pods.
	free  []float64
	class string
	// count is how many the problem may buy.
	count int
}

// typeLabelPrefixes start the labels that describe a node's instance type, and not its pool.
var typeLabelPrefixes = []string{
	corev1.LabelInstanceTypeStable, corev1.LabelInstanceType, "karpenter.k8s.aws/instance-", "eks.amazonaws.com/instance-",
	"karpenter.azure.com/sku-", "cloud.google.com/machine-family", "cloud.google.com/gke-accelerator", "nvidia.com/gpu.",
}

func describesType(key string) bool {
	return slices.ContainsFunc(typeLabelPrefixes, func(prefix string) bool { return strings.HasPrefix(key, prefix) })
}

func (c *cluster) addCatalogue() error {
	if c.catalogue == nil {
		return nil
	}
	sites := c.sites()
	for _, s := range sites {
		for _, name := range c.catalogue.names {
			if err := c.addOffer(s, name); err != nil {
				return err
			}
		}
	}
	c.countOffers(sites)
	for _, s := range sites {
		for _, o := range s.offers {
			for range o.count {
				c.addTemplate(s, o)
			}
		}
	}
	if c.poolLabels == nil {
		c.remarks = append(c.remarks, "no known label names the node pools, so new nodes get only the labels that a zone's nodes share; --pool LABEL names them")
	}
	if !slices.Contains(c.catalogue.keys, corev1.LabelArchStable) {
		c.remarks = append(c.remarks, "the catalogue has no column arch, so each type is taken to have the architecture of the pool that it joins")
	}
	return nil
}

func (c *cluster) sites() []*site {
	keys := append([]string{corev1.LabelTopologyZone}, platformLabels...)
	keys = append(keys, slices.DeleteFunc(slices.Clone(c.catalogue.keys), describesType)...)
	var sites catalog[*site]
	siteOf := map[*node]*site{}
	for _, n := range c.machines() {
		if controlPlane(n.Node) || n.state == leaving {
			continue
		}
		var like []string
		for _, key := range keys {
			like = append(like, n.Labels[key])
		}
		for _, taint := range lastingTaints(n) {
			like = append(like, taint.ToString())
		}
		s := sites.get(fmt.Sprintf("%s %q", c.poolOf(n), like), func() *site {
			name := strings.TrimSuffix(cmp.Or(c.poolOf(n), "new")+"/"+n.Labels[corev1.LabelTopologyZone], "/")
			return &site{name: name, labels: maps.Clone(n.Labels), used: amounts{}}
		})
		maps.DeleteFunc(s.labels, func(key, value string) bool {
			own, ok := n.Labels[key]
			return !ok || own != value
		})
		s.nodes, siteOf[n] = append(s.nodes, n), s
	}
	for _, p := range c.pods {
		if s := siteOf[p.node]; s != nil && p.fixed {
			s.addDaemon(p)
		}
	}
	return sites.all
}

func (s *site) addDaemon(p *pod) {
	// A static pod is named after its node, which also owns it.
	kindOf := func(p *pod) string {
		if p.static || p.workload == "" {
			return strings.TrimSuffix(p.name, p.nodeName)
		}
		return p.workload
	}
	if !slices.ContainsFunc(s.daemons, func(d *pod) bool { return kindOf(d) == kindOf(p) }) {
		s.daemons = append(s.daemons, p)
		s.used.add(p.demand.amounts)
	}
}

// addOffer lets a type join a site, if it has a price there.
func (c *cluster) addOffer(s *site, name string) error {
	o := &offer{name: s.name + "/" + name}
	labels := maps.Clone(s.labels)
	maps.DeleteFunc(labels, func(key, _ string) bool { return describesType(key) })
	same := firstOf(s.nodes, func(n *node) bool { return n.Labels[corev1.LabelInstanceTypeStable] == name })
	if same != nil {
		for key, value := range same.Labels {
			if describesType(key) {
				labels[key] = value
			}
		}
	}
	row, err := c.catalogue.find(name, labels, true)
	if row == nil {
		return err
	}
	maps.Copy(labels, row.labels)
	labels[corev1.LabelInstanceTypeStable] = name
	for beta, key := range map[string]string{corev1.LabelInstanceType: corev1.LabelInstanceTypeStable, "beta.kubernetes.io/arch": corev1.LabelArchStable} {
		if _, used := s.nodes[0].Labels[beta]; used {
			labels[beta] = labels[key]
		}
	}
	model := s.nodes[0]
	o.node = &corev1.Node{ObjectMeta: metav1.ObjectMeta{Labels: labels}, Spec: corev1.NodeSpec{Taints: lastingTaints(model)}, Status: model.Status}
	if o.price = row.price; same != nil && len(same.allocatable) > 0 {
		o.allocatable = same.allocatable
	} else {
		o.allocatable = c.allocatableAt(s, row.size)
	}
	s.offers = append(s.offers, o)
	return nil
}

// allocatableAt returns what a site's nodes would offer of a type's size. The kubelet reserves as
// much as on them, and a larger machine loses the same share to its hypervisor and kernel.
func (c *cluster) allocatableAt(s *site, size amounts) amounts {
	a, seen := maps.Clone(size), map[string]bool{}
	for _, n := range s.nodes {
		name := n.Labels[corev1.LabelInstanceTypeStable]
		if seen[name] || len(n.allocatable) == 0 {
			continue
		}
		seen[name] = true
		for _, r := range []corev1.ResourceName{corev1.ResourceCPU, corev1.ResourceMemory} {
			capacity := max(n.capacity[r], n.allocatable[r], 1)
			listed := capacity
			if rows := c.catalogue.rows[name]; rows != nil {
				listed = max(listed, rows[0].size[r])
			}
			scaled := int64(float64(size[r])*float64(capacity)/float64(listed)) - (capacity - n.allocatable[r])
			a[r] = max(0, min(a[r], scaled, size[r]-(listed-n.allocatable[r])))
		}
		// These depend on how the pool is set up.
		for _, r := range []corev1.ResourceName{corev1.ResourcePods, corev1.ResourceEphemeralStorage} {
			if least, set := a[r]; size[r] == 0 && (!set || n.allocatable[r] < least) {
				a[r] = n.allocatable[r]
			}
		}
	}
	return a
}

func (c *cluster) addTemplate(s *site, o *offer) {
	model := s.nodes[0]
	n := &node{
		Node: new(*o.node), number: len(c.nodes), takesPart: true, offer: o, price: o.price,
		allocatable: maps.Clone(o.allocatable), used: amounts{}, held: amounts{},
	}
	n.Name, n.Labels = fmt.Sprint("new node ", n.number), maps.Clone(n.Labels)
	// Drivers of local volumes also label a node with its name, which a site of one node has in common.
	for key, value := range model.Labels {
		if key == corev1.LabelHostname || value == model.Name && slices.Contains([]string{"node", "nodename", "hostname"}, path.Base(key)) {
			n.Labels[key] = n.Name
		}
	}
	c.nodes = append(c.nodes, n)
	for _, limits := range c.storage.drivers {
		if limit, runs := limits[model.Name]; runs {
			limits[n.Name] = limit
		}
	}
	c.storage.migrated[n.Name] = c.storage.migrated[model.Name]
	for _, d := range s.daemons {
		p := &pod{replica: d.replica, name: d.name, nodeName: n.Name, node: n}
		p.protected, p.claims = false, nil
		c.pods = append(c.pods, p)
	}
}
