package report

import (
	"io"
	"math"
	"os"
	"strings"
	"sync"
	"time"
)

const (
	// quietTime passes before progress appears, so that a quick solve shows none.
	quietTime  = time.Second
	frameTime  = 100 * time.Millisecond
	eraseToEnd = "\x1b[K"
)

// Progress is one line on a terminal that follows a running solve. Its methods may be called from
// any goroutine.
type Progress struct {
	w        io.Writer
	deadline time.Time
	stop     func()

	mu          sync.Mutex
	best, bound float64
	label       string
}

// StartProgress shows progress on w from one second from now until Stop. The deadline gives the
// time left; with a zero one the time spent is shown instead. If w is not a terminal, nothing is
// ever written.
func StartProgress(w io.Writer, deadline time.Time) *Progress {
	return startProgress(w, deadline, screenOf(w).terminal && os.Getenv("TERM") != "dumb")
}

func startProgress(w io.Writer, deadline time.Time, show bool) *Progress {
	p := &Progress{w: w, deadline: deadline, best: math.Inf(1), label: "best", stop: func() {}}
	if show {
		quit := make(chan struct{})
		var running sync.WaitGroup
		running.Go(func() { p.run(quit) })
		p.stop = sync.OnceFunc(func() {
			close(quit)
			running.Wait()
		})
	}
	return p
}

// Update records the best objective and lower bound so far. It is cheap: drawing happens elsewhere.
func (p *Progress) Update(best, lowerBound float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.best, p.bound = best, lowerBound
}

// UpdateCost is Update for a search for the cheapest machines.
func (p *Progress) UpdateCost(cost, atLeast float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.best, p.bound, p.label = cost, atLeast, "cost"
}

// Stop erases the line. Nothing is written after it returns, and calling it again does nothing.
func (p *Progress) Stop() {
	p.stop()
}

// run ignores write errors: progress is a courtesy, and must not fail a solve.
func (p *Progress) run(quit <-chan struct{}) {
	start := time.Now()
	select {
	case <-quit:
		return
	case <-time.After(quietTime):
	}
	frames := time.NewTicker(frameTime)
	defer frames.Stop()
	for {
		// A line that wrapped could not be drawn over, and the window may have been resized.
		s := screenOf(p.w)
		_, _ = io.WriteString(p.w, "\r"+s.paint(cyan, shorten(p.line(start), max(1, s.width-1)))+eraseToEnd)
		select {
		case <-quit:
			_, _ = io.WriteString(p.w, "\r"+eraseToEnd)
			return
		case <-frames.C:
		}
	}
}

func (p *Progress) line(start time.Time) string {
	p.mu.Lock()
	best, lower, label := p.best, p.bound, p.label+" "
	p.mu.Unlock()

	spinner := []rune("⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏")
	spent := time.Since(start)
	parts := []string{string(spinner[int(spent/frameTime)%len(spinner)])}
	switch {
	case math.IsInf(best, 1):
		parts = append(parts, "solving")
	case lower > 0:
		parts = append(parts, label+number(best), "bound "+bound(lower), "gap "+gap(max(0, best/lower-1)))
	default:
		parts = append(parts, label+number(best))
	}
	if p.deadline.IsZero() {
		parts = append(parts, spent.Truncate(time.Second).String()+" so far")
	} else {
		left := max(0, time.Until(p.deadline))
		parts = append(parts, (left+time.Second-1).Truncate(time.Second).String()+" left")
	}
	return strings.Join(parts, "  ")
}
