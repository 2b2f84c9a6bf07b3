package auction

import (
	"math"
	"slices"

	"github.com/normlb/normlb/solver/internal/ledger"
	"github.com/normlb/normlb/solver/internal/problem/instance"
)

const (
	// unsold is the owner of a job that no machine holds.
	unsold = -1
	// spareLots is how many jobs a machine considers besides those that it holds.
	spareLots = 16
	// tollSteps is the number of sizes at which a machine's toll is known.
	tollSteps = 16
	// In each round, one job in offerShare is shown to another machine though it has one.
	offerShare = 20
	// offerWork is the work of asking one machine for its toll.
	offerWork = 3
	// A reward for each unit of size stays within this factor of 1, in either direction.
	rewardRange = 1e12
)

// market is an assignment of some of the jobs in which no load exceeds a target.
type market struct {
	in     *instance.Instance
	run    *ledger.Run
	target float64
	// step is the relative change of a reward.
	step float64
	// A machine values a job that it holds at 1 + loyalty times its reward, and one that another
	// machine holds at greed times that reward.
	loyalty, greed float64
	// floor is the reward for each unit of size below which no fight takes a job.
	floor float64

	rewards []float64 // by job
	owner   []int32   // by job
	lots    [][]lot   // by machine: the jobs that it considers, the best reward for the size first
	// tolls estimates the reward that each machine loses by giving up so many steps of the target.
	tolls [][tollSteps + 2]float64

	// waiting holds every unsold job, and touched marks the machines that have lost one since they bid.
	waiting  []int32
	touched  []bool
	order    []int
	knapsack knapsack
	work     int
}

// lot is a job as one machine sees it.
type lot struct {
	size, value, ratio float64
	job                int32
	held, wanted       bool
}

// newMarket starts from the run's best assignment, and from rewards that the machines' prices pay.
func newMarket(r *ledger.Run, prices []float64, target float64) *market {
	// A price near 0 would take long to recover.
	const leastPrice = 0.03
	in := r.In
	m := &market{
		in: in, run: r, target: target, greed: 1, rewards: make([]float64, in.Jobs), owner: slices.Clone(r.Incumbent()),
		lots: make([][]lot, in.Machines), tolls: make([][tollSteps + 2]float64, in.Machines),
		touched: slices.Repeat([]bool{true}, in.Machines), order: r.Rand.Perm(in.Machines),
	}
	highest := slices.Max(prices)
	for j := range in.Jobs {
		cheapest, least := int(m.owner[j]), math.Inf(1)
		for i, price := range prices {
			size := in.Size(j, i)
			if cost := size * max(leastPrice, price/highest); cost < least && in.Base[i]+size <= target {
				cheapest, least = i, cost
			}
		}
		m.list(j, int(m.owner[j]))
		m.list(j, cheapest)
		m.setReward(j, least)
	}
	r.Spend(3*in.Jobs*in.Machines + 100*in.Jobs)
	return m
}

// lower sets a lower target, for which every machine has to bid again.
func (m *market) lower(target float64) {
	m.target = target
	for i := range m.touched {
		m.touched[i] = true
	}
}

func (m *market) setReward(j int, reward float64) {
	size := max(m.in.Smallest[j], m.target/rewardRange)
	m.rewards[j] = max(size/rewardRange, min(reward, size*rewardRange))
}

// list lets machine i consider job j.
func (m *market) list(j, i int) {
	if !slices.ContainsFunc(m.lots[i], func(l lot) bool { return int(l.job) == j }) {
		m.lots[i] = append(m.lots[i], lot{job: int32(j), size: m.in.Size(j, i)})
	}
}

// toll returns about the reward that machine i would lose by making room for a size within the target.
func (m *market) toll(i int, size float64) float64 {
	x := size * (tollSteps / m.target)
	k, tolls := int(x), &m.tolls[i]
	return tolls[k] + (x-float64(k))*(tolls[k+1]-tolls[k])
}

// offer shows job j to the machine, other than its own, with the lowest toll, and returns that toll.
// Noise of about a step keeps similar jobs from all choosing the same.
func (m *market) offer(j int) float64 {
	best, least, row := -1, math.Inf(1), m.in.Row(j)
	noise, bits := 2*m.step*m.rewards[j]/(1<<32), m.run.Rand.Uint64()
	for i, e := range m.in.Entry {
		if size := row[e]; m.in.Base[i]+size <= m.target && int(m.owner[j]) != i {
			bits = bits*0xd1342543de82ef95 + 1
			if toll := m.toll(i, size) + noise*float64(bits>>32); toll < least {
				best, least = i, toll
			}
		}
	}
	if m.work += 50 + offerWork*m.in.Machines; best >= 0 {
		m.list(j, best)
	}
	return least
}

// bid lets machine i take the most rewarding of its lots that fit, whoever holds them. A job that
// is taken from another machine gets cheaper.
func (m *market) bid(i int) {
	lots, room := m.rank(i), m.target-m.in.Base[i]
	value, nodes := m.knapsack.solve(lots, room)
	held := 0
	for _, l := range lots {
		switch from := m.owner[l.job]; {
		case l.wanted && !l.held:
			if m.owner[l.job] = int32(i); from != unsold {
				m.setReward(int(l.job), max(m.rewards[l.job]/(1+m.step), m.floor*m.in.Smallest[l.job]))
				m.touched[from] = true
			}
		case l.held && !l.wanted:
			m.owner[l.job], m.waiting = unsold, append(m.waiting, l.job)
		}
		if l.wanted {
			held++
		}
	}
	m.setTolls(i, value)
	m.trim(i, held+spareLots)
	m.work += 150 + 40*len(lots) + 15*nodes
}

// rank values the lots of machine i, and sorts them by insertion, as their order changes little.
func (m *market) rank(i int) []lot {
	lots := m.lots[i]
	for n, l := range lots {
		owner := int(m.owner[l.job])
		if l.held, l.value = owner == i, m.rewards[l.job]; l.held {
			l.value *= 1 + m.loyalty
		} else if owner != unsold {
			l.value *= m.greed
		}
		l.ratio = l.value / l.size // +Inf for a size of 0
		for ; n > 0 && lots[n-1].ratio < l.ratio; n-- {
			lots[n] = lots[n-1]
		}
		lots[n] = l
	}
	return lots
}

// setTolls compares the value of what machine i holds with a greedy choice for each smaller room.
func (m *market) setTolls(i int, value float64) {
	tolls, toll := &m.tolls[i], math.Inf(1)
	for k := len(tolls) - 1; k > 0; k-- {
		room, kept := m.target*(1-float64(k)/tollSteps)-m.in.Base[i], 0.0
		for _, l := range m.lots[i] {
			if l.size <= room {
				room, kept = room-l.size, kept+l.value
			}
		}
		toll = min(toll, value-kept)
		tolls[k] = toll
	}
}

// trim drops the lots of machine i that are furthest from paying their toll.
func (m *market) trim(i, keep int) {
	for len(m.lots[i]) > keep {
		worst, least := 0, math.Inf(1)
		for n, l := range m.lots[i] {
			gain := (l.value - m.toll(i, min(l.size, m.target))) / l.size
			if l.size > m.target {
				gain = math.Inf(-1)
			}
			if !l.wanted && gain <= least {
				worst, least = n, gain
			}
		}
		m.work += 8 * len(m.lots[i])
		m.lots[i] = slices.Delete(m.lots[i], worst, worst+1)
	}
}

// unsold returns the jobs that no machine holds, each once.
func (m *market) unsold() []int32 {
	slices.Sort(m.waiting)
	m.work += 20 * len(m.waiting)
	m.waiting = slices.DeleteFunc(slices.Compact(m.waiting), func(j int32) bool { return m.owner[j] != unsold })
	return m.waiting
}

// round lets the machines bid, and then raises the rewards of the jobs that are left. It reports
// whether there are none. Of the machines that have seen no change, only the given share bids.
func (m *market) round(share float64) (cleared bool) {
	for n, i := range m.order {
		k := m.run.Rand.IntN(n + 1)
		m.order[n], m.order[k] = m.order[k], i
	}
	for n, i := range m.order {
		if m.work += 10; m.touched[i] || float64(n) < share*float64(len(m.order)) || m.tempted(i) {
			m.touched[i] = false
			m.bid(i)
			m.charge()
		}
	}
	for _, j := range m.unsold() {
		// A reward that is far below every toll would take many steps to get there.
		m.setReward(int(j), max(m.rewards[j]*(1+m.step), m.offer(int(j))/2))
		m.charge()
	}
	for range 1 + int(share*float64(m.in.Jobs)/offerShare) {
		m.offer(m.run.Rand.IntN(m.in.Jobs))
		m.charge()
	}
	return len(m.waiting) == 0
}

// tempted reports whether machine i considers an unsold job.
func (m *market) tempted(i int) bool {
	m.work += len(m.lots[i])
	for n := range m.lots[i] {
		if m.owner[m.lots[i][n].job] == unsold {
			return true
		}
	}
	return false
}

func (m *market) charge() {
	m.run.Spend(m.work)
	m.work = 0
}
