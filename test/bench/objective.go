package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// An objective is an ordered norm, or without weights the ℓ2 norm.
type objective struct {
	name    string
	weights []int // of the loads from the largest down
}

func makespan(int) objective { return objective{"makespan", []int{1}} }

func topFifth(m int) objective { return objective{"top", slices.Repeat([]int{1}, m/5)} }

func l2(int) objective { return objective{name: "l2"} }

// objectives each make a norm for m machines.
var objectives = []func(m int) objective{
	makespan,
	topFifth,
	func(m int) objective {
		return objective{"ordered", slices.Concat([]int{4}, slices.Repeat([]int{2}, m/5-1), slices.Repeat([]int{1}, m/2-m/5))}
	},
	l2,
}

// flag is the value of normlb's --norm.
func (o objective) flag() string {
	switch o.name {
	case "makespan":
		return o.name
	case "top":
		return fmt.Sprint("top:", len(o.weights))
	case "l2":
		return "lp:2"
	}
	return "ordered:" + strings.ReplaceAll(strings.Trim(fmt.Sprint(o.weights), "[]"), " ", ",")
}

func (o objective) value(loads []float64) float64 {
	sum := 0.0
	if o.weights == nil {
		for _, load := range loads {
			sum += load * load
		}
		return math.Sqrt(sum)
	}
	rising := slices.Sorted(slices.Values(loads))
	for rank, weight := range o.weights {
		sum += float64(weight) * rising[len(rising)-1-rank]
	}
	return sum
}
