package identical

// lightest is a heap of machines with the least loaded on top.
type lightest []slot

type slot struct {
	load    float64
	machine int32
}

func newLightest(loads []float64) lightest {
	heap := make(lightest, len(loads))
	for i, load := range loads {
		heap[i] = slot{load, int32(i)}
	}
	for at := len(heap) / 2; at >= 0; at-- {
		heap.sink(at)
	}
	return heap
}

// add puts size on the least loaded machine, and returns that machine.
func (h lightest) add(size float64) int32 {
	machine := h[0].machine
	h[0].load += size
	h.sink(0)
	return machine
}

func (h lightest) sink(at int) {
	moved := h[at]
	for child := 2*at + 1; child < len(h); child = 2*at + 1 {
		if child+1 < len(h) && h[child+1].load < h[child].load {
			child++
		}
		if h[child].load > moved.load {
			break
		}
		h[at], at = h[child], child
	}
	h[at] = moved
}
