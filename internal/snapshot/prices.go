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

// ReadPrices reads a table of instance types and their prices: the column "price", or else the only
// column of numbers.
func ReadPrices(from source.Source) (map[string]float64, error) {
	t, err := table.Read(spec.Local.Table(), table.Fleet{}, table.Options{SizeColumn: "price"}, from)
	if err != nil {
		t, err = table.Read(spec.Local.Table(), table.Fleet{}, table.Options{}, from)
	}
	if err != nil {
		return nil, err
	}
	if len(t.Columns) != 1 {
		return nil, diagnose.Errorf(from.Name, "has %d columns of numbers; give the instance types, and head the column of their prices \"price\"", len(t.Columns))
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
