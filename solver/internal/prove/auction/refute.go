package auction

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/normlb/normlb/solver/internal/problem/tol"
)

const (
	// cells is the number of steps into which a knapsack's room is cut. Sizes round down, so
	// with k jobs to a machine the bound loses about k/2 steps.
	cells = 2048
	// levels is how many makespans are tested at once.
	levels = 32
)

// refutation tests makespans against fixed rewards. If all machines together, each taking the most
// rewarding jobs that fit, earn less than all jobs pay, then no assignment has that makespan.
type refutation struct {
	*market
	rewards []float64
	cell    float64 // the size of a step
	// limits are the makespans, in rising order. For each, earned bounds what the machines earn.
	limits, earned [levels]float64

	// Scratch space for one entry. The items of each size in steps form a list, numbered from 1.
	items []item
	heads []int
	table []float64
}

type item struct {
	size, reward float64
	next         int
}

func (m *market) newRefutation(rewards []float64, low, high float64) *refutation {
	r := &refutation{market: m, rewards: rewards, cell: high / cells}
	if m.in.Unit >= r.cell {
		r.cell = m.in.Unit
	}
	for k := range r.limits {
		r.limits[k] = low + (high-low)*float64(k)/(levels-1)
	}
	return r
}

// refute returns the highest makespan between low and high that the rewards rule out, or 0.
func (m *market) refute(rewards []float64, low, high float64) float64 {
	r := m.newRefutation(rewards, low, high)
	for e := range m.in.Entries {
		r.add(e)
		if m.charge(); m.run.Stopped() {
			return 0
		}
	}
	total := floats.Sum(rewards)
	for k, limit := range slices.Backward(r.limits[:]) {
		if r.earned[k] < total*(1-tol.Margin) {
			return limit
		}
	}
	return 0
}

// sizeSteps and roomSteps round so that whatever fits in truth fits in steps. A size that is a
// whole number of steps but for its last digits counts as that number.
func (r *refutation) sizeSteps(size float64) int { return int(size / r.cell * (1 + tol.Tie)) }
func (r *refutation) roomSteps(room float64) int { return int(room/r.cell + cells*tol.Margin) }

// add bounds what the machines of entry e earn.
func (r *refutation) add(e int) {
	first := int(r.in.First[e])
	var rooms, earned [levels]float64
	for k, limit := range r.limits {
		rooms[k] = max(0, limit-r.in.Base[first])
	}
	r.items = r.items[:0]
	for j, reward := range r.rewards {
		if size := r.in.Row(j)[e]; size <= rooms[levels-1]+tol.Margin*r.limits[levels-1] {
			r.items = append(r.items, item{size: size, reward: reward})
		}
	}
	r.work += 6*r.in.Jobs + 8*len(r.items)

	// At any price for room, a set earns at most that price times the room, plus the gains of all jobs
	// over their price, less the losses of its own jobs. That bounds the sets with a job that loses
	// more than window, so only the other jobs need a search.
	price, known := r.margin(first)
	gains := price * tol.Margin * r.limits[levels-1]
	for _, x := range r.items {
		gains += max(0, x.reward-price*x.size)
	}
	window := max(0, gains+price*rooms[levels-1]-known)
	r.items = slices.DeleteFunc(r.items, func(x item) bool { return x.reward-price*x.size < -window })
	r.search(&rooms, &earned)
	for k, room := range rooms {
		r.earned[k] += float64(r.in.Count(e)) * max(earned[k], gains+price*room-window)
	}
}

// search solves the knapsack of the items for each room, by dynamic programming over the steps. It
// takes the items by rising size, so that each is the largest of the sets that it completes.
func (r *refutation) search(rooms, earned *[levels]float64) {
	var steps [levels]int
	for k, room := range rooms {
		steps[k] = r.roomSteps(room)
	}
	most := steps[levels-1]
	table := zeroed(r.table, most+1) // the most that the items so far earn in each number of steps
	var rivals richest
	for size, reward := range r.bySteps(most) {
		if rivals.crowdOut(size, reward, most) {
			continue
		}
		rivals.add(size, reward)
		for k, room := range steps {
			if room >= size {
				earned[k] = max(earned[k], reward+table[room-size])
			}
		}
		for k := most - size; k >= size; k-- { // later items leave no more room than this
			if value := table[k-size] + reward; value > table[k] {
				table[k] = value
			}
		}
		r.work += 4*levels + max(0, most-2*size)
	}
	r.table, r.work = table, r.work+4*most+10*len(r.items)
}

// richest holds the few items so far that pay most, by falling reward.
type richest [8]struct {
	size   int
	reward float64
}

func (r *richest) add(size int, reward float64) {
	for k := range r {
		if reward > r[k].reward {
			r[k].size, r[k].reward, size, reward = size, reward, r[k].size, r[k].reward
		}
	}
}

// crowdOut reports whether those that pay at least reward cannot all join an item of this size. One of
// them is then missing from any set with that item, and can take its place, being no larger.
func (r *richest) crowdOut(size int, reward float64, room int) bool {
	for k := 0; k < len(r) && r[k].reward >= reward && size <= room; k++ {
		size += r[k].size
	}
	return size > room
}

// bySteps yields the size in steps and the reward of the items within most steps, by rising size.
func (r *refutation) bySteps(most int) iter.Seq2[int, float64] {
	r.heads = zeroed(r.heads, most+1)
	for n := range r.items {
		if size := r.sizeSteps(r.items[n].size); size <= most {
			r.items[n].next, r.heads[size] = r.heads[size], n+1
		}
	}
	return func(yield func(int, float64) bool) {
		for size, n := range r.heads {
			for ; n > 0; n = r.items[n-1].next {
				if !yield(size, r.items[n-1].reward) {
					return
				}
			}
		}
	}
}

// margin fills machine i greedily from its lots, within the lowest limit. It returns the reward for
// a unit of room where that first fails, and the reward collected.
func (r *refutation) margin(i int) (price, collected float64) {
	lots := slices.Clone(r.lots[i])
	for n := range lots {
		lots[n].value = r.rewards[lots[n].job]
		lots[n].ratio = lots[n].value / max(lots[n].size, math.SmallestNonzeroFloat64)
	}
	slices.SortFunc(lots, func(a, b lot) int { return cmp.Compare(b.ratio, a.ratio) })
	room := max(0, r.limits[0]-r.in.Base[i])
	for _, l := range lots {
		if l.size <= room {
			room, collected = room-l.size, collected+l.value
		} else if price == 0 {
			price = l.ratio
		}
	}
	r.work += 100 * len(lots)
	return price, collected
}

func zeroed[T int | float64](table []T, length int) []T {
	table = slices.Grow(table[:0], length)[:length]
	clear(table)
	return table
}
