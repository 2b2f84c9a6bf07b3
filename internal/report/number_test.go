package report

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func TestFiguresReadWell(t *testing.T) {
	for _, c := range []struct{ got, want string }{
		{number(0), "0"},
		{number(100), "100"},
		{number(0.1 + 0.2), "0.3"},
		{number(2.0 / 3), "0.666667"},
		{number(7453412.4), "7453412"},
		{number(999999.96), "1000000"},
		{number(1e-9), "1e-09"},
		{number(1.5e300), "1.5e+300"},
		{bound(2.0 / 3), "0.666666"},
		{bound(0.29999999999999993), "0.3"},
		{bound(48.9999999951), "49"},
		{bound(48.999999), "48.9999"},
		{bound(7453412.9), "7453412"},
		{bound(1e14), "100000000000000"},
		{bound(12884901893.7), "12884901893"},
		{bound(1<<53 - 1), "9007199254740991"},
		{gap(0), "0%"},
		{gap(0.001), "0.1%"},
		{gap(0.00101), "0.11%"},
		{gap(1e-8), "0.0001%"},
		{gap(1.5), "150%"},
		{count(999), "999"},
		{count(1234567), "1,234,567"},
	} {
		if c.got != c.want {
			t.Errorf("got %s, want %s", c.got, c.want)
		}
	}
}

func TestRoundingNeverClaimsMore(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	parse := func(text string) float64 {
		x, err := strconv.ParseFloat(strings.TrimSuffix(text, "%"), 64)
		if err != nil {
			t.Fatal(err)
		}
		return x
	}
	for range 10000 {
		x := math.Pow(10, 40*random.Float64()-20)
		if shown := parse(bound(x)); shown > x*(1+precision) || shown < x*(1-2e-5) {
			t.Fatalf("the bound %v shows as %v", x, shown)
		}
		if shown := parse(gap(x)) / 100; shown < x*(1-2*noise) || shown > max(1.1*x, 1.1e-6) {
			t.Fatalf("the gap %v shows as %v", x, shown)
		}
	}
}

func TestSpreadMatchesTheDistribution(t *testing.T) {
	for _, rate := range []float64{1e-6, 0.05, 0.06, 1, 3, 17.5, 250, 700, 701, 5000, 1e6} {
		var want []float64
		for k, below := 0.0, 0.0; len(want) < 2; k++ {
			logFactorial, _ := math.Lgamma(k + 1)
			below += math.Exp(k*math.Log(rate) - rate - logFactorial)
			for len(want) < 2 && below >= []float64{0.05, 0.95}[len(want)] {
				want = append(want, k)
			}
		}
		if low, high := spread(rate); low != want[0] || high != want[1] {
			t.Errorf("spread(%v) = %v, %v, want %v", rate, low, high, want)
		}
	}
	if low, high := spread(0); low != 0 || high != 0 {
		t.Errorf("spread(0) = %v, %v", low, high)
	}
}
