// Package lightest keeps track of the least loaded of some machines.
package lightest

// Heap holds machines, numbered from 0, with the least loaded on top.
type Heap []slot

type slot struct {
	load    float64
	machine int32
}

// New returns a heap of machines with the given loads, at least one.
func New(loads []float64) Heap {
	h := make(Heap, len(loads))
	for i, load := range loads {
		h[i] = slot{load, int32(i)}
	}
	for at := len(h) / 2; at >= 0; at-- {
		h.sink(at)
	}
	return h
}

// Load returns the least load.
func (h Heap) Load() float64 { return h[0].load }

// Machine returns the least loaded machine.
func (h Heap) Machine() int32 { return h[0].machine }

// Add puts size on the least loaded machine, and returns that machine.
func (h Heap) Add(size float64) int32 {
	machine := h[0].machine
	h[0].load += size
	h.sink(0)
	return machine
}

// sink breaks ties by the machines' numbers, so that idle ones fill in order.
func (h Heap) sink(at int) {
	moved := h[at]
	for child := 2*at + 1; child < len(h); child = 2*at + 1 {
		if child+1 < len(h) && h[child+1].before(h[child]) {
			child++
		}
		if moved.before(h[child]) {
			break
		}
		h[at], at = h[child], child
	}
	h[at] = moved
}

func (s slot) before(other slot) bool {
	return s.load < other.load || (s.load == other.load && s.machine < other.machine)
}
