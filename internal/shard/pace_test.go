package shard

import (
	"testing"
	"time"
)

func TestPaceBoundsReportsAndBytes(t *testing.T) {
	pace := Pace{Longest: 150 * time.Second}
	for _, test := range []struct{ got, want time.Duration }{
		{pace.Progress(256, 1000), 25600 * time.Millisecond},
		{pace.Round(256, 1000), 5120 * time.Millisecond},
		{pace.Progress(256, 512<<10), 128 * time.Second},
		{pace.Round(256, 512<<10), 128 * time.Second},
		{pace.Progress(256, 1<<20), pace.Longest},
	} {
		if test.got != test.want {
			t.Errorf("got %v, want %v", test.got, test.want)
		}
	}
}
