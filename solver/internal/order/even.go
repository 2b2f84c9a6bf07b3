package order

import "slices"

// A scheduler that limits the skew between domains refuses a job while another domain is short of
// jobs, and a domain is short while one of its jobs waits. If jobs return to the emptiest domain
// first, no arrival sees a skew above 1, or above the skew at the start.

// group is the jobs of a rule of spread that all keep their domain.
type group struct {
	// short holds the domains for which a job waits.
	short []*domain
}

type domain struct {
	jobs    int
	waiting []*move
}

// seat is a moving job's place in a group.
type seat struct {
	group  *group
	domain *domain
}

// keepEven gives the moves seats, unless one of the jobs changes its domain.
func (p *plan) keepEven(jobs, place []int32) {
	if slices.ContainsFunc(jobs, func(j int32) bool {
		m := p.moves[j]
		return m != nil && m.from >= 0 && (m.to < 0 || place[m.from] != place[m.to])
	}) {
		return
	}
	g, domains := &group{}, map[int32]*domain{}
	for _, j := range jobs {
		i := p.assignment[j]
		if i < 0 {
			continue
		}
		d := domains[place[i]]
		if d == nil {
			d = &domain{}
			domains[place[i]] = d
		}
		if p.current(j) >= 0 {
			d.jobs++
		}
		if m := p.moves[j]; m != nil {
			m.seats = append(m.seats, seat{g, d})
		}
	}
}

func (s seat) leave(m *move) {
	if m.from >= 0 {
		s.domain.jobs--
	}
}

func (s seat) wait(m *move) {
	if s.domain.waiting = append(s.domain.waiting, m); len(s.domain.waiting) == 1 {
		s.group.short = append(s.group.short, s.domain)
	}
}

func (s seat) arrive(m *move) {
	d := s.domain
	d.jobs++
	if k := slices.Index(d.waiting, m); k >= 0 {
		d.waiting = slices.Delete(d.waiting, k, k+1)
		s.group.short = slices.DeleteFunc(s.group.short, func(d *domain) bool { return len(d.waiting) == 0 })
	}
}

// yieldsTo returns a job that waits for a domain with fewer jobs than this one would find, or nil.
func (m *move) yieldsTo() *move {
	for _, s := range m.seats {
		finds := s.domain.jobs
		if !m.left && m.from >= 0 {
			finds--
		}
		for _, d := range s.group.short {
			if d.jobs < finds {
				return d.waiting[0]
			}
		}
	}
	return nil
}
