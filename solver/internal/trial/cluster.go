package trial

import (
	"math"
	"math/rand/v2"

	"github.com/normlb/normlb/solver/model"
)

// Cluster returns about so many pods of replicated services, running on nodes of three kinds
// in three zones that are about half full. Some services keep their replicas apart.
func Cluster(rng *rand.Rand, pods int) *model.Problem {
	const resources, zones, fill = 3, 3, 0.55
	l := &model.Limits{Resources: resources, Balance: []int{0, 1}, Scopes: [][]int32{nil}}
	p := &model.Problem{Limits: l}
	var cpu int64
	for len(l.Class) < pods {
		request := 25 * (1 + int64(min(100, 14*math.Exp(0.9*rng.NormFloat64()))))
		memory := 32 * (1 + int64(min(250, float64(request)/12*math.Exp(0.7*rng.NormFloat64()))))
		rule := model.Spread{Max: 1, Scope: model.PerMachine}
		for range 1 + rng.IntN(5) {
			rule.Jobs = append(rule.Jobs, int32(len(l.Class)))
			l.Requests, l.Class, cpu = append(l.Requests, request, memory, 1), append(l.Class, model.Anywhere), cpu+request
		}
		if rng.IntN(3) == 0 {
			l.Spread = append(l.Spread, rule, model.Spread{Jobs: rule.Jobs, Max: 2})
		}
	}
	kinds := []struct {
		cpu, memory int64
		price       float64
	}{{7900, 30_000, 0.38}, {15_900, 30_000, 0.68}, {7900, 60_000, 0.5}}
	count := 1 + int(float64(cpu)/fill/(zones*31_700))
	for _, kind := range kinds {
		for zone := range int32(zones) {
			p.Machines, p.Prices = append(p.Machines, model.Entry{Count: count}), append(p.Prices, kind.price)
			l.Allocatable, l.Used = append(l.Allocatable, kind.cpu, kind.memory, 60), append(l.Used, 250, 700, 4)
			l.Scopes[0] = append(l.Scopes[0], zone)
		}
	}
	schedule(rng, p, count)
	return p
}

// schedule puts each pod on a random node that has room, and keeps the replicas of a service,
// which come one after another, in zones that take turns.
func schedule(rng *rand.Rand, p *model.Problem, count int) {
	l := p.Limits
	held := make([]int64, p.MachineCount()*l.Resources)
	for j := range l.Class {
		p.Current = append(p.Current, model.New)
		for try := 0; try < 100 && p.Current[j] < 0; try++ {
			e := 3*rng.IntN(3) + j%3
			i := e*count + rng.IntN(count)
			fits := j < 3 || p.Current[j-3] != int32(i)
			for r := range l.Resources {
				fits = fits && l.Used[e*l.Resources+r]+held[i*l.Resources+r]+l.Requests[j*l.Resources+r] <= 9*l.Allocatable[e*l.Resources+r]/10
			}
			for r := 0; r < l.Resources && fits; r++ {
				held[i*l.Resources+r] += l.Requests[j*l.Resources+r]
				p.Current[j] = int32(i)
			}
		}
	}
}
