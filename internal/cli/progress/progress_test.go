package progress

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/passby-net/passby/actors"
)

func TestPrintable(t *testing.T) {
	for text, want := range map[string]string{
		`café ☕ "a\b"`:       `café ☕ "a\b"`,
		"\x1b[2Jx\r\n\t":     `\x1b[2Jx\r\n\t`,
		"a\u202eb\u009b\x7f": `a\u202eb\u009b\x7f`,
		"caf\xe9 \ufffd":     "caf\\xe9 \ufffd",
	} {
		if got := Printable(text); got != want {
			t.Errorf("Printable(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestMeterWritesALineEveryFewSecondsOfMovement(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out bytes.Buffer
		m := NewMeter(&out, "have")
		defer m.Close()
		// Ten seconds of nothing, three at 1 MB/s, and ten of nothing.
		for tenths := int64(-100); tenths <= 130; tenths++ {
			s := State{}
			if tenths >= 0 {
				s = State{Files: 1, TotalFiles: 4, Bytes: min(tenths, 30) * 100_000, TotalBytes: 93_000_000}
			}
			m.Show(s)
			time.Sleep(100 * time.Millisecond)
		}
		want := "have 0 B of 93 MB, 1/4 files\nhave 3.0 MB of 93 MB, 1/4 files, 1.0 MB/s, 1m30s left\n"
		if out.String() != want {
			t.Errorf("got\n%swant\n%s", &out, want)
		}
	})
}

func TestWaitingFor(t *testing.T) {
	deaf, unsure := actors.Neighbor{HearsUs: new(false)}, actors.Neighbor{}
	partial := actors.Channel{AllKnown: true, Files: 2, Bytes: 3000, HaveBytes: 1000}
	for _, c := range []struct {
		channel   actors.Channel
		neighbors []actors.Neighbor
		want      string
	}{
		{actors.Channel{Trouble: "the disk is full"}, nil, "the disk is full"},
		{actors.Channel{AllKnown: true, Files: 2, WholeFiles: 2}, nil, "being written"},
		{partial, nil, "no neighbor is heard"},
		{partial, []actors.Neighbor{deaf}, "do not hear us"},
		{partial, []actors.Neighbor{deaf, unsure}, "nobody in range has the remaining 2.0 kB"},
		{actors.Channel{}, []actors.Neighbor{unsure}, "none has offered"},
		{actors.Channel{Files: 1, WholeFiles: 1}, []actors.Neighbor{unsure}, "list of files is not complete"},
	} {
		if got := waitingFor(c.channel, c.neighbors, false).reason; !strings.Contains(got, c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestStandstillIsNotBlamedOnNeighborsThatAreSending(t *testing.T) {
	var s stall
	unfinished := actors.Channel{AllKnown: true, Files: 1, Bytes: 2000}
	for second, step := range []struct {
		kept int64
		want string
	}{{7, ""}, {7, "nobody in range"}, {9, "other data"}, {9, "other data"}, {9, "other data"}, {9, "nobody in range"}} {
		receiving, known := s.receiving(time.Unix(int64(second), 0), step.kept)
		got := waitingFor(unfinished, []actors.Neighbor{{}}, receiving).reason
		if known != (step.want != "") || !strings.HasPrefix(got, step.want) {
			t.Errorf("second %d: known is %v and the reason %q, want %q", second, known, got, step.want)
		}
	}
}

func TestStallIsExplainedOnceAndHintedOnce(t *testing.T) {
	var s stall
	said := map[int]string{}
	for second := range 60 {
		now, state := time.Unix(int64(second), 0), State{Files: second / 30}
		if !s.still(now, state) {
			continue
		}
		if line := s.explain(now, wait{"why", "Try this."}); line != "" {
			said[second] = line
		}
	}
	if len(said) != 3 || said[1] != "Waiting: why." || said[11] != "Try this." || said[31] != "Waiting: why." {
		t.Errorf("said %v", said)
	}
}

func TestJournalCountsAFlood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out bytes.Buffer
		events, done := make(chan actors.Event), make(chan struct{})
		go func() {
			(&Journal{Log: slog.New(slog.NewTextHandler(&out, nil))}).Follow(events)
			close(done)
		}()
		for range 2 {
			for range 1000 {
				events <- actors.Event{Kind: actors.FileWhole, Path: "flood"}
			}
			events <- actors.Event{Kind: actors.NeighborCame, Neighbor: "ana"}
			time.Sleep(1100 * time.Millisecond)
		}
		time.Sleep(2 * time.Second)
		events <- actors.Event{Kind: actors.FileWhole, Path: "later"}
		close(events)
		<-done
		for text, want := range map[string]int{"path=flood": 5, "count=995": 1, "count=1000": 1, "neighbor=ana": 2, "path=later": 1, "\n": 10} {
			if got := strings.Count(out.String(), text); got != want {
				t.Errorf("%q is there %d times, want %d:\n%s", text, got, want, &out)
			}
		}
	})
}
