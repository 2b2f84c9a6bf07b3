package snapshot

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/internal/diagnose"
)

// priceList is a table of instance types. A type may have several rows, for nodes with different labels.
type priceList struct {
	flag  string
	names []string
	rows  map[string][]*priceRow
	// keys are the node labels that head columns.
	keys []string
}

type priceRow struct {
	price  float64
	size   amounts
	labels map[string]string
}

// labelHeadings are the usual names of node labels in catalogues, and architectures those of their values.
var (
	labelHeadings = map[string]string{
		"zone": corev1.LabelTopologyZone, "availability zone": corev1.LabelTopologyZone, "region": corev1.LabelTopologyRegion,
		"arch": corev1.LabelArchStable, "architecture": corev1.LabelArchStable, "os": corev1.LabelOSStable,
	}
	architectures = map[string]string{"x86_64": "amd64", "x86-64": "amd64", "x86": "amd64", "x64": "amd64", "aarch64": "arm64", "arm": "arm64"}
)

// newPriceList keeps the rows that have a price, and those columns of text that are node labels.
func (c *cluster) newPriceList(flag string, table []v1alpha1.Machine, mistakes *diagnose.List) *priceList {
	if table == nil {
		return nil
	}
	list, keys, known := &priceList{flag: flag, rows: map[string][]*priceRow{}}, sets.New[string](), sets.New[string]()
	for _, n := range c.nodes {
		known.Insert(slices.Collect(maps.Keys(n.Labels))...)
	}
	gpu := c.gpuName()
	for _, m := range table {
		if m.Price == nil {
			continue
		}
		row, size := &priceRow{price: *m.Price, labels: map[string]string{}}, corev1.ResourceList{}
		for heading, value := range m.Labels {
			key, usual := heading, labelHeadings[strings.ToLower(heading)]
			prefix, _, qualified := strings.Cut(heading, "/")
			switch {
			case value == "":
				continue
			case known.Has(heading), qualified && strings.Contains(prefix, ".") && len(validation.IsQualifiedName(heading)) == 0:
			case usual == corev1.LabelArchStable || known.Has(usual):
				key = usual
			default:
				continue
			}
			if slices.Contains(platformLabels, key) {
				if value = strings.ToLower(value); architectures[value] != "" {
					value = architectures[value]
				}
			}
			row.labels[key] = value
			keys.Insert(key)
		}
		for name, text := range m.Allocatable {
			amount, err := resource.ParseQuantity(string(text))
			if err != nil {
				mistakes.Addf(flag, "the %s of %s: %v", name, diagnose.Quote(m.Name), err)
			}
			if size[corev1.ResourceName(name)] = amount; name == "gpu" {
				size[gpu] = amount
			}
		}
		if row.size = amountsOf(size); list.rows[m.Name] == nil {
			list.names = append(list.names, m.Name)
		}
		list.rows[m.Name] = append(list.rows[m.Name], row)
	}
	list.keys = sets.List(keys)
	c.priceKeys = append(c.priceKeys, list.keys...)
	return list
}

// gpuName returns the resource that a catalogue's column of GPUs stands for.
func (c *cluster) gpuName() corev1.ResourceName {
	for _, d := range c.demands.all {
		for _, name := range slices.Sorted(maps.Keys(d.amounts)) {
			if strings.HasSuffix(string(name), "/gpu") {
				return name
			}
		}
	}
	return "nvidia.com/gpu"
}

// find returns a type's row for a node with these labels: of those that apply, the one that names
// the most. A node that is new has the labels of its type whatever they are.
func (l *priceList) find(name string, labels map[string]string, isNew bool) (*priceRow, error) {
	var found, rival *priceRow
	for _, row := range l.rows[name] {
		applies := true
		for key, value := range row.labels {
			own, has := labels[key]
			ofType := key == corev1.LabelArchStable || describesType(key)
			applies = applies && (own == value || ofType && (isNew || !has))
		}
		switch {
		case !applies:
		case found == nil || len(row.labels) > len(found.labels):
			found, rival = row, nil
		case len(row.labels) == len(found.labels) && row.price != found.price:
			rival = row
		}
	}
	if rival != nil {
		return nil, diagnose.Errorf(l.flag, "%s costs both %v and %v; leave one row out, or tell them apart in a column that is headed by a node label, such as karpenter.sh/capacity-type",
			diagnose.Quote(name), found.price, rival.price)
	}
	return found, nil
}

// setPrices refuses to guess a price, since any guess would decide which nodes go.
func (c *cluster) setPrices() error {
	var mistakes diagnose.List
	c.catalogue = c.newPriceList("--catalogue", c.Catalogue, &mistakes)
	lists := slices.DeleteFunc([]*priceList{c.newPriceList("--prices", c.Prices, &mistakes), c.catalogue}, func(l *priceList) bool { return l == nil })
	if c.priced = len(lists) > 0; !c.priced {
		return nil
	}
	for _, name := range []corev1.ResourceName{corev1.ResourceCPU, corev1.ResourceMemory} {
		if c.catalogue != nil && !slices.ContainsFunc(c.catalogue.names, func(t string) bool { return c.catalogue.rows[t][0].size[name] > 0 }) {
			mistakes.Addf("--catalogue", "no type with a price has %s; name its column with --column HEADING=%[1]s, or give the table as --prices", name)
		}
	}
	var unlabelled note
	told := sets.New[string]()
	for _, n := range c.machines() {
		name, labelled := n.Labels[corev1.LabelInstanceTypeStable]
		if !labelled {
			unlabelled.add(n.Name)
			continue
		}
		var row *priceRow
		for _, list := range lists {
			var err error
			if row, err = list.find(name, n.Labels, false); err != nil {
				return err
			} else if row != nil {
				n.price = row.price
				break
			}
		}
		if row == nil && !told.Has(name) {
			told.Insert(name)
			mistakes.Addf(lists[0].flag, "there is no price for %s, the instance type of %s; %s", diagnose.Quote(name), n.Name, lists[0].remedy(name, n))
		}
	}
	if unlabelled.count > 0 {
		mistakes.Addf(lists[0].flag, "the label %s is missing on %s; label those nodes, or leave them out with --node-selector",
			corev1.LabelInstanceTypeStable, unlabelled)
	}
	return mistakes.Err()
}

func (l *priceList) remedy(name string, n *node) string {
	if l.rows[name] != nil {
		var own []string
		for _, key := range l.keys {
			own = append(own, fmt.Sprintf("%s=%s", key, n.Labels[key]))
		}
		return "its rows are for other labels, so add one for " + strings.Join(own, ", ")
	}
	remedy := "add it, or leave its nodes out with --node-selector"
	if near, ok := diagnose.Near(name, l.names); ok {
		remedy += "; the nearest name is " + diagnose.Quote(near)
	}
	return remedy
}
