package pattern

import "slices"

// knapsack tabulates the most valuable configurations. Prices are whole numbers,
// so its answers are exact.
type knapsack struct {
	sizes, limits []int
	prices        []int64
	// best[k][load] is the most that items of the kinds from k on are worth
	// within load.
	best  [][]int64
	cells []int64
}

// fill makes the table up to capacity, and returns its work.
func (k *knapsack) fill(sizes, limits []int, prices []int64, capacity int) int {
	k.sizes, k.limits, k.prices = sizes, limits, prices
	width, rows := capacity+1, 1
	for kind := range sizes {
		if k.useful(kind, capacity) {
			rows++
		}
	}
	k.cells = slices.Grow(k.cells[:0], rows*width)[:rows*width]
	k.best = slices.Grow(k.best[:0], len(sizes)+1)[:len(sizes)+1]
	row, spare, work := k.cells[:width], k.cells[width:], 0
	clear(row)
	k.best[len(sizes)] = row
	for kind := len(sizes) - 1; kind >= 0; kind-- {
		if k.useful(kind, capacity) {
			from := row
			row, spare = spare[:width], spare[width:]
			copy(row, from[:sizes[kind]])
			// Lots of 1, 2, 4, ... items make up every count.
			for lot, left := 1, min(limits[kind], capacity/sizes[kind]); left > 0; lot *= 2 {
				lot = min(lot, left)
				addLot(row, from, lot*sizes[kind], int64(lot)*prices[kind])
				from, left, work = row, left-lot, work+width*2/3
			}
		}
		k.best[kind] = row
	}
	return work + 5*len(sizes)
}

func (k *knapsack) useful(kind, capacity int) bool {
	return k.prices[kind] > 0 && k.limits[kind] > 0 && k.sizes[kind] <= capacity
}

// addLot sets dst, from size on, to the best of from with and without one lot.
// The two may be the same slice.
func addLot(dst, from []int64, size int, worth int64) {
	dst = dst[size:]
	without, with := from[size:][:len(dst)], from[:len(dst)]
	for load := len(dst) - 1; load >= 0; load-- {
		dst[load] = max(without[load], with[load]+worth)
	}
}

// most returns the largest count of a kind within room.
func (k *knapsack) most(kind, room int) int { return min(k.limits[kind], room/k.sizes[kind]) }

// worth returns the most that count items of a kind and any of later kinds are
// worth within room.
func (k *knapsack) worth(kind, count, room int) int64 {
	return int64(count)*k.prices[kind] + k.best[kind+1][room-count*k.sizes[kind]]
}

// trace returns the best configuration within room that starts with first.
func (k *knapsack) trace(first Item, room int) Bin {
	bin := Bin{Items: append(make([]Item, 0, 4), first), Load: first.Count * k.sizes[first.Kind]}
	for kind := first.Kind + 1; kind < len(k.sizes); kind++ {
		left := room - bin.Load
		best := k.best[kind][left]
		if best == 0 {
			break
		}
		if best == k.best[kind+1][left] {
			continue
		}
		count := 1
		for k.worth(kind, count, left) != best {
			count++
		}
		bin.Items = append(bin.Items, Item{kind, count})
		bin.Load += count * k.sizes[kind]
	}
	return bin
}
