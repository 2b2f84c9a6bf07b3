package fleet

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"sync"

	"github.com/normlb/normlb/solver/model"
)

// Partition puts jobs or entries into parts of equal ones.
type Partition struct {
	// Part holds each item's part, or -1 for an item that is left out.
	Part    []int32
	Members [][]int32
}

// Key builds the key of an item for NewPartition.
type Key []byte

// Add appends numbers to the key.
func (k *Key) Add(numbers ...int64) {
	for _, n := range numbers {
		*k = binary.AppendVarint(*k, n)
	}
}

// AddFloats appends the exact values of numbers to the key.
func (k *Key) AddFloats(numbers ...float64) {
	for _, x := range numbers {
		*k = binary.LittleEndian.AppendUint64(*k, math.Float64bits(x))
	}
}

// NewPartition joins the items that write equal keys, and leaves out those that write
// none. Parts are numbered by their first item.
func NewPartition(items int, write func(item int, key *Key)) *Partition {
	p, numbers := &Partition{Part: make([]int32, items)}, map[string]int32{}
	var (
		key    Key
		counts []int
	)
	for item := range items {
		key = key[:0]
		if write(item, &key); len(key) == 0 {
			p.Part[item] = -1
			continue
		}
		part, known := numbers[string(key)]
		if !known {
			part, counts = number(numbers, string(key)), append(counts, 0)
		}
		p.Part[item] = part
		counts[part]++
	}
	p.Members = make([][]int32, len(counts))
	all := make([]int32, items)
	for part, count := range counts {
		p.Members[part], all = all[:0:count], all[count:]
	}
	for item, part := range p.Part {
		if part >= 0 {
			p.Members[part] = append(p.Members[part], int32(item))
		}
	}
	return p
}

// alike is computed once, and shared by all clones of a fleet.
type alike struct {
	shapes, kinds, types func() *Partition
	largestFirst         func() []int32
}

func newAlike(f *Fleet) *alike {
	return &alike{
		shapes: sync.OnceValue(f.findShapes), kinds: sync.OnceValue(f.findKinds), types: sync.OnceValue(f.findTypes),
		largestFirst: sync.OnceValue(f.sortJobs),
	}
}

// Shapes joins the jobs that take the same and are allowed on the same entries, whatever
// their homes and their lesser spread rules. It leaves out pinned jobs.
func (f *Fleet) Shapes() *Partition { return f.alike.shapes() }

// Kinds divides the shapes by spread rules. Jobs of a kind differ in their homes alone.
func (f *Fleet) Kinds() *Partition { return f.alike.kinds() }

// Types joins the entries that cost the same, take the same jobs, and differ only in what
// is used of them and in their domains. It leaves out entries with no machine.
func (f *Fleet) Types() *Partition { return f.alike.types() }

// LargestFirst returns the jobs that are not pinned, by falling Bulk. The caller must
// not change them.
func (f *Fleet) LargestFirst() []int32 { return f.alike.largestFirst() }

func (f *Fleet) findShapes() *Partition {
	// The rules that take the most machines are kept apart, so that bounds see them.
	const widest = 64
	order := make([]int32, len(f.Rules))
	for k := range order {
		order[k] = int32(k)
	}
	width := func(k int32) int { return len(f.Rules[k].Jobs) / max(1, f.Rules[k].Max) }
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(width(b), width(a)) })
	wide := make([]bool, len(f.Rules))
	for _, k := range order[:min(len(order), widest)] {
		wide[k] = true
	}
	return NewPartition(f.Jobs, func(j int, key *Key) {
		if f.Pinned[j] {
			return
		}
		key.Add(int64(f.Class(j)))
		key.Add(f.Least(j)...)
		if f.Sized() {
			key.AddFloats(f.sizes(j)...)
		}
		for _, rule := range f.RulesOf(j) {
			if wide[rule] {
				key.Add(int64(rule))
			}
		}
	})
}

func (f *Fleet) findKinds() *Partition {
	shapes := f.Shapes()
	return NewPartition(f.Jobs, func(j int, key *Key) {
		if shapes.Part[j] >= 0 {
			key.Add(int64(shapes.Part[j]))
			for _, rule := range f.RulesOf(j) {
				key.Add(int64(rule))
			}
		}
	})
}

func (f *Fleet) findTypes() *Partition {
	// Each list of allowed entries splits the entries that were alike so far.
	takes := make([]int64, f.Entries)
	splits, used, numbered := map[int64]int32{}, make([]bool, len(f.classes)), int64(1)
	for j := range f.Jobs {
		if k := f.Class(j); k != model.Anywhere && !f.Pinned[j] && !used[k] {
			used[k] = true
			for _, e := range f.Listed(k) {
				takes[e] = numbered + int64(number(splits, takes[e]))
			}
			numbered += int64(len(splits))
			clear(splits)
		}
	}
	return NewPartition(f.Entries, func(e int, key *Key) {
		if f.Count(e) == 0 {
			return
		}
		key.Add(takes[e])
		key.Add(f.limits.Allocatable[e*f.Resources : (e+1)*f.Resources]...)
		if key.AddFloats(f.speed(e)); f.Cheapest {
			key.AddFloats(f.Price[e])
		}
		if f.sizing.perEntry {
			key.Add(int64(e))
		}
	})
}

// Scarcity returns, for each dimension, a weight that makes amounts comparable: one over
// a usual machine's part of all that the jobs take.
func (f *Fleet) Scarcity() []float64 {
	total, room := make([]float64, f.Dims), make([]float64, f.Dims)
	for k, amount := range f.demands {
		total[k%f.Dims] += float64(amount)
	}
	for _, e := range f.Entry {
		for r, amount := range f.Row(f.Room, e) {
			room[r] += float64(amount)
		}
	}
	weights, tightest := make([]float64, f.Dims), 0.0
	for r := range f.Resources {
		tightest = max(tightest, total[r]/max(1, room[r]))
	}
	for r := range weights {
		if weights[r] = float64(f.Machines) / max(1, total[r]); r < f.Resources && tightest > 0 {
			// A resource that is far from running out hardly makes a job large.
			weights[r] *= math.Sqrt(total[r] / max(1, room[r]) / tightest)
		}
	}
	return weights
}

// Bulk returns the size of a demand as one number, given Scarcity.
func Bulk(demand []int64, scarcity []float64) float64 {
	bulk := 0.0
	for r, amount := range demand {
		bulk += scarcity[r] * float64(amount)
	}
	return bulk
}

func (f *Fleet) sortJobs() []int32 {
	shapes, scarcity := slices.Clone(f.Shapes().Members), f.Scarcity()
	type ranked struct {
		bulk float64
		jobs []int32
	}
	order := make([]ranked, len(shapes))
	for k, jobs := range shapes {
		order[k] = ranked{Bulk(f.Least(int(jobs[0])), scarcity), jobs}
	}
	slices.SortFunc(order, func(a, b ranked) int { return cmp.Or(cmp.Compare(b.bulk, a.bulk), cmp.Compare(a.jobs[0], b.jobs[0])) })
	jobs := make([]int32, 0, f.Jobs)
	for _, shape := range order {
		jobs = append(jobs, shape.jobs...)
	}
	return jobs
}
