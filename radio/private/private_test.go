package private

import (
	"bytes"
	"encoding/hex"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/fault"
	"github.com/passby-net/passby/radio/udp"
)

const key = "correct horse battery staple"

var ours = sync.OnceValues(func() (*Network, error) { return NewNetwork(key) })

func wrap(t testing.TB, r radio.Radio) *privateRadio {
	t.Helper()
	n, err := ours()
	if err == nil {
		r, err = n.Wrap(r)
	}
	if err != nil {
		t.Fatal(err)
	}
	return r.(*privateRadio)
}

// A tape is a radio that keeps the last frame sent.
type tape struct {
	radio.Radio
	mtu  int
	last []byte
}

func (r *tape) Info() radio.Info { return radio.Info{MTU: r.mtu} }

func (r *tape) Send(frames []radio.Frame) error {
	r.last = append(r.last[:0], frames[len(frames)-1].Data...)
	return nil
}

func station(t testing.TB) *privateRadio { return wrap(t, &tape{mtu: 1472}) }

func seal(t testing.TB, r *privateRadio, text string) []byte {
	t.Helper()
	if err := r.Send([]radio.Frame{{Data: []byte(text)}}); err != nil {
		t.Fatal(err)
	}
	return bytes.Clone(r.Radio.(*tape).last)
}

func hears(r *privateRadio, frame []byte) bool { return len(r.open([]radio.Frame{{Data: frame}})) == 1 }

func TestContract(t *testing.T) {
	port := drivertest.LoopbackPort(t)
	drivertest.Contract(t, func(t *testing.T) radio.Radio {
		r, err := udp.Open(radio.Spec{Kind: radio.UDP, Interface: "lo", Port: port})
		if err != nil {
			t.Fatal(err)
		}
		return wrap(t, r)
	})
}

// The frame was made with libsodium and the reference Argon2, by the description in docs/security.md.
func TestKnownFrame(t *testing.T) {
	frame, err := hex.DecodeString("000102030405060708090a0b00000007b0d2114119677a2c14e83bcab584cbdef87f21afc8")
	got := station(t).open([]radio.Frame{{Data: frame}})
	if err != nil || len(got) != 1 || string(got[0].Data) != "hello" {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestOnlyWholeNewFramesOfOurKeyPass(t *testing.T) {
	frame, r := seal(t, station(t), "secret"), station(t)
	other, err := NewNetwork(key + "!")
	if err != nil || other.sealed(frame) || !r.network.sealed(frame) || bytes.Contains(frame, []byte("secret")) {
		t.Fatalf("the frame is not for our key alone (%v)", err)
	}
	for i := range frame {
		changed := bytes.Clone(frame)
		changed[i] ^= 1
		if hears(r, changed) || hears(r, frame[:i]) {
			t.Errorf("a frame passed that was changed or cut at %d", i)
		}
	}
	if len(r.streams.byID) > 0 || !hears(r, frame) || hears(r, frame) || r.Info().Refused != uint64(2*len(frame)+1) {
		t.Errorf("want it once, and the rest refused without a trace; %d were", r.Info().Refused)
	}
}

func TestNoncesDifferBetweenRunsAndAfterTheLastCounter(t *testing.T) {
	seen, hearer := map[string]bool{}, station(t)
	for range 3 {
		r := station(t)
		for i := range 6 {
			if i == 2 {
				r.counter = math.MaxUint32 - 1
			}
			frame := seal(t, r, "x")
			if nonce := string(frame[:headerSize]); seen[nonce] || !hears(hearer, frame) {
				t.Fatalf("nonce %x came twice, or was refused", nonce)
			}
			seen[string(frame[:headerSize])] = true
		}
	}
}

func TestWindowAcceptsEachRecentCounterOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var w window
		seen, newest := map[int]bool{}, 0
		steps := rapid.OneOf(rapid.IntRange(-3, 3), rapid.IntRange(-9000, 9000), rapid.SampledFrom([]int{-8192, 8192, 1 << 20}))
		for _, step := range rapid.SliceOfN(steps, 1, 200).Draw(t, "steps") {
			n := max(newest+step, 0)
			want := !seen[n] && newest/64-n/64 < windowWords
			if w.accept(uint32(n)) != want {
				t.Fatalf("%d after %d: want %v", n, newest, want)
			}
			seen[n], newest = true, max(newest, n)
		}
	})
}

func TestStreamsAreBoundedAndTheLiveOnesStay(t *testing.T) {
	var s streams
	for i := range uint32(3 * maxStreams) {
		s.accept(streamID{1, byte(i), byte(i >> 8)}, 0)
		if !s.accept(streamID{}, i) || s.accept(streamID{}, i-i%64) || len(s.byID) > maxStreams {
			t.Fatalf("wrong after %d streams, of which %d are kept", i, len(s.byID))
		}
	}
}

func TestRefusesShortKeysAndTinyRadios(t *testing.T) {
	if _, err := NewNetwork("hunter2"); err == nil || !strings.Contains(err.Error(), "needs 16") {
		t.Errorf("got %v", err)
	}
	if _, err := wrap(t, &tape{mtu: 132}).network.Wrap(&tape{mtu: 131}); err == nil || !strings.Contains(err.Error(), "needs 132") {
		t.Errorf("got %v", err)
	}
}

func BenchmarkSeal(b *testing.B) {
	r := station(b)
	frames := drivertest.Frames(radio.Broadcast, slices.Repeat([]int{r.Info().MTU}, 32)...)
	b.SetBytes(int64(32 * r.Info().MTU))
	b.ReportAllocs()
	for b.Loop() {
		if err := r.Send(frames); err != nil {
			b.Fatal(err)
		}
	}
}

// A listener is a radio that strangers can connect to.
type listener struct {
	tape
	admit func([]byte) bool
}

func (l *listener) Screen(admit func([]byte) bool) { l.admit = admit }

func TestAListenerAdmitsOnlyTheNetwork(t *testing.T) {
	sender, l := &tape{mtu: 200}, &listener{tape: tape{mtu: 200}}
	wrap(t, fault.Wrap(l, fault.Spec{Loss: 0.1}, radio.WallClock{}))
	frame := seal(t, wrap(t, sender), "hello")
	if l.admit == nil || !l.admit(frame) || l.admit(frame[1:]) {
		t.Error("want a frame of the key admitted, and no other")
	}
}
