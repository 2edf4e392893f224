package fetchtrial

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/fetch/group"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

const (
	kB = 1000
	MB = 1000 * kB
	ms = time.Millisecond
)

var (
	seed          = flag.Uint64("seed", 1, "of every scene")
	distributions = []config.Distribution{config.Coded, config.PerPeer, config.PerPacket}
)

func everywhere(loss float64) func(int, int) float64 { return func(int, int) float64 { return loss } }

// layers puts members in four rows, each in range of the next: three hops from end to end.
func layers(members int, loss float64) func(int, int) float64 {
	return func(from, to int) float64 {
		if apart := from*4/members - to*4/members; apart*apart > 1 {
			return 1
		}
		return loss
	}
}

type scene struct {
	*trial
	t *testing.T
}

// newScene has members with uplinks of 200 kB/s, at 10% loss, unless s says otherwise.
func newScene(t *testing.T, s Setup) scene {
	if testing.Short() {
		t.Skip("all of it runs on one goroutine")
	}
	s.Seed, s.Latency = *seed, 20*ms
	if s.Rate == 0 {
		s.Rate = 200 * kB
	}
	if s.Air == (air.Model{}) {
		s.Air = air.Flat
	}
	if s.Loss == nil {
		s.Loss = everywhere(0.1)
	}
	g := newTrial(s)
	var log bytes.Buffer
	g.Logger = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelError}))
	for range s.Members {
		g.Add()
	}
	t.Cleanup(func() {
		if err := g.Close(); err != nil || log.Len() > 0 && g.Members[0].Sabotage == nil {
			t.Errorf("closing: %v; logged: %.2000s", err, &log)
		}
	})
	return scene{g, t}
}

// fetch starts the given members, or with none, all.
func (s scene) fetch(members ...*member) {
	s.t.Helper()
	if members == nil {
		members = s.Members
	}
	for _, m := range members {
		if err := m.Fetch(); err != nil {
			s.t.Fatal(err)
		}
	}
}

func state(m *member) actors.Fetched {
	f, _ := m.Progress()
	return f
}

func (s scene) until(what string, limit time.Duration, done func() bool) time.Duration {
	s.t.Helper()
	took, ok := s.RunUntil(limit, 10*ms, done)
	if !ok {
		for i, m := range s.Members {
			if m.Download != nil {
				s.t.Logf("member %d: %+v", i, state(m))
			}
		}
		s.t.Fatalf("not after %s: %s", limit, what)
	}
	return took
}

// reach runs until a member has a share of the file.
func (s scene) reach(m *member, share float64) {
	s.t.Helper()
	s.until("a share of the file", time.Minute, func() bool { return float64(state(m).HaveBytes) >= share*float64(len(s.File)) })
}

func (s scene) end(limit time.Duration) time.Duration {
	s.t.Helper()
	return s.until("all have ended", limit, func() bool { return !slices.ContainsFunc(s.Members, func(m *member) bool { return !m.Ended() }) })
}

// succeed runs until all that are on have the file and have left, and checks what the origin sent.
func (s scene) succeed(limit time.Duration, mostFiles float64) {
	s.t.Helper()
	took, paid := s.end(limit), int64(0)
	for i, m := range s.Members {
		got, err := m.Progress()
		paid += got.OriginBytes
		if m.Node != nil && (err != nil || !m.Right) {
			s.t.Errorf("member %d: %+v, %v", i, got, err)
		}
	}
	files := float64(paid) / float64(max(len(s.File), 1))
	s.t.Logf("%s, %.3f files from the origin", took, files)
	if files > mostFiles {
		s.t.Errorf("want at most %.2f", mostFiles)
	}
}

func (s scene) fail(limit time.Duration, text string, members ...*member) {
	s.t.Helper()
	s.end(limit)
	for _, m := range members {
		if _, err := m.Progress(); err == nil || !strings.Contains(err.Error(), text) || m.Placed {
			s.t.Errorf("got %v, and a file: %v; want %q", err, m.Placed, text)
		}
	}
}

func (s scene) coordinator() int {
	return slices.IndexFunc(s.Members, func(m *member) bool { return m.Node != nil && state(m).Coordinator })
}

func (s scene) kill(m *member) {
	if err := m.Stop(); err != nil {
		s.t.Fatal(err)
	}
}

func (s scene) checkHash() {
	sum := sha256.Sum256(s.File)
	for _, m := range s.Members {
		m.Options.SHA256 = hex.EncodeToString(sum[:])
	}
}

func each(t *testing.T, test func(*testing.T, config.Distribution)) {
	for _, d := range distributions {
		t.Run(string(d), func(t *testing.T) { test(t, d) })
	}
}

func TestEachPaysATenthOverThreeHops(t *testing.T) {
	each(t, func(t *testing.T, d config.Distribution) {
		s := newScene(t, Setup{Members: 10, Size: 500 * kB, Distribution: d, Loss: layers(10, 0.1)})
		s.fetch()
		s.succeed(10*time.Second, 1.01)
		for i, m := range s.Members {
			if got := state(m); got.Saving < 0.89 || got.RadioBytes != 450*kB || got.Members != 10 {
				t.Errorf("member %d: %+v", i, got)
			}
		}
	})
}

func TestTheCoordinatorAndAnotherAreKilled(t *testing.T) {
	each(t, func(t *testing.T, d config.Distribution) {
		s := newScene(t, Setup{Members: 8, Size: MB, Rate: 50 * kB, Distribution: d, Loss: layers(8, 0.1)})
		s.fetch()
		s.reach(s.Members[0], 0.4)
		first := s.coordinator()
		s.kill(s.Members[first])
		s.kill(s.Members[(first+4)%8])
		s.succeed(15*time.Second, 1.15)
	})
}

func TestHeavyLossLosesDoneAndRecords(t *testing.T) {
	each(t, func(t *testing.T, d config.Distribution) {
		s := newScene(t, Setup{Members: 4, Size: 200 * kB, Distribution: d, Loss: layers(4, 0.4)})
		s.fetch()
		s.succeed(30*time.Second, 1.1)
	})
}

func TestTinyFrames(t *testing.T) {
	each(t, func(t *testing.T, d config.Distribution) {
		s := newScene(t, Setup{Members: 3, Size: 40 * kB, Distribution: d, Prepare: func(c *world.Channel) { c.Info.MTU = messages.MinMTU }})
		s.fetch()
		s.succeed(20*time.Second, 1.03)
	})
}

func TestASlowRadio(t *testing.T) {
	s := newScene(t, Setup{
		Members: 3, Size: 12 * kB, Air: air.Model{UnicastMbit: 0.0096, BroadcastMbit: 0.0096, Tries: 1},
		Prepare: func(c *world.Channel) { c.Info.MTU, c.Info.Rate, c.Info.Unicast, c.Headers = 250, 1200, false, 0 },
	})
	s.fetch()
	s.succeed(3*time.Minute, 1.03)
}

func TestSizesAroundAPiece(t *testing.T) {
	for _, size := range []int64{0, 1, 4096, 4097, 4096 + group.Seam, 8192} {
		s := newScene(t, Setup{Members: 2, Size: size})
		s.fetch()
		s.succeed(5*time.Second, 1.03)
	}
}

func TestAPoorUplinkHasItsRestReassigned(t *testing.T) {
	for name, spoil := range map[string]func(*uplink){
		"stalls": func(u *uplink) { u.Stalled = true },
		"slow":   func(u *uplink) { u.Rate = 5 * kB },
		"fails":  func(u *uplink) { u.Offline = true },
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t, Setup{Members: 3, Size: 2 * MB})
			s.fetch()
			s.reach(s.Members[0], 0.2)
			spoil(s.Members[1].uplink)
			s.succeed(10*time.Second, 1.04)
		})
	}
}

func TestWithoutAnUplink(t *testing.T) {
	s := newScene(t, Setup{Members: 4, Size: 400 * kB})
	s.Members[0].uplink.Offline, s.Members[1].uplink.Offline, s.Members[2].Options.Budget = true, true, new(int64(0))
	s.fetch()
	s.succeed(10*time.Second, 1.01)

	s = newScene(t, Setup{Members: 2, Size: 400 * kB})
	s.Members[0].uplink.Offline, s.Members[1].Options.Budget = true, new(int64(0))
	s.fetch()
	s.fail(30*time.Second, "unreachable", s.Members[0])
	s.fail(0, "budget", s.Members[1])
}

func TestGatheringAndALateJoiner(t *testing.T) {
	each(t, func(t *testing.T, d config.Distribution) {
		s := newScene(t, Setup{Members: 3, Size: MB, Rate: 100 * kB, Distribution: d})
		for _, m := range s.Members {
			m.Options.Peers = 0
		}
		s.fetch(s.Members[0])
		s.Run(time.Second)
		s.fetch(s.Members[1])
		s.reach(s.Members[0], 0.3)
		s.fetch(s.Members[2])
		s.succeed(10*time.Second, 1.03)
		for i, m := range s.Members {
			if got := state(m); got.Saving < 0.5 || got.OriginBytes == 0 {
				t.Errorf("member %d: %+v", i, got)
			}
		}
	})
}

func TestALoneDownloadIsJoined(t *testing.T) {
	s := newScene(t, Setup{Members: 2, Size: MB, Rate: 100 * kB})
	s.Members[0].Options.Peers = 1
	s.fetch(s.Members[0])
	s.reach(s.Members[0], 0.2)
	s.fetch(s.Members[1])
	s.succeed(7*time.Second, 1.03)
}

func TestPeersWaits(t *testing.T) {
	s := newScene(t, Setup{Members: 3, Size: 100 * kB})
	s.fetch(s.Members[:2]...)
	s.Run(20 * time.Second)
	if got := state(s.Members[0]); s.asked || !strings.Contains(got.Remark, "2 of 3") {
		t.Errorf("asked the origin: %v; %+v", s.asked, got)
	}
	s.fetch(s.Members[2])
	s.succeed(2*time.Second, 1.02)
}

func TestBudgets(t *testing.T) {
	s := newScene(t, Setup{Members: 3, Size: MB})
	s.Members[0].Options.Budget = new(int64(110 * kB))
	s.fetch()
	s.succeed(5*time.Second, 1.01)
	if paid := state(s.Members[0]).OriginBytes; paid > 110*kB || paid < 100*kB {
		t.Errorf("paid %d", paid)
	}

	// What two budgets have bought is kept for the next run.
	s = newScene(t, Setup{Members: 2, Size: MB})
	for _, m := range s.Members {
		m.Options.Budget = new(int64(310 * kB))
	}
	s.fetch()
	s.fail(20*time.Second, advice.RaiseBudget, s.Members...)
	s.fetch()
	s.succeed(5*time.Second, 0.41)
}

func TestResumingAndWhatStays(t *testing.T) {
	for _, validator := range []string{`"1"`, `"2"`} {
		s := newScene(t, Setup{Members: 2, Size: MB})
		s.fetch()
		s.reach(s.Members[0], 0.5)
		for _, m := range s.Members {
			s.kill(m)
			if err := m.Start(); err != nil {
				t.Fatal(err)
			}
			for want, err := range m.Store.Wants() {
				t.Errorf("still asks for %v (%v)", want, err)
			}
			m.uplink.Validator = validator
		}
		var kept []messages.ContentTag
		for f, err := range s.Members[0].Store.Files(key().Channel) {
			if err != nil {
				t.Fatal(err)
			}
			kept = append(kept, f.Latest.Content.Tag())
		}
		s.fetch()
		s.succeed(5*time.Second, map[string]float64{`"1"`: 0.51, `"2"`: 1.01}[validator])
		m := s.Members[0]
		if resumed := state(m).ResumedBytes; (resumed >= MB/2) != (validator == `"1"`) || len(kept) < 20 {
			t.Errorf("under %s, %d bytes were resumed of %d pieces", validator, resumed, len(kept))
		}
		for _, tag := range kept {
			if _, err := m.Store.Holding(tag); err == nil {
				t.Errorf("piece %x is still in the store", tag)
			}
		}
		if channels, err := m.Channels(context.Background()); err != nil || len(channels) > 0 {
			t.Errorf("channels: %v, %v", channels, err)
		}
	}
}

func TestTheFileChangesMidway(t *testing.T) {
	each(t, func(t *testing.T, d config.Distribution) {
		s := newScene(t, Setup{Members: 3, Size: 600 * kB, Rate: 100 * kB, Distribution: d})
		s.fetch()
		s.reach(s.Members[0], 0.3)
		s.File = bytes.Repeat([]byte("new"), 150*kB)
		for _, m := range s.Members {
			m.uplink.File, m.uplink.Validator = s.File, `"2"`
		}
		s.succeed(6*time.Second, 2.1)
	})
}

func TestTheSourceOfAnUnsplitFileIsKilled(t *testing.T) {
	each(t, func(t *testing.T, d config.Distribution) {
		s := newScene(t, Setup{Members: 3, Size: 400 * kB, Distribution: d})
		for _, m := range s.Members {
			m.uplink.Validator = ""
		}
		s.fetch()
		s.reach(s.Members[0], 0.3)
		s.kill(s.Members[s.coordinator()])
		s.succeed(8*time.Second, 1.5)
	})
}

func TestABadPortionIsFetchedAgain(t *testing.T) {
	for bad := range 4 { // one of them audits first
		s := newScene(t, Setup{Members: 4, Size: 400 * kB, Distribution: distributions[bad%3]})
		s.checkHash()
		u := s.Members[bad].uplink
		u.File = bytes.Clone(u.File)
		for i := 100; i < len(u.File); i += 1000 {
			u.File[i]++
		}
		s.fetch()
		s.succeed(30*time.Second, 3.02) // at worst, two audits of it all
	}
}

func TestAWrongHashFailsOnlyItsOwner(t *testing.T) {
	s := newScene(t, Setup{Members: 3, Size: 200 * kB})
	s.Members[0].Options.SHA256 = strings.Repeat("0", 64)
	s.Members[1].Options.SHA256 = s.Members[0].Options.SHA256
	s.fetch()
	s.fail(15*time.Second, fmt.Sprintf("but %x", sha256.Sum256(s.File)), s.Members[:2]...)
	if !s.Members[2].Right {
		t.Error("the member without a hash has no file")
	}
}

func TestOutsidersLearnAndGetNothing(t *testing.T) {
	s := newScene(t, Setup{Members: 2, Size: 100 * kB})
	outsider := s.Add()
	outsider.Staging.Key = group.NewKey("another", "http://origin.invalid/", "")
	outsider.Options.Peers, outsider.Options.Budget = 0, new(int64(0))
	var recording [][]byte
	s.Channel.Tap = func(tx world.Transmission) { recording = append(recording, tx.Data) }
	s.fetch()
	s.fail(20*time.Second, "no other member", outsider)
	s.Channel.Tap = nil
	all := bytes.Join(recording, nil)
	for _, secret := range [][]byte{s.File[:16], s.File[len(s.File)-16:], []byte("simulated"), []byte("origin.invalid")} {
		if bytes.Contains(all, secret) || len(all) < len(s.File) {
			t.Errorf("%q went on the air, among %d bytes", secret, len(all))
		}
	}

	// A recording of the group does not pass for members in a later run.
	later := s.Members[0]
	s.kill(s.Members[1])
	later.Options.Budget, later.Placed = new(int64(0)), false
	s.fetch(later)
	for _, frame := range recording {
		if err := s.Channel.Inject(outsider.Host, frame); err != nil {
			t.Fatal(err)
		}
		s.Run(2 * ms)
	}
	if got := state(later); got.Members != 1 || got.HaveBytes > 0 {
		t.Errorf("%+v", got)
	}
}

func TestGroupsThatMeetMerge(t *testing.T) {
	between := 1.0
	s := newScene(t, Setup{Members: 4, Size: MB, Rate: 100 * kB, Loss: func(from, to int) float64 {
		if from/2 != to/2 {
			return between
		}
		return 0.1
	}})
	for _, m := range s.Members {
		m.Options.Peers = 2
	}
	s.fetch()
	s.reach(s.Members[0], 0.2)
	between = 0.1
	s.succeed(6*time.Second, 1.45)
}

func TestActorsCrash(t *testing.T) {
	s := newScene(t, Setup{Members: 3, Size: 500 * kB})
	for _, m := range s.Members {
		m.Sabotage = func(string) bool { return s.asked && s.Rand.IntN(300) == 0 }
	}
	s.fetch()
	s.succeed(time.Minute, 2)
}

func TestASeedRepeats(t *testing.T) {
	each(t, func(t *testing.T, d config.Distribution) {
		s := Setup{Members: 4, Size: 100 * kB, Distribution: d, Seed: *seed, Air: air.Flat, Loss: layers(4, 0.1)}
		first, err := Run(s)
		second, _ := Run(s)
		if err != nil || !reflect.DeepEqual(first, second) {
			t.Errorf("%v\n%+v\n%+v", err, first, second)
		}
	})
}

// A member stays for the others after it has written its file, which may go in that time.
func TestAFileThatHasGoneIsNotCalledComplete(t *testing.T) {
	s := newScene(t, Setup{Members: 2, Size: 200 * kB})
	m := s.Members[0]
	m.Staging.Present = func(int64) error { return errors.New("removed") }
	s.fetch()
	s.end(5 * time.Second)
	if got, err := m.Progress(); !m.Placed || got.Complete || err == nil {
		t.Fatalf("placed: %v; %+v, %v", m.Placed, got, err)
	}
	m.Staging.Present, m.Options.Peers = nil, 1
	s.fetch(m)
	s.end(5 * time.Second)
	if got, err := m.Progress(); err != nil || !got.Complete || got.ResumedBytes != 200*kB {
		t.Errorf("the second run: %+v, %v", got, err)
	}
}

// A fetcher that restarts begins with no pieces, but the file that it has written is still whole.
func TestTheFiguresOfACompleteFileStand(t *testing.T) {
	s := newScene(t, Setup{Members: 2, Size: 200 * kB})
	m, crashed := s.Members[0], false
	m.Sabotage = func(actor string) bool {
		crash := actor == "fetcher" && !crashed && m.Download != nil && state(m).Complete
		crashed = crashed || crash
		return crash
	}
	s.fetch()
	s.until("both have ended", time.Minute, func() bool {
		if got := state(m); got.Complete && (got.Size != 200*kB || got.HaveBytes != got.Size || got.RadioBytes != got.Size/2) {
			t.Fatalf("%+v", got)
		}
		return m.Ended() && s.Members[1].Ended()
	})
	if !crashed {
		t.Error("the fetcher did not crash")
	}
}
