package spec

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/normlb/normlb/api/v1alpha1"
	"github.com/normlb/normlb/solver/norm"
)

var (
	termTypes = []v1alpha1.NormType{v1alpha1.NormMakespan, v1alpha1.NormLp, v1alpha1.NormTop, v1alpha1.NormOrdered}
	normTypes = slices.Concat(termTypes, []v1alpha1.NormType{v1alpha1.NormBudgets, v1alpha1.NormSum})
)

// asTerm returns the fields that a norm shares with a term.
func asTerm(n v1alpha1.Norm) v1alpha1.NormTerm {
	return v1alpha1.NormTerm{Type: n.Type, P: n.P, Count: n.Count, Weights: n.Weights}
}

func (c *checker) norm(n v1alpha1.Norm) {
	const field = "spec.norm"
	if n.Type == "" && n.P == nil && n.Count == nil && n.Weights == nil && n.Terms == nil {
		return
	}
	if !c.term(field, asTerm(n), normTypes) {
		return
	}
	c.belongs(field+".terms", len(n.Terms) > 0, n.Type, v1alpha1.NormBudgets, v1alpha1.NormSum)
	if slices.Contains(termTypes, n.Type) {
		return
	}
	weighs := false
	for k, term := range n.Terms {
		at := fmt.Sprintf("%s.terms[%d]", field, k)
		c.term(at, term, termTypes)
		c.belongs(at+".budget", term.Budget != nil, n.Type, v1alpha1.NormBudgets)
		c.positive(at+".budget", term.Budget)
		if term.Weight != nil {
			c.belongs(at+".weight", true, n.Type, v1alpha1.NormSum)
			c.atLeast(at+".weight", term.Weight, 0)
		}
		weighs = weighs || term.Weight == nil || *term.Weight != 0
	}
	if len(n.Terms) > 0 && !weighs {
		c.Addf(field+".terms", "every weight is 0; give one term a weight above 0")
	}
}

func (c *checker) term(field string, t v1alpha1.NormTerm, types []v1alpha1.NormType) bool {
	if !checkChoice(c, field+".type", t.Type, types) {
		return false
	}
	c.belongs(field+".p", t.P != nil, t.Type, v1alpha1.NormLp)
	c.belongs(field+".count", t.Count != nil, t.Type, v1alpha1.NormTop)
	c.belongs(field+".weights", len(t.Weights) > 0, t.Type, v1alpha1.NormOrdered)
	c.atLeast(field+".p", t.P, 1)
	checkRange(c, field+".count", t.Count, 1, 1<<31-1)
	for k := range t.Weights {
		at := fmt.Sprintf("%s.weights[%d]", field, k)
		if k == 0 {
			c.positive(at, &t.Weights[k])
		} else if c.atLeast(at, &t.Weights[k], 0); t.Weights[k] > t.Weights[k-1] {
			c.Addf(at, "the weight %v is above the %v before it; list the weights from the largest down", t.Weights[k], t.Weights[k-1])
		}
	}
	return true
}

// belongs checks that a field is set for the types that own it, and for no other.
func (c *checker) belongs(field string, set bool, actual v1alpha1.NormType, owners ...v1alpha1.NormType) {
	switch owned := slices.Contains(owners, actual); {
	case owned && !set:
		c.Addf(field, "is missing; the norm %s needs it", actual)
	case set && !owned:
		c.Addf(field, "belongs to the norm %s, not %s; remove it, or change the type", owners[0], actual)
	}
}

// solverNorm converts a checked norm.
func solverNorm(n v1alpha1.Norm) norm.Norm {
	switch n.Type {
	case v1alpha1.NormBudgets:
		var budgets norm.Budgets
		for _, term := range n.Terms {
			budgets = append(budgets, norm.Budget{Norm: solverTerm(term), Limit: *term.Budget})
		}
		return budgets
	case v1alpha1.NormSum:
		var sum norm.Sum
		for _, term := range n.Terms {
			if weight := valueOr(term.Weight, 1); weight > 0 {
				sum = append(sum, norm.Term{Norm: solverTerm(term), Weight: weight})
			}
		}
		return sum
	default:
		return solverTerm(asTerm(n))
	}
}

func solverTerm(t v1alpha1.NormTerm) norm.Norm {
	switch t.Type {
	case v1alpha1.NormLp:
		return norm.Lp{P: *t.P}
	case v1alpha1.NormTop:
		return norm.Top{Count: int(*t.Count)}
	case v1alpha1.NormOrdered:
		return norm.Ordered{Weights: t.Weights}
	default:
		return norm.Makespan{}
	}
}

// ParseNorm reads the short form of a norm, such as top:3. Load checks the values.
func ParseNorm(text string) (v1alpha1.Norm, error) {
	kind, argument, hasArgument := strings.Cut(strings.ToLower(strings.ReplaceAll(text, " ", "")), ":")
	switch kind {
	case "makespan":
		if !hasArgument {
			return v1alpha1.Norm{Type: v1alpha1.NormMakespan}, nil
		}
	case "lp":
		if p, err := strconv.ParseFloat(argument, 64); err == nil {
			return v1alpha1.Norm{Type: v1alpha1.NormLp, P: &p}, nil
		}
	case "top":
		if count, err := strconv.ParseInt(argument, 10, 32); err == nil {
			return v1alpha1.Norm{Type: v1alpha1.NormTop, Count: new(int32(count))}, nil
		}
	case "ordered":
		n := v1alpha1.Norm{Type: v1alpha1.NormOrdered}
		for part := range strings.SplitSeq(argument, ",") {
			weight, err := strconv.ParseFloat(part, 64)
			if err != nil {
				return v1alpha1.Norm{}, errors.New("write the weights as in ordered:3,2,1")
			}
			n.Weights = append(n.Weights, weight)
		}
		return n, nil
	case "budgets", "sum":
		return v1alpha1.Norm{}, errors.New("a norm with terms goes in a manifest; add the table with --jobs")
	}
	return v1alpha1.Norm{}, errors.New("write makespan, lp:2, top:3 or ordered:3,2,1")
}

// shortNorm is the norm as --norm takes it, cut to fit a column.
func shortNorm(n v1alpha1.Norm) string {
	const shownWeights = 4
	text := strings.ToLower(string(n.Type))
	switch n.Type {
	case "":
		return "makespan"
	case v1alpha1.NormLp:
		return fmt.Sprintf("%s:%.6g", text, *n.P)
	case v1alpha1.NormTop:
		return fmt.Sprintf("%s:%d", text, *n.Count)
	case v1alpha1.NormOrdered:
		var weights []string
		for _, weight := range n.Weights[:min(len(n.Weights), shownWeights)] {
			weights = append(weights, fmt.Sprintf("%.3g", weight))
		}
		if len(n.Weights) > shownWeights {
			weights = append(weights, "...")
		}
		return text + ":" + strings.Join(weights, ",")
	default:
		return text
	}
}
