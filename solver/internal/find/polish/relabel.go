package polish

import (
	"container/heap"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/problem/instance"
)

func relabel(in *instance.Instance, assignment []int32) {
	kinds := kinds(in)
	Relabel(assignment, in.Home, in.Machines, func(i int32) int { return kinds[in.Entry[i]] })
}

// Relabel permutes machines of equal kind so that the most jobs stay at home. That is a
// matching of the greatest weight between the machines' contents and their names.
func Relabel(assignment, current []int32, machines int, kind func(i int32) int) {
	homes := make([][]int32, machines)
	for j, i := range assignment {
		if home := current[j]; home >= 0 && i >= 0 && kind(home) == kind(i) {
			homes[i] = append(homes[i], home)
		}
	}
	names := match(homes)
	unused := map[int][]int32{}
	taken := make([]bool, machines)
	for _, name := range names {
		if name >= 0 {
			taken[name] = true
		}
	}
	for i := range int32(machines) {
		if !taken[i] {
			unused[kind(i)] = append(unused[kind(i)], i)
		}
	}
	for i, name := range names {
		if k := kind(int32(i)); name < 0 {
			names[i], unused[k] = unused[k][0], unused[k][1:]
		}
	}
	for j, i := range assignment {
		if i >= 0 {
			assignment[j] = names[i]
		}
	}
}

// kinds returns for each entry the first one with equal sizes and load.
func kinds(in *instance.Instance) []int {
	hashes := make([]uint64, in.Entries)
	for j := range in.Jobs {
		for e, size := range in.Row(j) {
			hashes[e] = (hashes[e]>>29 ^ hashes[e] ^ math.Float64bits(size)) * 0x9e3779b97f4a7c15
		}
	}
	type key struct {
		hash uint64
		load float64
	}
	first, kinds := map[key]int{}, make([]int, in.Entries)
	for e, hash := range hashes {
		k := key{hash, in.Base[in.First[e]]}
		if _, seen := first[k]; !seen {
			first[k] = e
		}
		kinds[e] = first[k]
	}
	for j := range in.Jobs {
		row := in.Row(j)
		for e, kind := range kinds {
			if row[e] != row[kind] { // a collision of the hashes
				kinds[e] = e
			}
		}
	}
	return kinds
}

type edge struct {
	column int32
	cost   int
}

// match gives each row a different column, or -1, so that the rows' lists name
// their own column as often as possible. It adds the rows one by one along
// shortest augmenting paths. Column n+i stands for leaving row i unmatched.
func match(lists [][]int32) []int32 {
	n := len(lists)
	m := &matching{
		edges: make([][]edge, n), columnOf: make([]int32, n), rowOf: slices.Repeat([]int32{-1}, 2*n),
		price: make([]int, 2*n), paid: make([]int, n),
	}
	for i, list := range lists {
		slices.Sort(list)
		for k, column := range list {
			if k == 0 || column != list[k-1] {
				m.edges[i] = append(m.edges[i], edge{column: column})
			}
			m.edges[i][len(m.edges[i])-1].cost--
		}
		m.edges[i] = append(m.edges[i], edge{column: int32(n + i)})
		m.add(int32(i))
	}
	for i, column := range m.columnOf {
		if int(column) >= n {
			m.columnOf[i] = -1
		}
	}
	return m.columnOf
}

type matching struct {
	edges           [][]edge
	columnOf, rowOf []int32
	price           []int // by column
	paid            []int // the cost of each row's edge
}

// label is a way to reach a column.
type label struct {
	edge
	distance int
	row      int32
	free     bool
}

type queue []label

func (q queue) Len() int      { return len(q) }
func (q queue) Swap(a, b int) { q[a], q[b] = q[b], q[a] }
func (q queue) Less(a, b int) bool {
	if q[a].distance != q[b].distance {
		return q[a].distance < q[b].distance
	}
	return q[a].free && !q[b].free
}
func (q *queue) Push(l any) { *q = append(*q, l.(label)) } //nolint:forcetypeassert // only labels are pushed
func (q *queue) Pop() any {
	*q = (*q)[:len(*q)-1]
	return nil
}

func (q *queue) pop() label {
	top := (*q)[0]
	heap.Pop(q)
	return top
}

func (m *matching) add(start int32) {
	var open queue
	reached := map[int32]label{}
	row, distance := start, 0
	for {
		for _, e := range m.edges[row] {
			if _, done := reached[e.column]; !done {
				heap.Push(&open, label{e, distance + e.cost + m.price[e.column], row, m.rowOf[e.column] < 0})
			}
		}
		next := open.pop()
		for _, done := reached[next.column]; done; _, done = reached[next.column] {
			next = open.pop()
		}
		reached[next.column] = next
		if next.free {
			m.augment(start, next, reached)
			return
		}
		row = m.rowOf[next.column]
		distance = next.distance - m.paid[row] - m.price[next.column]
	}
}

func (m *matching) augment(start int32, end label, reached map[int32]label) {
	for column, l := range reached {
		m.price[column] += end.distance - l.distance
	}
	for l := end; ; {
		left := m.columnOf[l.row]
		m.columnOf[l.row], m.rowOf[l.column], m.paid[l.row] = l.column, l.row, l.cost
		if l.row == start {
			return
		}
		l = reached[left]
	}
}
