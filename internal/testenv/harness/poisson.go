package harness

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/normlb/normlb/api/v1alpha1"
)

// expectedNorm estimates the expected norm of independent Poisson loads by plain
// sampling, and returns six standard errors with it.
func expectedNorm(norm v1alpha1.Norm, rates []float64) (mean, slack float64) {
	const samples = 400_000
	distributions := make([][]float64, len(rates))
	for i, rate := range rates {
		distributions[i] = poissonCDF(rate)
	}
	random := rand.New(rand.NewPCG(1, 2))
	loads := make([]float64, len(rates))
	var sum, squares float64
	for range samples {
		for i, cdf := range distributions {
			count, _ := slices.BinarySearch(cdf, random.Float64())
			loads[i] = float64(count)
		}
		value := normOf(norm, loads)
		sum += value
		squares += value * value
	}
	mean = sum / samples
	return mean, 6 * math.Sqrt(max(squares/samples-mean*mean, 0)/samples)
}

// poissonCDF lists P(X ≤ k) from k = 0 to far into the tail.
func poissonCDF(rate float64) []float64 {
	cdf := []float64{math.Exp(-rate)}
	for k := 1.0; k < rate+10*math.Sqrt(rate)+20; k++ {
		logFactorial, _ := math.Lgamma(k + 1)
		cdf = append(cdf, cdf[len(cdf)-1]+math.Exp(k*math.Log(rate)-rate-logFactorial))
	}
	return cdf
}
