package place

// journal lets an attempt be undone in time that grows with what it changed.
type journal struct {
	active bool
	jobs   set
	places []int32 // where each of jobs was
}

func (l *journal) begin() {
	l.commit()
	l.active = true
}

func (l *journal) commit() {
	l.jobs.clear()
	l.active, l.places = false, l.places[:0]
}

func (l *journal) note(s *Search, j int32) {
	if l.active && !l.jobs.has(j) {
		l.jobs.add(j)
		l.places = append(l.places, s.at[j])
	}
}

// rollBack returns to the plan at the journal's beginning, when the pool was empty.
func (s *Search) rollBack() {
	l := &s.journal
	l.active = false
	for _, j := range l.jobs.items {
		s.leaveOut(j)
	}
	for k, j := range l.jobs.items {
		if l.places[k] >= 0 {
			s.move(j, l.places[k])
		}
	}
	l.commit()
	s.resetWeights()
}
