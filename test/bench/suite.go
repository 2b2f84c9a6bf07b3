package main

import (
	"fmt"
	"math/rand/v2"
)

// A contest is a problem as the race sees it. Its jobs are j0, j1, ... and its machines m0, m1, ...
type contest interface {
	fmt.Stringer
	// draw makes the data, which the other methods need.
	draw()
	// input returns the problem for normlb: a file and the flags that go with it.
	input() (file []byte, flags []string)
	// program returns it for the peers, with greedy's assignment as the start.
	program() *program
	greedy() map[int]int
	// simpleBound is a lower bound that needs no solver.
	simpleBound() float64
	// value checks an assignment and returns its objective, so that no solver's own word is taken for it.
	value(assignment map[int]int) (float64, error)
}

// A suite is a list of problems whose results are summed up together.
type suite struct {
	name     string
	contests []contest
	// brief is how many of the first problems stand for the suite in a short race.
	brief int
}

func suites(seed uint64) []suite {
	return []suite{
		{"usual", sized(seed, classes, 0), len(classes)},
		{"shapes", sized(seed, shapes, len(classes)), 6},
		{"planning", planning(seed), len(questions)},
	}
}

// sized returns each class under each norm, in rounds that take every class once and the norms in
// turn. The classes are numbered from first, so that no two share a stream of random numbers.
func sized(seed uint64, classes []class, first int) []contest {
	dimensions := [][2]int{{200, 20}, {500, 30}, {1000, 50}}
	var problems []contest
	for round := range objectives {
		for c, class := range classes {
			c += first
			k := (c + round) % len(objectives)
			size := dimensions[(c+k)%len(dimensions)]
			if class.identical { // These are hard only with two or three jobs to a machine.
				size = [2]int{100, 40}
			}
			problems = append(problems, &problem{
				class: class, jobs: size[0], machines: size[1], norm: objectives[k](size[1]),
				seed: *rand.NewPCG(seed, uint64(c*len(objectives)+k)),
			})
		}
	}
	return problems
}

// planning returns each question at each size, in rounds that take every question once.
func planning(seed uint64) []contest {
	// The streams of the sized problems end long before this one.
	const firstStream = 1 << 32
	sizes := []int{240, 960}
	var clusters []contest
	for round := range sizes {
		for q, question := range questions {
			clusters = append(clusters, &cluster{
				question: question, size: sizes[(q+round)%len(sizes)], seed: *rand.NewPCG(seed, firstStream+uint64(len(clusters))),
			})
		}
	}
	return clusters
}
