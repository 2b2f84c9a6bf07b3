package report

import (
	"bufio"
	"io"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/creack/pty"
)

// onTerminal returns what write sends to a real terminal of the given width.
func onTerminal(t *testing.T, columns uint16, write func(tty *os.File, screen *bufio.Reader) error) string {
	t.Helper()
	display, tty, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer display.Close()
	if err := pty.Setsize(tty, &pty.Winsize{Rows: 24, Cols: columns}); err != nil {
		t.Fatal(err)
	}
	var seen strings.Builder
	screen := bufio.NewReader(io.TeeReader(display, &seen))
	if err := write(tty, screen); err != nil {
		t.Fatal(err)
	}
	tty.Close()
	// Reading a terminal whose other end is closed ends in an error instead of EOF.
	_, _ = io.Copy(io.Discard, screen)
	return seen.String()
}

func TestColorNeedsATerminalAndConsent(t *testing.T) {
	for _, c := range []struct {
		term, noColor string
		want          bool
	}{{"xterm", "", true}, {"xterm", "1", false}, {"dumb", "", false}} {
		t.Setenv("TERM", c.term)
		t.Setenv("NO_COLOR", c.noColor)
		got := onTerminal(t, 80, func(tty *os.File, _ *bufio.Reader) error { return Table(tty, nightly()) })
		if strings.Contains(got, "\x1b") != c.want || !strings.Contains(got, "Makespan 20") {
			t.Errorf("%+v: %q", c, got)
		}
		if piped := render(t, Table, nightly()); strings.Contains(piped, "\x1b") {
			t.Errorf("%+v: colour in a pipe: %q", c, piped)
		}
	}
}

func TestCSVOnATerminalEscapesControlCodes(t *testing.T) {
	got := onTerminal(t, 80, func(tty *os.File, _ *bufio.Reader) error { return CSV(tty, named("\x1b[2J")) })
	if strings.Contains(got, "\x1b") || !strings.Contains(got, `\x1b[2J`) {
		t.Errorf("got %q", got)
	}
}

func TestProgressFitsARealTerminal(t *testing.T) {
	t.Setenv("TERM", "xterm")
	t.Setenv("NO_COLOR", "1")
	const columns = 30
	got := onTerminal(t, columns, func(tty *os.File, screen *bufio.Reader) error {
		p := StartProgress(tty, time.Now().Add(time.Hour))
		defer p.Stop()
		p.Update(102, 100)
		_, err := screen.ReadString('K')
		return err
	})
	frames := strings.Split(strings.ReplaceAll(got, eraseToEnd, ""), "\r")
	if first := frames[1]; !strings.Contains(first, "best 102") || width(first) >= columns || strings.Contains(first, "\x1b") {
		t.Errorf("the first frame is %q", first)
	}
	if last := frames[len(frames)-1]; last != "" {
		t.Errorf("%q stays on the screen", last)
	}
}

func TestProgressOverTime(t *testing.T) {
	shown := func(start func(io.Writer) *Progress, runs time.Duration) (text string) {
		synctest.Test(t, func(*testing.T) {
			var out strings.Builder
			p := start(&out)
			p.Update(102, 100)
			time.Sleep(runs)
			p.Stop()
			p.Stop()
			time.Sleep(time.Minute)
			text = out.String()
		})
		return text
	}
	limited := func(w io.Writer) *Progress { return startProgress(w, time.Now().Add(10*time.Second), true) }
	unlimited := func(w io.Writer) *Progress { return startProgress(w, time.Time{}, true) }
	piped := func(w io.Writer) *Progress { return StartProgress(w, time.Time{}) }

	if got := shown(limited, 900*time.Millisecond); got != "" {
		t.Errorf("a quick solve shows %q", got)
	}
	if got := shown(piped, 5*time.Second); got != "" {
		t.Errorf("a pipe gets %q", got)
	}
	if got := shown(limited, 3050*time.Millisecond); !strings.HasSuffix(got, "best 102  bound 100  gap 2%  7s left"+eraseToEnd+"\r"+eraseToEnd) {
		t.Errorf("after 3s of 10s: %q", got)
	}
	if got := shown(unlimited, 3050*time.Millisecond); !strings.Contains(got, "3s so far") {
		t.Errorf("after 3s with no limit: %q", got)
	}
}
