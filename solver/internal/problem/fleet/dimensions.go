package fleet

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/tol"
)

// maxAmount is the most that amounts of one dimension add up to, so that sums and
// differences of two such totals never overflow.
const maxAmount = 1 << 62

// sizing turns sizes into whole numbers. It rounds down, so a bound on the rounded
// problem is true. The unit is so fine that a search loses nothing by it.
type sizing struct {
	unit, ceiling float64
	// perEntry means that a job's size differs from one entry to the next by more
	// than a speed.
	perEntry bool
}

func (s sizing) units(size float64) int64 { return int64(min(size, s.ceiling) / s.unit) }

// Sized reports whether the loads come from sizes, and not from shares.
func (f *Fleet) Sized() bool { return f.Dims > f.Resources }

func (f *Fleet) setDimensions() {
	l := f.limits
	f.Resources, f.Dims, f.demands = l.Resources, l.Resources, l.Requests
	if f.source.Sizes != nil || l.Work != nil || l.Resources == 0 {
		f.Dims++
		f.Loaded = []int{f.Resources}
		f.setSizes()
	} else {
		for r := range f.Resources {
			if l.Balance == nil || slices.Contains(l.Balance, r) {
				f.Loaded = append(f.Loaded, r)
			}
		}
	}
	cells := f.Entries * f.Dims
	f.Room, f.Idle, f.Rate = make([]int64, cells), make([]float64, cells), make([]float64, cells)
	for e := range f.Entries {
		row := e * f.Dims
		for r := range f.Resources {
			allocatable, used := f.supply(e, r)
			f.Room[row+r] = max(0, allocatable-used)
			if allocatable > 0 && slices.Contains(f.Loaded, r) {
				f.Idle[row+r], f.Rate[row+r] = float64(used)/float64(allocatable), 1/float64(allocatable)
			}
		}
		if r := row + f.Resources; f.Sized() {
			f.Room[r], f.Idle[r], f.Rate[r] = maxAmount, f.source.Machines[e].Load, f.sizing.unit/f.speed(e)
		}
	}
	f.Grain = make([]int64, f.Dims)
	for k, amount := range f.demands {
		grain := &f.Grain[k%f.Dims]
		for *grain != 1 && amount != 0 {
			*grain, amount = amount, *grain%amount
		}
	}
	for r, grain := range f.Grain {
		if grain == 0 || (r == f.Resources && f.sizing.perEntry) {
			f.Grain[r] = 1
		}
	}
}

func (f *Fleet) supply(e, r int) (allocatable, used int64) {
	if f.limits.Used != nil {
		used = f.limits.Used[e*f.Resources+r]
	}
	return f.limits.Allocatable[e*f.Resources+r], used
}

func (f *Fleet) speed(e int) float64 {
	if f.limits.Work == nil || f.limits.Speeds == nil {
		return 1
	}
	return f.limits.Speeds[e]
}

// sizes returns job j's work alone, or else its size on each entry.
func (f *Fleet) sizes(j int) []float64 {
	if f.limits.Work != nil {
		return f.limits.Work[j : j+1]
	}
	return f.source.Sizes[j*f.Entries : (j+1)*f.Entries]
}

func (f *Fleet) setSizes() {
	// A size this many times the least total is as good as a bar, and must not
	// coarsen the unit of all the others, unless the limits force it on a job.
	const outlandish = 1024
	least, total := 0.0, 0.0
	for j := range f.Jobs {
		if size := slices.Min(f.sizes(j)); !math.IsInf(size, 1) {
			least += size
		}
	}
	if f.sizing.ceiling = outlandish * least; least == 0 {
		f.sizing.ceiling = maxTotal
	}
	if forced := f.forcedSize(); forced > f.sizing.ceiling {
		f.sizing.ceiling = outlandish * forced
	}
	for j := range f.Jobs {
		largest := 0.0
		for _, size := range f.sizes(j) {
			if !math.IsInf(size, 1) {
				largest = max(largest, min(size, f.sizing.ceiling))
			}
		}
		total += largest
	}
	_, exponent := math.Frexp(total)
	f.sizing.unit = math.Ldexp(2.0/maxAmount, max(exponent, -900))
	f.sizing.perEntry = f.limits.Work == nil && f.Entries > 1
	f.demands = make([]int64, 0, f.Jobs*f.Dims)
	for j := range f.Jobs {
		f.demands = append(f.demands, f.limits.Requests[j*f.Resources:(j+1)*f.Resources]...)
		size := slices.Min(f.sizes(j))
		if math.IsInf(size, 1) {
			size = 0
		}
		f.demands = append(f.demands, f.sizing.units(size))
	}
}

// forcedSize returns the largest size in a rough plan, in which each job takes the quickest entry
// that allows it and whose machines together still have room.
func (f *Fleet) forcedSize() (largest float64) {
	if f.limits.Work != nil {
		return 0
	}
	left := make([]float64, f.Entries*f.Resources)
	for k := range left {
		allocatable, used := f.supply(k/f.Resources, k%f.Resources)
		left[k] = float64(f.Count(k/f.Resources)) * float64(max(0, allocatable-used))
	}
	for j := range f.Jobs {
		requests, best, least := f.limits.Requests[j*f.Resources:][:f.Resources], -1, math.Inf(1)
		for e, size := range f.sizes(j) {
			fits := size < least && f.Allows(j, int32(e))
			for r := 0; fits && r < f.Resources; r++ {
				allocatable, used := f.supply(e, r)
				fits = float64(requests[r]) <= min(left[e*f.Resources+r], float64(max(0, allocatable-used)))
			}
			if fits {
				best, least = e, size
			}
		}
		if best < 0 {
			continue
		}
		largest = max(largest, least)
		for r, amount := range requests {
			left[best*f.Resources+r] -= float64(amount)
		}
	}
	return largest
}

// Least returns the least that job j takes of any machine.
func (f *Fleet) Least(j int) []int64 { return f.demands[j*f.Dims : (j+1)*f.Dims] }

// Demand returns what job j takes of a machine of entry e, which allows it. The result
// may lie in buffer.
func (f *Fleet) Demand(j int, e int32, buffer *Vector) []int64 {
	if f.sizing.perEntry {
		return f.demandOn(j, e, buffer)
	}
	return f.demands[j*f.Dims : (j+1)*f.Dims]
}

func (f *Fleet) demandOn(j int, e int32, buffer *Vector) []int64 {
	copy(buffer[:], f.Least(j))
	buffer[f.Resources] = f.sizing.units(f.sizes(j)[e])
	return buffer[:f.Dims]
}

// Size returns the size of job j on entry e, where jobs have sizes.
func (f *Fleet) Size(j int, e int32) float64 {
	if f.limits.Work != nil {
		return f.limits.Work[j] / f.speed(int(e))
	}
	return f.sizes(j)[e]
}

// Load returns the load of a machine of entry e that holds held.
func (f *Fleet) Load(e int32, held []int64) float64 {
	load, row := 0.0, int(e)*f.Dims
	for _, r := range f.Loaded {
		if x := f.Idle[row+r] + f.Rate[row+r]*float64(held[r]); x > load {
			load = x
		}
	}
	return load
}

// Limit fills dst with the most that a machine of entry e can hold without its load
// exceeding level, give or take a relative tol.Noise. An amount is negative if the
// machine exceeds level even when it is empty.
func (f *Fleet) Limit(dst []int64, e int32, level float64) {
	row := int(e) * f.Dims
	for r := range dst {
		dst[r] = f.Room[row+r]
		if rate := f.Rate[row+r]; rate > 0 {
			if most := (level*(1+tol.Noise) - f.Idle[row+r]) / rate; most < 0 {
				dst[r] = -1
			} else if most < float64(dst[r]) {
				dst[r] = int64(most)
			}
		}
		if dst[r] > 0 {
			dst[r] -= dst[r] % f.Grain[r]
		}
	}
}

// Ceiling returns a load that no machine of a plan with the given objective exceeds.
func (f *Fleet) Ceiling(objective float64) float64 { return f.Objective.Ceiling(objective) }

// Makespan reports whether the largest load alone sets the objective.
func (f *Fleet) Makespan() bool { return f.Objective.Makespan() }

// Level returns a load that no machine exceeds in a plan that answers the question.
func (f *Fleet) Level() float64 {
	if f.Cheapest {
		return f.Ceiling(f.Target)
	}
	return math.Inf(1)
}

// Matrix reports whether jobs have a size for each entry, which may bar it.
func (f *Fleet) Matrix() bool { return f.source.Sizes != nil }

// Free fills dst with what machine i has for jobs that are not pinned, if its load is
// to stay within level. It reports whether the pinned jobs alone do.
func (f *Fleet) Free(dst []int64, i int32, level float64) bool {
	f.Limit(dst, f.Entry[i], level)
	Add(dst, f.Row(f.Fixed, i), -1)
	return len(dst) == 0 || slices.Min(dst) >= 0
}

// Residents returns, for each machine, the jobs that may stay there and may leave.
func (f *Fleet) Residents() [][]int32 {
	residents := make([][]int32, f.Machines)
	for j, i := range f.Home {
		if i >= 0 && !f.Pinned[j] {
			residents[i] = append(residents[i], int32(j))
		}
	}
	return residents
}
