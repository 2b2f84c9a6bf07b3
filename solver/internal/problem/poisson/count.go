package poisson

import (
	"math"
	"math/cmplx"
)

// trial says that each of count machines reaches a level with probability chance.
type trial struct {
	chance float64
	slope  float64 // of chance, by the rate
	count  int
}

// wideVariance is where a few Fourier coefficients start to describe a count
// more cheaply than its probabilities do.
const wideVariance = 40

// counter finds the distribution of the number of trials that succeed.
type counter struct {
	mean, variance float64
	// Counts outside [low, high] have a probability below 1e-13.
	low, high int

	// chances[n] is the probability of the count first+n, and beyond that of
	// all counts past the limit.
	chances []float64
	first   int
	beyond  float64

	space []float64
}

// bracket sets the moments and, by Bernstein's inequality, the range.
func (c *counter) bracket(trials []trial) {
	mean, variance, total := 0.0, 0.0, 0
	for _, t := range trials {
		expected := float64(t.count) * t.chance
		mean += expected
		variance += expected * (1 - t.chance)
		total += t.count
	}
	reach := 10 + math.Sqrt(100+60*variance)
	c.mean, c.variance = mean, variance
	c.low, c.high = max(0, int(mean-reach)), min(total, int(mean+reach)+1)
}

// distribute sets the chances of the counts below limit, after bracket.
func (c *counter) distribute(trials []trial, limit int) {
	if len(c.space) < c.high+2 {
		c.space = make([]float64, 2*c.high+2)
	}
	if c.variance > wideVariance {
		c.invert(trials)
	} else {
		c.convolve(trials, min(limit, c.high+1))
	}
}

func (c *counter) convolve(trials []trial, limit int) {
	p, tiny := c.space, 1e-19*min(1, c.mean)
	p[0] = 1
	first, end, beyond := 0, 1, 0.0
	for _, t := range trials {
		hit, miss := t.chance, 1-t.chance
		for range t.count {
			carry := 0.0
			live := p[first:end]
			for n, chance := range live {
				live[n], carry = chance*miss+carry, chance*hit
			}
			if end == limit {
				beyond += carry
			} else if carry > tiny {
				p[end] = carry
				end++
			}
			if first < end && p[first] < tiny {
				first++
			}
		}
	}
	c.chances, c.first, c.beyond = p[first:end], first, beyond
}

// invert sums the Fourier series of the chances, of which about 20 terms matter.
func (c *counter) invert(trials []trial) {
	width := c.high - c.low + 1
	p := c.space[:width]
	for n := range p {
		p[n] = 1 / float64(width)
	}
	for frequency := 1; ; frequency++ {
		angle := 2 * math.Pi * float64(frequency) / float64(width)
		turn := cmplx.Rect(1, angle)
		if c.variance*(1-real(turn)) > 30 {
			break
		}
		term := cmplx.Rect(2/float64(width), -angle*float64(c.low))
		for _, t := range trials {
			factor := complex(1+t.chance*(real(turn)-1), t.chance*imag(turn))
			for n := t.count; n > 1; n /= 2 {
				if n%2 == 1 {
					term *= factor
				}
				factor *= factor
			}
			term *= factor
		}
		for n := range p {
			p[n] += real(term)
			term *= cmplx.Conj(turn)
		}
	}
	c.chances, c.first, c.beyond = p, c.low, 0
}

// expect returns the mean of values[count], where the last value repeats.
func (c *counter) expect(values []float64) float64 {
	last := len(values) - 1
	sum := c.beyond * values[last]
	for n, chance := range c.chances {
		sum += chance * values[max(0, min(last, c.first+n))]
	}
	return sum
}

// expectWithout is expect for the count without one trial of the given chance.
// It undoes the convolution from the end at which errors shrink.
func (c *counter) expectWithout(values []float64, chance float64) float64 {
	last := len(values) - 1
	sum, p := 0.0, 0.0
	if chance <= 0.5 {
		scale := 1 / (1 - chance)
		for n, with := range c.chances {
			p = (with - chance*p) * scale
			sum += p * values[min(last, c.first+n)]
		}
		return sum
	}
	scale := 1 / chance
	for n := len(c.chances) - 1; n >= 0 && c.first+n > 0; n-- {
		p = (c.chances[n] - (1-chance)*p) * scale
		sum += p * values[min(last, c.first+n-1)]
	}
	return sum
}
