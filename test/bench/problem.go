package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// barred is the size of a job where it cannot run. All other sizes are positive.
const barred = 0

// A problem has a size for each job on each machine, and no limits.
type problem struct {
	class          class
	jobs, machines int
	norm           objective
	seed           rand.PCG
	sizes          [][]int // by job, then machine, once drawn
}

func (p *problem) draw() {
	job := p.class.jobs(rand.New(&p.seed), p.machines)
	for range p.jobs {
		p.sizes = append(p.sizes, job())
	}
}

func (p *problem) String() string {
	return fmt.Sprintf("%s %d×%d %s", p.class.name, p.jobs, p.machines, p.norm.name)
}

// A class draws problems of one kind: given the machines, a function that draws each job.
type class struct {
	name      string
	identical bool
	jobs      func(random *rand.Rand, machines int) func() []int
}

// classes are the uniform and correlated ones usual in work on unrelated machines,
// then a fleet, and identical machines.
var classes = []class{
	uniform(1, 100), uniform(10, 100), uniform(100, 200), uniform(1000, 1100),
	{name: "job-correlated", jobs: func(random *rand.Rand, m int) func() []int {
		return func() []int {
			base := between(random, 1, 100)
			return row(m, func(int) int { return base + between(random, 1, 20) })
		}
	}},
	{name: "machine-correlated", jobs: func(random *rand.Rand, m int) func() []int {
		bases := row(m, func(int) int { return between(random, 1, 100) })
		return func() []int { return row(m, func(i int) int { return bases[i] + between(random, 1, 20) }) }
	}},
	{name: "fleet", jobs: fleet},
	{name: "identical", identical: true, jobs: func(random *rand.Rand, m int) func() []int {
		return func() []int { return slices.Repeat([]int{between(random, 200, 800)}, m) }
	}},
}

func uniform(low, high int) class {
	return class{name: fmt.Sprintf("uniform-%d-%d", low, high), jobs: func(random *rand.Rand, m int) func() []int {
		return func() []int { return row(m, func(int) int { return between(random, low, high) }) }
	}}
}

// fleet has heavy-tailed jobs, four generations of machines, noise, and a third of the pairs barred.
func fleet(random *rand.Rand, m int) func() []int {
	slowness := []float64{1, 1.3, 1.8, 2.5}
	generation := row(m, func(int) int { return random.IntN(len(slowness)) })
	return func() []int {
		work, home := math.Exp(4+0.8*random.NormFloat64()), random.IntN(m)
		return row(m, func(i int) int {
			if i != home && random.IntN(3) == 0 {
				return barred
			}
			return max(1, int(math.Round(work*slowness[generation[i]]*(0.8+0.45*random.Float64()))))
		})
	}
}

func between(random *rand.Rand, low, high int) int { return low + random.IntN(high-low+1) }

func row(m int, size func(i int) int) []int {
	sizes := make([]int, m)
	for i := range sizes {
		sizes[i] = size(i)
	}
	return sizes
}

func (p *problem) value(assignment map[int]int) (float64, error) {
	loads := make([]float64, p.machines)
	for j, sizes := range p.sizes {
		i, ok := assignment[j]
		if !ok || i >= len(sizes) || sizes[i] == barred {
			return 0, fmt.Errorf("job %d is lost or on a barred machine", j)
		}
		loads[i] += float64(sizes[i])
	}
	return p.norm.value(loads), nil
}

func (p *problem) input() ([]byte, []string) {
	text := []byte("job")
	for i := range p.machines {
		text = fmt.Appendf(text, ",m%d", i)
	}
	for j, sizes := range p.sizes {
		text = fmt.Appendf(text, "\nj%d", j)
		for _, size := range sizes {
			text = append(text, ',')
			if size != barred {
				text = fmt.Append(text, size)
			}
		}
	}
	return append(text, '\n'), []string{"--norm", p.norm.flag()}
}
