package poisson

import "math"

const (
	// negligible is the probability below which a count is left out.
	negligible = 1e-15
	// smallRate is the rate up to which probabilities are multiplied up from 0.
	smallRate = 30
	// deviations is how far from a larger rate the counts become negligible.
	deviations = 8
)

// group is a run of machines with one positive rate.
type group struct {
	rate  float64
	count int
	// Counts outside [low, high] are negligible.
	low, high float64
}

// appendGroups groups sorted rates, each raised to at least floor.
func appendGroups(dst []group, rates []float64, floor float64) []group {
	for _, rate := range rates {
		rate = max(rate, floor)
		switch {
		case rate == 0:
		case len(dst) > 0 && dst[len(dst)-1].rate == rate:
			dst[len(dst)-1].count++
		default:
			low, high := support(rate)
			dst = append(dst, group{rate: rate, count: 1, low: low, high: high})
		}
	}
	return dst
}

// support returns the range of counts that matter. Both ends grow with the rate.
func support(rate float64) (low, high float64) {
	if rate > smallRate {
		reach := deviations * math.Sqrt(rate)
		return max(0, math.Floor(rate-reach)), math.Ceil(rate + reach + 12)
	}
	// Tiny rates have tiny expectations, so the cut is relative to the rate.
	term := math.Exp(-rate) * max(1, rate)
	for high = 1; high < rate || term*rate > negligible*(high+1); high++ {
		term *= rate / (high + 1)
	}
	return 0, high
}

// deviance returns k·log(k/rate) + rate − k without cancellation.
func deviance(k, rate float64) float64 {
	x := (rate - k) / k
	if math.Abs(x) > 0.01 {
		return k * (x - math.Log(rate/k))
	}
	return k * x * x * (1.0/2 - x*(1.0/3-x*(1.0/4-x*(1.0/5-x*(1.0/6-x*(1.0/7-x*(1.0/8-x/9)))))))
}

// mass returns P(X = k) for X ~ Pois(rate).
func mass(k, rate float64) float64 {
	if k < 30 {
		p := math.Exp(-rate)
		for n := 1.0; n <= k; n++ {
			p *= rate / n
		}
		return p
	}
	r := 1 / (k * k)
	stirling := (1.0/12 - r*(1.0/360-r*(1.0/1260-r/1680))) / k
	return math.Exp(-deviance(k, rate)-stirling) / math.Sqrt(2*math.Pi*k)
}

// minSmoothLevel is the level from which smoothTail is right to 1e-12.
const minSmoothLevel = 400

// smoothTail returns P(X ≥ k) and its derivative by the rate, for a real k
// within the support, by Temme's expansion of the incomplete gamma function.
func smoothTail(k, rate float64) (tail, slope float64) {
	d := deviance(k, rate)
	z := math.Copysign(math.Sqrt(d), rate-k)
	x := z * math.Sqrt(2/k)
	c0 := -1.0/3 + x*(1.0/12+x*(-2.0/135+x*(1.0/864+x*(1.0/2835+x*(-139.0/777600+x/25515)))))
	c1 := -1.0/540 + x*(-1.0/288+x*(1.0/378-x*77/77760))
	c2 := 25.0/6048 - x*139/51840
	density := math.Exp(-d) / math.Sqrt(2*math.Pi*k)
	return math.Erfc(-z)/2 - density*(c0+(c1+c2/k)/k), density * k / rate
}

// appendMasses appends the probabilities of the counts first, first+stride, ...
// up to g.high, scaled to add up to 1. A stride above 1 needs first > 0.
func (g group) appendMasses(dst []float64, first, stride float64) []float64 {
	from := len(dst)
	p, sum := 1.0, 0.0
	for k := first; k <= g.high; k += stride {
		if stride > 1 {
			p = mass(k, g.rate)
		}
		dst = append(dst, p)
		sum += p
		p *= g.rate / (k + 1)
	}
	for n := from; n < len(dst); n++ {
		dst[n] /= sum
	}
	return dst
}
