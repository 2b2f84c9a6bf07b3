package snapshot

import (
	"maps"
	"math"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"github.com/normlb/normlb/internal/diagnose"
	"github.com/normlb/normlb/internal/source"
	"github.com/normlb/normlb/internal/spec"
	"github.com/normlb/normlb/internal/table"
)

// ReadPrices reads a table of instance types and one price for each.
func ReadPrices(from source.Source) (map[string]float64, error) {
	files, err := table.Open(spec.Local.Table(), from)
	if err != nil {
		return nil, err
	}
	t, err := files[0].Read()
	if err != nil {
		return nil, err
	}
	if len(t.Columns) != 1 {
		return nil, diagnose.Errorf(from.Name, "has %d columns of numbers; give the instance types, and then one column of prices", len(t.Columns))
	}
	prices := map[string]float64{}
	for k, name := range t.Jobs {
		if !math.IsInf(t.Sizes[k], 1) {
			prices[name] = t.Sizes[k]
		}
	}
	return prices, nil
}

// checkPrices refuses to guess a price, since any guess would decide which nodes go.
func (c *cluster) checkPrices(machines []*node, mistakes *diagnose.List) {
	if c.Prices == nil {
		return
	}
	var unlabelled note
	told := map[string]bool{}
	for _, n := range machines {
		instanceType, labelled := n.Labels[corev1.LabelInstanceTypeStable]
		if _, priced := c.Prices[instanceType]; !labelled {
			unlabelled.add(n.Name)
		} else if !priced && !told[instanceType] {
			told[instanceType] = true
			remedy := "add it, or leave its nodes out with --node-selector"
			if near, ok := diagnose.Near(instanceType, slices.Sorted(maps.Keys(c.Prices))); ok {
				remedy += "; the nearest name is " + diagnose.Quote(near)
			}
			mistakes.Addf("--prices", "there is no price for %s, the instance type of %s; %s", diagnose.Quote(instanceType), n.Name, remedy)
		}
	}
	if unlabelled.count > 0 {
		mistakes.Addf("--prices", "the label %s is missing on %s; label those nodes, or leave them out with --node-selector",
			corev1.LabelInstanceTypeStable, unlabelled)
	}
}
