package unrelated

import (
	"cmp"
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/lp"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

// portion puts a part of a job on a machine where it can run.
type portion struct {
	job, machine int32
	amount       float64
}

// negligible is the share that CLP's tolerance cannot tell from none.
const negligible = 1e-7

// countRow is constraint (9): fewer than position jobs cost more than threshold.
type countRow struct {
	position  int
	threshold float64
	// costly rows, those up to ℓ0, are not covered by condition (10).
	costly bool
}

// knapsack is a row of the auxiliary LP.
type knapsack struct {
	room    float64 // what the open shares may use
	dropped bool

	// Over the open shares:
	used, largest float64
	missing       float64 // the sum of 1 − x
}

// rounding is the iterative rounding of Theorem 4.6 on the system (P').
type rounding struct {
	in         *instance.Instance
	run        *ledger.Run
	assignment []int32
	open       []portion // the fractional shares, by job
	counts     []countRow
	delta      float64
	rows       []knapsack // one for each machine, then one for each count
}

// round turns a fractional assignment, in which every job has some share, into a
// whole one, with the guarantees of Lemma 4.3 if the shares keep to counts. If r
// stops first, the remaining jobs follow their largest shares.
func round(r *ledger.Run, shares []portion, counts []countRow, delta float64) []int32 {
	g := rounding{
		in: r.In, run: r, assignment: make([]int32, r.In.Jobs), open: slices.Clone(shares),
		counts: counts, delta: delta, rows: make([]knapsack, r.In.Machines+len(counts)),
	}
	slices.SortFunc(g.open, func(a, b portion) int { return cmp.Compare(a.job, b.job) })
	r.Spend(100 * len(shares))
	for k, count := range counts {
		g.rows[r.In.Machines+k].room = float64(count.position - 1)
	}
	for job := range byJob(g.open) {
		normalize(job)
		for _, share := range job {
			g.rows[share.machine].room += share.amount * g.size(share)
		}
	}
	for vertex := false; g.fix(); vertex = true {
		if !g.dropLoose() && vertex {
			g.dropOne()
		}
		if !g.solve() {
			break
		}
	}
	for job := range byJob(g.open) {
		share := slices.MaxFunc(job, func(a, b portion) int { return cmp.Compare(a.amount, b.amount) })
		g.assignment[share.job] = share.machine
	}
	return g.assignment
}

// byJob yields the runs of shares that belong to one job.
func byJob(shares []portion) func(yield func([]portion) bool) {
	return func(yield func([]portion) bool) {
		for from, to := 0, 1; from < len(shares); to++ {
			if to == len(shares) || shares[to].job != shares[from].job {
				if !yield(shares[from:to]) {
					return
				}
				from = to
			}
		}
	}
}

// normalize makes the shares of a job add up to 1, with the negligible at 0.
func normalize(job []portion) {
	total := 0.0
	for k, share := range job {
		if share.amount < negligible {
			job[k].amount = 0
		}
		total += job[k].amount
	}
	if total == 0 {
		job[0].amount, total = 1, 1
	}
	for k := range job {
		job[k].amount /= total
	}
}

func (g *rounding) size(share portion) float64 { return g.in.Size(int(share.job), int(share.machine)) }

// eachRow visits the rows in which a share has a positive coefficient.
func (g *rounding) eachRow(share portion, visit func(row int, coefficient float64)) {
	size := g.size(share)
	if size > 0 {
		visit(int(share.machine), size)
	}
	for k, count := range g.counts {
		if size > count.threshold {
			visit(g.in.Machines+k, 1)
		}
	}
}

// fix takes out the shares at 0 or 1, and reports whether any are left.
func (g *rounding) fix() bool {
	for k, row := range g.rows {
		g.rows[k] = knapsack{room: row.room, dropped: row.dropped}
	}
	for job := range byJob(g.open) {
		normalize(job)
	}
	g.open = slices.DeleteFunc(g.open, func(share portion) bool {
		if share.amount == 1 {
			g.assignment[share.job] = share.machine
			g.eachRow(share, func(k int, coefficient float64) { g.rows[k].room -= coefficient })
		}
		return share.amount == 0 || share.amount == 1
	})
	for _, share := range g.open {
		g.eachRow(share, func(k int, coefficient float64) {
			row := &g.rows[k]
			row.used += coefficient * share.amount
			row.missing += 1 - share.amount
			row.largest = max(row.largest, coefficient)
		})
	}
	g.run.Spend(20*len(g.rows) + 50*len(g.open))
	return len(g.open) > 0
}

func (row *knapsack) live() bool { return !row.dropped && row.largest > 0 }

// looseness returns, for each live row, its sum of 1 − x over its μ. Dropping a
// row at 1 or less lets it be exceeded by at most μ of its coefficients.
func (g *rounding) looseness(visit func(row *knapsack, ratio float64)) {
	machineSlack := 1.0 // enough for condition (10) where no count row needs its part
	for k, count := range g.counts {
		if row := &g.rows[g.in.Machines+k]; row.live() && !count.costly {
			machineSlack = 1 + g.delta
			visit(row, row.missing/(g.delta*float64(count.position)))
		}
	}
	for i := range g.in.Machines {
		if row := &g.rows[i]; row.live() {
			visit(row, row.missing/machineSlack)
		}
	}
}

func (g *rounding) dropLoose() (dropped bool) {
	g.looseness(func(row *knapsack, ratio float64) {
		if ratio <= 1+negligible {
			row.dropped, dropped = true, true
		}
	})
	return dropped
}

// dropOne ends a stall at a vertex. Only a costly count row can cause one, so
// they stay until then. Without them, only CLP's rounding errors can.
func (g *rounding) dropOne() {
	for k, count := range slices.Backward(g.counts) {
		if row := &g.rows[g.in.Machines+k]; row.live() && count.costly {
			row.dropped = true
			return
		}
	}
	loosest, least := &knapsack{}, math.Inf(1)
	g.looseness(func(row *knapsack, ratio float64) {
		if ratio < least {
			loosest, least = row, ratio
		}
	})
	loosest.dropped = true
}

// solve moves the open shares to a vertex of the rows that remain.
func (g *rounding) solve() bool {
	var p lp.Problem
	index := make([]int, len(g.rows))
	for k, row := range g.rows {
		if row.live() {
			index[k] = p.AddRow(math.Inf(-1), max(row.room, row.used)/row.largest)
		}
	}
	unconstrained := p.Rows() == 0
	costs := g.costs()
	var entries []lp.Entry
	for job := range byJob(g.open) {
		whole := p.AddRow(1, 1)
		for _, share := range job {
			entries = append(entries[:0], lp.Entry{Row: whole, Value: 1})
			g.eachRow(share, func(k int, coefficient float64) {
				if row := &g.rows[k]; row.live() {
					entries = append(entries, lp.Entry{Row: index[k], Value: coefficient / row.largest})
				}
			})
			p.AddColumn(costs[p.Columns()], 0, 1, entries...)
		}
	}
	solution := p.Solve(g.run.Spend)
	if solution.Status != lp.Optimal {
		return false
	}
	for c := range g.open {
		g.open[c].amount = solution.Values[c]
	}
	return !unconstrained
}

// costs is the objective that Theorem 4.6 leaves free: how far each share, made
// whole, would take its machine past the fractional load.
func (g *rounding) costs() []float64 {
	costs, largest := make([]float64, len(g.open)), 0.0
	for c, share := range g.open {
		costs[c] = max(0, g.size(share)-g.rows[share.machine].room)
		largest = max(largest, costs[c])
	}
	for c, share := range g.open {
		if costs[c] > 0 {
			costs[c] = (costs[c] / largest) * (costs[c] / largest)
		}
		const inertia = 1e-3 // among harmless choices, prefer the larger share
		costs[c] += inertia * (1 - share.amount)
	}
	return costs
}
