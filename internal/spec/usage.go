package spec

import (
	"slices"

	"github.com/normlb/normlb/solver/model"
)

// Usage is what each machine holds with the jobs where an assignment has them.
type Usage struct {
	in *Input
	// Loads holds each machine's load, whether or not a capacity keeps it.
	Loads []float64
	// held has a row for each machine and a column for each resource. It includes what is used.
	held []int64
}

// Usage adds up an assignment. It leaves out the jobs that have no machine, or no size on theirs.
func (in *Input) Usage(assignment []int32) *Usage {
	l, width := in.Problem.Limits, len(in.units)
	u := &Usage{in: in, Loads: make([]float64, len(in.Machines)), held: make([]int64, len(in.Machines)*width)}
	for i, e := range in.entryOf {
		if u.Loads[i] = in.entries[e].Load; width > 0 && l.Used != nil {
			copy(u.held[i*width:], l.Used[e*width:(e+1)*width])
		}
	}
	for j, i := range assignment {
		if i < 0 {
			continue
		}
		for r, amount := range in.Requests(j) {
			u.held[int(i)*width+r] += amount
		}
		if in.Sized() && in.size(j, i) != model.Barred() {
			u.Loads[i] += in.size(j, i)
		}
	}
	for i := 0; i < len(u.Loads) && !in.Sized(); i++ {
		u.Loads[i] = in.highestShare(u.Held(i), in.entryOf[i])
	}
	return u
}

// Held returns how much of each resource is taken on machine i.
func (u *Usage) Held(i int) []int64 {
	width := len(u.in.units)
	return u.held[i*width : (i+1)*width]
}

// part returns how much of the load of machine i comes from job j.
func (u *Usage) part(j int, i int32) float64 {
	if u.in.Sized() {
		return u.in.size(j, i)
	}
	for r, room := range u.in.Allocatable(u.in.entryOf[i]) {
		if room > 0 && u.in.Balances(r) && float64(u.Held(int(i))[r])/float64(room) == u.Loads[i] {
			return float64(u.in.Requests(j)[r]) / float64(room)
		}
	}
	return 0
}

// shares returns the share of each resource that machine i has, or nil if it has none.
func (u *Usage) shares(i int) (shares map[string]float64) {
	for r, room := range u.in.Allocatable(u.in.entryOf[i]) {
		if room > 0 {
			if shares == nil {
				shares = map[string]float64{}
			}
			shares[u.in.resources[r]] = float64(u.Held(i)[r]) / float64(room)
		}
	}
	return shares
}

// Requests returns job j's amount of each resource.
func (in *Input) Requests(j int) []int64 {
	if width := len(in.units); width > 0 {
		return in.Problem.Limits.Requests[j*width : (j+1)*width]
	}
	return nil
}

// Allocatable returns the amount of each resource on a machine of entry e.
func (in *Input) Allocatable(e int) []int64 {
	if width := len(in.units); width > 0 {
		return in.Problem.Limits.Allocatable[e*width : (e+1)*width]
	}
	return nil
}

// Balances reports whether resource r counts towards a load.
func (in *Input) Balances(r int) bool {
	l := in.Problem.Limits
	return !in.Sized() && (l.Balance == nil || slices.Contains(l.Balance, r))
}

func (in *Input) highestShare(amounts []int64, e int) (share float64) {
	for r, room := range in.Allocatable(e) {
		if room > 0 && in.Balances(r) {
			share = max(share, float64(amounts[r])/float64(room))
		}
	}
	return share
}

// Size returns the size of job j on machine i, or model.Barred() if it may not run there. Where the
// jobs have no sizes, it is the highest share that the job takes of the machine.
func (in *Input) Size(j int, i int32) float64 {
	if !in.allows(j, i) {
		return model.Barred()
	}
	return in.size(j, i)
}

func (in *Input) size(j int, i int32) float64 {
	switch e := in.entryOf[i]; {
	case in.Problem.Sizes != nil:
		return in.Problem.Sizes[j*len(in.entries)+e]
	case in.plain != nil:
		return in.plain[j] / in.speeds[e]
	default:
		return in.highestShare(in.Requests(j), e)
	}
}

func (in *Input) allows(j int, i int32) bool {
	switch l := in.Problem.Limits; {
	case l == nil:
		return true
	case l.Pinned != nil && l.Pinned[j]:
		return in.Problem.Current[j] == i
	case l.Class == nil || l.Class[j] == model.Anywhere:
		return true
	default:
		_, listed := slices.BinarySearch(l.Allowed[l.Class[j]], int32(in.entryOf[i]))
		return listed
	}
}
