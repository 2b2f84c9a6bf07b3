package snapshot

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	storagev1 "k8s.io/api/storage/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"
	"k8s.io/component-helpers/storage/ephemeral"
	storagehelper "k8s.io/component-helpers/storage/volume"
	csitranslation "k8s.io/csi-translation-lib"
)

// storage is what the filters VolumeBinding, VolumeZone, VolumeRestrictions and NodeVolumeLimits read.
type storage struct {
	// claims holds the volume's name for each claim that is bound and is not being deleted.
	claims  map[string]string
	volumes map[string]volume
	reaches catalog[*reach]
	// drivers holds for each CSI driver the nodes that run it, with how many volumes each can attach.
	drivers map[string]map[string]*int32
	// migrated lists for each node the in-tree plugins that CSI drivers serve there.
	migrated map[string][]string
}

func newStorage() storage {
	return storage{claims: map[string]string{}, volumes: map[string]volume{}, drivers: map[string]map[string]*int32{}, migrated: map[string][]string{}}
}

type volume struct {
	reach *reach
	// exclusive is set if only one node at a time can mount the volume.
	exclusive bool
}

// reach says from which nodes a volume can be used.
type reach struct {
	affinity *nodeaffinity.LazyErrorNodeSelector
	zones    map[string]string
	driver   string
	// plugin is set for a cloud's disk that predates CSI. On a node where a driver serves it, the
	// scheduler goes by the translated affinity.
	plugin     string
	translated *nodeaffinity.LazyErrorNodeSelector
	pods       []*pod
}

// zoneLabels maps the labels that VolumeZone reads to their current names.
var zoneLabels = map[string]string{
	corev1.LabelTopologyZone: corev1.LabelTopologyZone, corev1.LabelFailureDomainBetaZone: corev1.LabelTopologyZone,
	corev1.LabelTopologyRegion: corev1.LabelTopologyRegion, corev1.LabelFailureDomainBetaRegion: corev1.LabelTopologyRegion,
}

func claimsOf(p *corev1.Pod) []string {
	var claims []string
	for k := range p.Spec.Volumes {
		if v := &p.Spec.Volumes[k]; v.PersistentVolumeClaim != nil {
			claims = append(claims, p.Namespace+"/"+v.PersistentVolumeClaim.ClaimName)
		} else if v.Ephemeral != nil {
			claims = append(claims, p.Namespace+"/"+ephemeral.VolumeClaimName(p, v))
		}
	}
	slices.Sort(claims)
	return slices.Compact(claims)
}

// unjudgedVolume reports whether a volume would be provisioned anew for a new pod, or is a disk
// that the pod names without a claim.
func unjudgedVolume(v corev1.Volume) bool {
	return v.Ephemeral != nil || v.ISCSI != nil || v.RBD != nil || migratedDriver(v.VolumeSource) != ""
}

// migratedDriver names the CSI driver that serves an in-tree disk, and whose limit the disk counts against.
func migratedDriver(v corev1.VolumeSource) string {
	switch {
	case v.AWSElasticBlockStore != nil:
		return "ebs.csi.aws.com"
	case v.GCEPersistentDisk != nil:
		return "pd.csi.storage.gke.io"
	case v.AzureDisk != nil:
		return "disk.csi.azure.com"
	case v.Cinder != nil:
		return "cinder.csi.openstack.org"
	case v.VsphereVolume != nil:
		return "csi.vsphere.vmware.com"
	case v.PortworxVolume != nil:
		return "pxd.portworx.com"
	}
	return ""
}

func disksOf(p *corev1.Pod) (drivers []string) {
	for k := range p.Spec.Volumes {
		if driver := migratedDriver(p.Spec.Volumes[k].VolumeSource); driver != "" {
			drivers = append(drivers, driver)
		}
	}
	return drivers
}

func (c *cluster) addClaim(claim *corev1.PersistentVolumeClaim) {
	bound := metav1.HasAnnotation(claim.ObjectMeta, storagehelper.AnnBindCompleted) && claim.Status.Phase != corev1.ClaimLost
	if bound && claim.DeletionTimestamp == nil {
		c.storage.claims[claim.Namespace+"/"+claim.Name] = claim.Spec.VolumeName
	}
}

func (c *cluster) addVolume(v *corev1.PersistentVolume) {
	r, s := &reach{zones: map[string]string{}, affinity: affinityOfVolume(v)}, &v.Spec
	translatedAffinity := s.NodeAffinity
	if translator := csitranslation.New(); translator.IsPVMigratable(v) {
		translated, err := translator.TranslateInTreePVToCSI(logr.Discard(), v)
		if err != nil {
			return // Its pods are pinned, as with a volume that is missing.
		}
		r.plugin, _ = translator.GetInTreePluginNameFromSpec(v, nil) // The translation has found it.
		r.translated, translatedAffinity = affinityOfVolume(translated), translated.Spec.NodeAffinity
	}
	disk := corev1.VolumeSource{
		AWSElasticBlockStore: s.AWSElasticBlockStore, GCEPersistentDisk: s.GCEPersistentDisk, AzureDisk: s.AzureDisk,
		VsphereVolume: s.VsphereVolume, PortworxVolume: s.PortworxVolume,
	}
	if s.Cinder != nil {
		disk.Cinder = &corev1.CinderVolumeSource{}
	}
	if r.driver = migratedDriver(disk); s.CSI != nil {
		r.driver = s.CSI.Driver
	}
	for key := range zoneLabels {
		if zones, ok := v.Labels[key]; ok {
			r.zones[key] = zones
		}
	}
	c.storage.volumes[v.Name] = volume{
		reach:     c.storage.reaches.get(fmt.Sprint(r.driver, r.plugin, r.zones, s.NodeAffinity, translatedAffinity), func() *reach { return r }),
		exclusive: !slices.Contains(s.AccessModes, corev1.ReadWriteMany) && !slices.Contains(s.AccessModes, corev1.ReadOnlyMany),
	}
}

func affinityOfVolume(v *corev1.PersistentVolume) *nodeaffinity.LazyErrorNodeSelector {
	if a := v.Spec.NodeAffinity; a != nil && a.Required != nil {
		return nodeaffinity.NewLazyErrorNodeSelector(a.Required)
	}
	return nil
}

func (c *cluster) addCSINode(n *storagev1.CSINode) {
	if plugins := n.Annotations[corev1.MigratedPluginsAnnotationKey]; plugins != "" {
		c.storage.migrated[n.Name] = strings.Split(plugins, ",")
	}
	for _, driver := range n.Spec.Drivers {
		if c.storage.drivers[driver.Name] == nil {
			c.storage.drivers[driver.Name] = map[string]*int32{}
		}
		var limit *int32
		if driver.Allocatable != nil {
			limit = driver.Allocatable.Count
		}
		c.storage.drivers[driver.Name][n.Name] = limit
	}
}

func (c *cluster) keepVolumes() {
	users, attached := map[string]int{}, map[string][]*pod{}
	for _, p := range c.pods {
		for _, driver := range p.disks {
			attached[driver] = append(attached[driver], p)
		}
		for _, claim := range p.claims {
			users[claim]++
		}
	}
	for _, p := range c.pods {
		for _, claim := range p.claims {
			v, why := c.volumeOf(claim)
			if why == none && v.exclusive && users[claim] > 1 {
				why = sharedVolume
			}
			if why != none {
				c.pin(p, why)
			}
			if v.reach != nil {
				v.reach.pods = append(v.reach.pods, p)
			}
		}
	}
	for _, r := range c.storage.reaches.all {
		if r.pods != nil {
			c.confine(r.pods, c.nodesWhere(func(n *node) bool { return c.storage.usable(r, n.Node) }), none)
		}
		attached[r.driver] = append(attached[r.driver], r.pods...)
	}
	for driver, pods := range attached {
		c.limitAttachments(driver, pods)
	}
}

// volumeOf returns a claim's volume, and why its pods cannot be judged if that is so.
func (c *cluster) volumeOf(claim string) (volume, reason) {
	v, bound := c.storage.volumes[c.storage.claims[claim]]
	switch {
	case c.forbidden.HasAny(claimKind, volumeKind), bound && v.reach.driver != "" && c.forbidden.Has(csiNodeKind):
		return v, unknownVolume
	case !bound:
		return v, otherVolume
	}
	return v, none
}

// usable reports whether a node can mount the volumes of a reach.
func (s *storage) usable(r *reach, n *corev1.Node) bool {
	runners := s.drivers[r.driver]
	if _, runs := runners[n.Name]; runners != nil && !runs || !inZones(n, r.zones) {
		return false
	}
	affinity := r.affinity
	if r.plugin != "" && slices.Contains(s.migrated[n.Name], r.plugin) {
		affinity = r.translated
	}
	if affinity == nil {
		return true
	}
	// The scheduler shows a volume's affinity only the labels, not the node's name.
	matches, _ := affinity.Match(&corev1.Node{ObjectMeta: metav1.ObjectMeta{Labels: n.Labels}})
	return matches
}

func inZones(n *corev1.Node, zones map[string]string) bool {
	if len(zones) == 0 || !sets.KeySet(n.Labels).HasAny(slices.Collect(maps.Keys(zoneLabels))...) {
		return true
	}
	for key, values := range zones {
		value, ok := n.Labels[key]
		if !ok {
			value, ok = n.Labels[zoneLabels[key]]
		}
		if !ok || !slices.Contains(strings.Split(values, "__"), value) {
			return false
		}
	}
	return true
}

// limitAttachments makes a driver's limit a resource. A pod is listed once for each of its volumes,
// and a volume counts once for each of its pods.
func (c *cluster) limitAttachments(driver string, pods []*pod) {
	limits := c.storage.drivers[driver]
	binds := func(n *node) bool { return limits[n.Name] != nil && int(*limits[n.Name]) < len(pods) }
	if !slices.ContainsFunc(c.nodes, binds) {
		return
	}
	name := corev1.ResourceName(corev1.ResourceAttachableVolumesPrefix + "csi-" + driver)
	for _, n := range c.nodes {
		if n.allocatable[name] = int64(len(pods)); limits[n.Name] != nil {
			n.allocatable[name] = int64(*limits[n.Name])
		}
	}
	for _, p := range pods {
		requests := maps.Clone(p.demand.amounts)
		requests[name]++
		p.demand = c.demandOf(requests)
	}
}
