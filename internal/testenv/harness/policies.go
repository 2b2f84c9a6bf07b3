package harness

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
)

// costOf evaluates a load cost, which may be nil, by its definition.
func costOf(cost *v1alpha1.LoadCost, load float64) float64 {
	if cost == nil {
		return load
	} else if cost.Power != nil {
		return math.Pow(load, *cost.Power)
	}
	// A convex line is the highest of its pieces.
	var last v1alpha1.CostPoint
	value := 0.0
	for _, point := range cost.Points {
		if point.Load > last.Load {
			value = max(value, last.Cost+(load-last.Load)*(point.Cost-last.Cost)/(point.Load-last.Load))
		}
		last = point
	}
	return value
}

// targeted returns the value that the cheapest machines' target is about.
func targeted(spec *v1alpha1.LoadBalanceProblemSpec, objective float64, machines []placed) (value float64) {
	if spec.TargetScope != v1alpha1.TargetScopeReceivers || spec.Norm.Type != "" && spec.Norm.Type != v1alpha1.NormMakespan {
		return objective
	}
	for _, m := range machines {
		if slices.ContainsFunc(m.jobs, func(job v1alpha1.Job) bool { return job.Current != m.Machine }) {
			value = max(value, costOf(spec.LoadCost, m.Load))
		}
	}
	return value
}

func recheckMoveCosts(limits []v1alpha1.MoveLimit, stated *int64, moved []v1alpha1.Job) error {
	total, byGroup := int64(0), map[string]int64{}
	for _, job := range moved {
		total += valueOr(job.MoveCost, 1)
		for _, group := range slices.Compact(slices.Sorted(slices.Values(job.Groups))) {
			byGroup[group] += valueOr(job.MoveCost, 1)
		}
	}
	if stated != nil && *stated != total {
		return fmt.Errorf("moveCost is %d, but the moves cost %d", *stated, total)
	}
	for _, limit := range limits {
		if limit.Group == "" && total > limit.Max {
			return fmt.Errorf("the moves cost %d, which breaks the limit %+v", total, limit)
		}
		for group, cost := range byGroup {
			if limit.Group != "" && covers(limit.Group, group) && cost > limit.Max {
				return fmt.Errorf("the moves of %s cost %d, which breaks the limit %+v", group, cost, limit)
			}
		}
	}
	return nil
}

func recheckKeep(spec *v1alpha1.LoadBalanceProblemSpec, machines []placed, all map[string]v1alpha1.Machine) error {
	for _, rule := range spec.Keep {
		there, kept := map[string]int32{}, map[string]int32{}
		for name, entry := range all {
			value, labelled := entry.Labels[rule.Per]
			if (labelled || rule.Per == "") && (len(rule.Machines) == 0 || names(rule.Machines, name, entry)) && !names(spec.Without, name, entry) {
				if there[value]++; slices.ContainsFunc(machines, func(m placed) bool { return m.Machine == name }) {
					kept[value]++
				}
			}
		}
		for value, count := range there {
			if kept[value] < min(count, valueOr(rule.Min, count)) {
				return fmt.Errorf("%d of %d machines stay with the value %q, which breaks the rule %+v", kept[value], count, value, rule)
			}
		}
	}
	return nil
}

// recheckSurvival loses each domain in turn, and puts its jobs on their fallbacks.
func recheckSurvival(spec *v1alpha1.LoadBalanceProblemSpec, survival *v1alpha1.SurvivalStatus, machines []placed, all map[string]v1alpha1.Machine) error {
	if spec.Survive == nil {
		return nil
	} else if survival == nil || len(survival.Exposed) > 0 {
		return errors.New("the plan does not say that it survives")
	}
	fallbacks, label := map[string]string{}, spec.Survive.Per
	for _, fallback := range survival.Fallback {
		for _, job := range fallback.Jobs {
			fallbacks[job] = fallback.Machine
		}
	}
	rules := slices.DeleteFunc(slices.Clone(spec.Spread), func(rule v1alpha1.Spread) bool { return label != "" && rule.Per == label })
	for _, one := range machines {
		isLost := func(name string) bool {
			return domainOf(label, name, all[name]) == domainOf(label, one.Machine, one.entry)
		}
		left := slices.DeleteFunc(slices.Clone(machines), func(m placed) bool { return isLost(m.Machine) })
		for _, m := range machines {
			for k := 0; k < len(m.jobs) && isLost(m.Machine); k++ {
				job, confined := m.jobs[k], true
				for name, entry := range all {
					confined = confined && (isLost(name) || !takes(spec, job, name, entry))
				}
				if to := slices.IndexFunc(left, func(m placed) bool { return m.Machine == fallbacks[job.Name] }); to >= 0 && takes(spec, job, left[to].Machine, left[to].entry) {
					left[to].jobs = append(slices.Clip(left[to].jobs), job)
				} else if !confined {
					return fmt.Errorf("job %q on %s cannot fall back on %q", job.Name, m.Machine, fallbacks[job.Name])
				}
			}
		}
		err := recheckSpread(rules, left)
		for _, m := range left {
			_, overfull := m.shares()
			err = errors.Join(err, overfull)
		}
		if err != nil {
			return fmt.Errorf("with the domain of %s lost: %w", one.Machine, err)
		}
	}
	return nil
}
