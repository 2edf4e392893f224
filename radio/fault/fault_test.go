package fault_test

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/passby-net/passby/internal/link/faultspec"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/fault"
)

// An echo hears what it sends.
type echo struct {
	deliver func([]radio.Frame)
	sent    int
}

func (e *echo) Info() radio.Info                        { return radio.Info{Drops: 1} }
func (e *echo) Start(deliver func([]radio.Frame)) error { e.deliver = deliver; return nil }
func (e *echo) Close() error                            { return nil }

func (e *echo) Send(frames []radio.Frame) error {
	e.sent += len(frames)
	e.deliver(slices.Clone(frames))
	return nil
}

// A trial runs in a synctest bubble, where the wall clock is virtual.
type trial struct {
	radio.Radio
	inner *echo
	heard []radio.Frame
}

func start(t *testing.T, text string) *trial {
	t.Helper()
	spec, err := faultspec.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	tr := &trial{inner: &echo{}}
	tr.Radio = fault.Wrap(tr.inner, spec.Spec, radio.WallClock{})
	err = tr.Start(func(frames []radio.Frame) {
		for _, f := range frames {
			if !f.At.Equal(time.Now()) {
				t.Errorf("a frame stamped %v came at %v", f.At, time.Now())
			}
		}
		tr.heard = append(tr.heard, frames...)
	})
	if err != nil {
		t.Fatal(err)
	}
	return tr
}

type arrived struct {
	number int
	delay  time.Duration
}

// stream has count numbered frames of 1,000 bytes arrive, one every gap.
func stream(t *testing.T, spec string, count int, gap time.Duration) (got []arrived) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		tr, began := start(t, spec), time.Now()
		for i := range count {
			data := make([]byte, 1000)
			binary.BigEndian.PutUint32(data, uint32(i))
			tr.inner.deliver([]radio.Frame{{Data: data, At: time.Now()}})
			time.Sleep(gap)
		}
		time.Sleep(time.Minute)
		synctest.Wait()
		for _, f := range tr.heard {
			n := int(binary.BigEndian.Uint32(f.Data))
			got = append(got, arrived{n, f.At.Sub(began) - time.Duration(n)*gap})
		}
	})
	return got
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if math.IsNaN(got) || math.Abs(got-want) > want/10 {
		t.Errorf("%s: got %.3f, want about %.3f", what, got, want)
	}
}

func inOrder(got []arrived) bool {
	return slices.IsSortedFunc(got, func(a, b arrived) int { return a.number - b.number })
}

func TestLossAndBursts(t *testing.T) {
	const count = 20_000
	for spec, wantRun := range map[string]float64{"loss=0.3": 1 / 0.7, "loss=30%,burst=8": 8} {
		got, runs := stream(t, spec, count, 0), 0
		for i := 1; i < len(got); i++ {
			if got[i].number > got[i-1].number+1 {
				runs++
			}
		}
		lost := float64(count - len(got))
		near(t, spec+": loss", lost/count, 0.3)
		near(t, spec+": run", lost/float64(runs), wantRun)
	}
}

func TestJitterKeepsOrder(t *testing.T) {
	got, delays := stream(t, "delay=20ms,jitter=5ms", 500, time.Millisecond), map[time.Duration]bool{}
	for _, a := range got {
		delays[a.delay] = true
		if a.delay < 20*time.Millisecond || a.delay > 25*time.Millisecond {
			t.Errorf("frame %d took %v", a.number, a.delay)
		}
	}
	if len(got) != 500 || !inOrder(got) || len(delays) < 100 {
		t.Errorf("%d frames, %d delays, in order: %v", len(got), len(delays), inOrder(got))
	}
}

func TestReorderAndDuplicate(t *testing.T) {
	if got := stream(t, "reorder=0.1", 500, time.Millisecond); len(got) != 500 || inOrder(got) {
		t.Errorf("%d frames, in order: %v", len(got), inOrder(got))
	}
	near(t, "duplicates", float64(len(stream(t, "duplicate=0.5", 2000, 0))-2000), 1000)
}

func TestBottleneck(t *testing.T) {
	ms := time.Millisecond
	want := []arrived{{0, 10 * ms}, {1, 16 * ms}, {3, 18 * ms}, {5, 20 * ms}}
	if got := stream(t, "rate=100kB/s,queue=2", 7, 4*ms); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSeedFixesTheRun(t *testing.T) {
	run := func(seed string) []arrived {
		return stream(t, "loss=0.2,burst=3,jitter=2ms,reorder=0.1,duplicate=0.1,seed="+seed, 300, time.Millisecond)
	}
	if first := run("7"); !slices.Equal(first, run("7")) || slices.Equal(first, run("8")) {
		t.Error("want the same run from the same seed, and only from that")
	}
}

func TestContacts(t *testing.T) {
	want := []arrived{{0, 0}, {1, 0}, {5, 0}, {6, 0}}
	if got := stream(t, "on=2s,off=3s", 10, time.Second); !slices.Equal(got, want) {
		t.Errorf("heard %v, want %v", got, want)
	}
	synctest.Test(t, func(t *testing.T) {
		tr := start(t, "on=2s,off=3s")
		for range 10 {
			if err := tr.Send(make([]radio.Frame, 1)); err != nil {
				t.Error(err)
			}
			time.Sleep(time.Second)
		}
		if tr.inner.sent != 4 {
			t.Errorf("sent %d frames, want 4", tr.inner.sent)
		}
	})
}

func TestCorruptionFlipsOneBitOfACopy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tr, data := start(t, "corrupt=1"), make([]byte, 8)
		tr.inner.deliver([]radio.Frame{{Data: data}, {}})
		if bits.OnesCount64(binary.BigEndian.Uint64(tr.heard[0].Data)) != 1 || binary.BigEndian.Uint64(data) != 0 {
			t.Errorf("heard %x, and the original is now %x", tr.heard[0].Data, data)
		}
	})
}

func TestHeldFramesAreBoundedAndDieWithTheRadio(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tr := start(t, "delay=1s")
		tr.inner.deliver(make([]radio.Frame, fault.MaxHeld+5))
		if err := tr.Close(); err != nil {
			t.Error(err)
		}
		time.Sleep(time.Minute)
		if drops := tr.Info().Drops; drops != 1+5 || len(tr.heard) > 0 {
			t.Errorf("%d drops, %d frames after Close", drops, len(tr.heard))
		}
	})
}
