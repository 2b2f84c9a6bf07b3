package fractional

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/form"
)

// leastShare keeps a price positive, so that it can grow again.
const leastShare = 1e-40

// leastMix does the same for the share of a part.
const leastMix = 1e-9

// ball is a point in the dual ball of a norm. That ball mixes those of the
// norm's parts, and a part's is the sum of those of its terms.
type ball struct {
	terms []term
	mix   []float64 // the share of each part
	total []float64 // the prices that all this adds up to
}

type term struct {
	part    int
	weights []float64  // of an ordered term
	power   form.Power // otherwise
	prices  []float64
	order   []int32
	blocks  []block
}

// block is a run of machines, in order of price, that share one scale.
type block struct {
	end            int
	weight, prices float64
}

func newBall(f form.Form, guess []float64) *ball {
	b := &ball{mix: make([]float64, len(f)), total: make([]float64, len(guess))}
	for k, part := range f {
		b.mix[k] = 1 / float64(len(f))
		if part.Weights != nil {
			t := term{part: k, weights: part.Weights, prices: slices.Clone(guess)}
			for i := range guess {
				t.order = append(t.order, int32(i))
			}
			b.terms = append(b.terms, t)
		}
		for _, power := range part.Powers {
			b.terms = append(b.terms, term{part: k, power: power, prices: slices.Clone(guess)})
		}
	}
	b.step(make([]float64, len(guess)), make([]float64, len(guess)), 0)
	return b
}

// step raises each price by the factor exp(rate·signal) and returns to the ball,
// which is mirror ascent. The signals are the logarithms of the loads.
func (b *ball) step(signals, loads []float64, rate float64) {
	values := make([]float64, len(b.mix))
	for t := range b.terms {
		term := &b.terms[t]
		if term.weights != nil {
			if len(b.terms) > 1 {
				term.hasten(loads, b.total, b.mix[term.part], rate)
			}
			term.stepOrdered(signals, rate)
		} else {
			term.stepPower(signals, rate)
		}
		for i, price := range term.prices {
			values[term.part] += price * loads[i]
		}
	}
	largest, sum := slices.Max(values), 0.0
	for k := range b.mix {
		if largest > 0 {
			b.mix[k] = max(leastMix, b.mix[k]*math.Pow(values[k]/largest, rate))
		}
		sum += b.mix[k]
	}
	clear(b.total)
	for k := range b.mix {
		b.mix[k] /= sum
	}
	for _, term := range b.terms {
		for i, price := range term.prices {
			b.total[i] += b.mix[term.part] * price
		}
	}
}

// hasten makes up for the other terms' share in each machine's total price. A
// price that is a sliver of the total would otherwise take ages to matter, however
// overloaded its machine. Loads count against their block's mean, which leaves
// prices that are in balance as they are.
func (t *term) hasten(loads, total []float64, mix, rate float64) {
	const (
		gain     = 0.5  // more makes the prices oscillate
		smallMix = 0.05 // the prices of a part that hardly counts would jump about
	)
	from := 0
	for _, block := range t.blocks {
		machines, level := t.order[from:block.end], 0.0
		from = block.end
		for _, i := range machines {
			level += loads[i] * t.prices[i] / block.weight
		}
		for _, i := range machines {
			price := t.prices[i]
			push := gain * rate * (loads[i] - level) / (loads[i] + level) * max(0, total[i]/max(mix, smallMix)-price)
			if push > 0 {
				t.prices[i] += push
			} else if push < 0 {
				t.prices[i] *= price / (price - push)
			}
		}
	}
}

// stepOrdered projects onto the permutations of the weights in relative entropy,
// by pooling adjacent violators.
func (t *term) stepOrdered(signals []float64, rate float64) {
	floor := leastShare * slices.Max(t.prices)
	for i, signal := range signals {
		t.prices[i] = max(floor, t.prices[i]*math.Exp(rate*signal))
	}
	slices.SortFunc(t.order, func(a, b int32) int { return cmp.Compare(t.prices[b], t.prices[a]) })
	t.blocks = t.blocks[:0]
	for k, i := range t.order {
		next := block{end: k + 1, weight: t.weights[k], prices: t.prices[i]}
		for len(t.blocks) > 0 {
			last := t.blocks[len(t.blocks)-1]
			if last.weight/last.prices < next.weight/next.prices {
				break
			}
			next.weight, next.prices = next.weight+last.weight, next.prices+last.prices
			t.blocks = t.blocks[:len(t.blocks)-1]
		}
		t.blocks = append(t.blocks, next)
	}
	from := 0
	for _, block := range t.blocks {
		for _, i := range t.order[from:block.end] {
			t.prices[i] = t.prices[i] / block.prices * block.weight
		}
		from = block.end
	}
}

// stepPower is the implicit step towards the gradient, where price ∝ load^(p-1).
func (t *term) stepPower(signals []float64, rate float64) {
	p := t.power.P
	damping, top := (p-1)/(p-1+rate), math.Inf(-1)
	for i, signal := range signals {
		t.prices[i] = (math.Log(t.prices[i]) + rate*signal) * damping
		top = max(top, t.prices[i])
	}
	sum := 0.0
	for _, logarithm := range t.prices {
		sum += math.Exp((logarithm - top) * p / (p - 1))
	}
	scale := t.power.Weight / math.Pow(sum, (p-1)/p)
	for i, logarithm := range t.prices {
		t.prices[i] = scale * max(leastShare, math.Exp(logarithm-top))
	}
}

// mixed returns the prices of each term, weighted by the share of its part.
func (b *ball) mixed() [][]float64 {
	terms := make([][]float64, len(b.terms))
	for t, term := range b.terms {
		terms[t] = make([]float64, len(term.prices))
		for i, price := range term.prices {
			terms[t][i] = b.mix[term.part] * price
		}
	}
	return terms
}
