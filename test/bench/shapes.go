package main

import (
	"math"
	"math/rand/v2"
	"slices"
)

// shapes are the structures that real fleets have, and that uniform draws lack.
var shapes = []class{
	// A job is ten times as quick where its cache is warm, and some machines hold many caches.
	scaled("warm-cache", func(random *rand.Rand, m int) func() factors {
		return func() factors {
			home := skewed(random, m)
			return func(i int) float64 { return choose(i == home, 0.1, 1) }
		}
	}),
	// A job is quick beside one of its three replicas, slower in their racks, and slow elsewhere.
	scaled("data-locality", func(random *rand.Rand, m int) func() factors {
		const rack = 5
		return func() factors {
			replicas := row(3, func(int) int { return skewed(random, m) })
			return func(i int) float64 {
				near := slices.ContainsFunc(replicas, func(r int) bool { return r/rack == i/rack })
				return choose(slices.Contains(replicas, i), 1, choose(near, 1.5, 4))
			}
		}
	}),
	// An eighth of the machines speed some jobs up, by much.
	scaled("accelerators", func(random *rand.Rand, m int) func() factors {
		return func() factors {
			gain := []float64{1, 1, 5, 40}[random.IntN(4)]
			return func(i int) float64 { return jitter(random, 0.05) / choose(i < m/8, gain, 1) }
		}
	}),
	// Machines differ only in speed, by up to 30 times.
	scaled("speeds", func(random *rand.Rand, m int) func() factors {
		slowness := draws(m, func() float64 { return math.Pow(30, random.Float64()) })
		return func() factors { return func(i int) float64 { return slowness[i] } }
	}),
	// Four instance types, listed machine by machine, each with its own speed for each job.
	scaled("instance-types", func(random *rand.Rand, _ int) func() factors {
		return func() factors {
			byType := draws(4, func() float64 { return math.Exp(random.NormFloat64() / 2) })
			return func(i int) float64 { return byType[i%4] * float64(1+i%4) }
		}
	}),
	// A job mixes processor, memory and disk time, at which machines are good in different measure.
	scaled("bottlenecks", func(random *rand.Rand, m int) func() factors {
		slowness := draws(3*m, func() float64 { return math.Exp(random.NormFloat64()) })
		return func() factors {
			mix := draws(3, func() float64 { return math.Pow(random.Float64(), 3) })
			return func(i int) float64 { return mix[0]*slowness[3*i] + mix[1]*slowness[3*i+1] + mix[2]*slowness[3*i+2] }
		}
	}),
	// A job needs a machine of some least tier, and the higher tiers are few.
	scaled("tiers", func(random *rand.Rand, m int) func() factors {
		return func() factors {
			allowed := m >> random.IntN(3)
			return func(i int) float64 { return choose(i < allowed, 1, barred) }
		}
	}),
	// A job may run on two or three machines only.
	scaled("few-hosts", func(random *rand.Rand, m int) func() factors {
		return func() factors {
			hosts := []int{skewed(random, m), random.IntN(m), random.IntN(m)}
			return func(i int) float64 { return choose(slices.Contains(hosts, i), 1, barred) }
		}
	}),
	// A job belongs to one of five zones of unequal demand, and is a third slower in the others.
	scaled("zones", func(random *rand.Rand, _ int) func() factors {
		return func() factors {
			zone := skewed(random, 5)
			return func(i int) float64 { return choose(i%5 == zone, 1, 1.33) }
		}
	}),
	// Sites lie along a line, a job slows with its distance, and most start at one end.
	scaled("distance", func(random *rand.Rand, m int) func() factors {
		return func() factors {
			origin := skewed(random, m)
			return func(i int) float64 { return 1 + 8*math.Abs(float64(i-origin))/float64(m) }
		}
	}),
	// Half of the machines emulate the jobs' architecture, and most jobs have the same one.
	scaled("emulation", func(random *rand.Rand, _ int) func() factors {
		return func() factors {
			architecture := random.IntN(10) / 9
			return func(i int) float64 { return jitter(random, 0.02) * choose(i%2 == architecture, 1, 20) }
		}
	}),
	// A job that outgrows a machine's memory swaps, the worse the more it lacks.
	scaled("swapping", func(random *rand.Rand, _ int) func() factors {
		return func() factors {
			need := math.Pow(16, random.Float64())
			return func(i int) float64 { return math.Pow(max(1, need/float64(int(1)<<(i%4))), 2) }
		}
	}),
	// A machine has a fixed time to start each job, which is longer on the quicker ones.
	{name: "start-up", jobs: func(random *rand.Rand, m int) func() []int {
		speeds := draws(m, func() float64 { return 1 + 7*random.Float64() })
		return func() []int {
			work := heavyTailed(random)
			return row(m, func(i int) int { return int(work/speeds[i] + 300*speeds[i]) })
		}
	}},
	// The jobs are copies of a dozen services, of which a few have most of the copies.
	{name: "replicas", jobs: func(random *rand.Rand, m int) func() []int {
		var services [12][]int
		for k := range services {
			services[k] = row(m, func(int) int { return between(random, 10, 200) })
		}
		return func() []int { return services[skewed(random, len(services))] }
	}},
	// For every other job, the machines rank in one order.
	{name: "semi-consistent", jobs: func(random *rand.Rand, m int) func() []int {
		sorted := false
		return func() []int {
			base := between(random, 1, 100)
			sizes := row(m, func(int) int { return base * between(random, 1, 1000) })
			if sorted = !sorted; sorted {
				slices.Sort(sizes)
			}
			return sizes
		}
	}},
	// Sizes have nothing in common, and span five orders of magnitude.
	{name: "wide", jobs: func(random *rand.Rand, m int) func() []int {
		return func() []int {
			return row(m, func(int) int { return int(math.Pow(10, 2+5*random.Float64())) })
		}
	}},
	// A job is eight times as quick on two machines, of which a few are popular. Elsewhere it takes much of a load.
	{name: "popular", jobs: func(random *rand.Rand, m int) func() []int {
		return func() []int {
			work, one, other := between(random, 500, 1000), skewed(random, m), skewed(random, m)
			return row(m, func(i int) int { return work * int(choose(i == one || i == other, 1, 8)) })
		}
	}},
}

// factors says by how much each machine stretches a job, or that it is barred.
type factors func(i int) float64

// scaled is a class of heavy-tailed jobs, each with its own factors.
func scaled(name string, fleet func(random *rand.Rand, m int) func() factors) class {
	return class{name: name, jobs: func(random *rand.Rand, m int) func() []int {
		next := fleet(random, m)
		return func() []int {
			work, factor := heavyTailed(random), next()
			return row(m, func(i int) int { return int(math.Ceil(work * factor(i))) })
		}
	}}
}

func heavyTailed(random *rand.Rand) float64 { return math.Exp(8 + random.NormFloat64()) }

// skewed returns a number below n, and a low one more often.
func skewed(random *rand.Rand, n int) int { return int(float64(n) * math.Pow(random.Float64(), 2)) }

func jitter(random *rand.Rand, by float64) float64 { return 1 + by*(2*random.Float64()-1) }

func choose(condition bool, then, otherwise float64) float64 {
	if condition {
		return then
	}
	return otherwise
}

func draws(n int, draw func() float64) []float64 {
	values := make([]float64, n)
	for k := range values {
		values[k] = draw()
	}
	return values
}
