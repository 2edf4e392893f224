package fetch

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/tests/rig"
)

var full = flag.Bool("full", false, "also run the 20 MB tests on emulated air, which need root")

const (
	members  = 10
	fileSize = 20 * MB
	patience = 3 * time.Minute
)

func wantSent(t *testing.T, s *site, most float64) {
	sent := s.sent()
	t.Logf("nginx sent %.4f times the file", sent)
	if !(sent >= 1 && sent <= most) {
		t.Errorf("want 1 to %.2f", most)
	}
}

func loopback(t *testing.T) string { return fmt.Sprint("--radio=udp:lo:", drivertest.LoopbackPort(t)) }

func TestTenProcessesPayATenthEach(t *testing.T) {
	testsize.SkipUnlessFull(t)
	s, radio := newSite(t, fileSize), loopback(t)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	var all sync.WaitGroup
	for i := range members {
		m := s.member("/", "--peers=10", radio, fmt.Sprint("--fault=loss=0.1,seed=", i+1))
		all.Go(func() {
			got := m.check(run(ctx, m.command...))
			t.Logf("%d bytes by uplink, %d by radio: saving %.3f", got.OriginBytes, got.RadioBytes, got.Saving)
		})
	}
	all.Wait()
	wantSent(t, s, 1.02)
}

// fetch runs a member on each host until all have ended, and returns how long that took.
func (f *field) fetch(hosts int, meanwhile func(kill []context.CancelFunc)) time.Duration {
	var all sync.WaitGroup
	var group []*member
	for range hosts {
		group = append(group, f.site.member("/", "--peers", strconv.Itoa(hosts), "--radio=udp:"+rig.Interface))
	}
	kill, start := make([]context.CancelFunc, hosts), time.Now()
	for host, m := range group {
		ctx, cancel := context.WithTimeout(f.site.t.Context(), patience)
		kill[host] = cancel
		all.Go(func() {
			defer cancel()
			out, err := f.Run(ctx, host, m.command...)
			if entries, _ := os.ReadDir(m.out); ctx.Err() != context.Canceled {
				m.check(out, err)
			} else if len(entries) > 0 {
				m.t.Errorf("host %d was killed midway, and left %v", host, entries)
			}
		})
	}
	if meanwhile != nil {
		meanwhile(kill)
	}
	all.Wait()
	return time.Since(start)
}

// threeHops puts the hosts in four rows, each in range of the next.
func threeHops(t *testing.T) *field {
	if !*full {
		t.Skip("give -full")
	}
	f := newField(newSite(t, fileSize), members, 0.1, 0)
	for a := range members {
		for b := range a {
			f.SetPair(a, b, a*4/members-b*4/members <= 1)
		}
	}
	return f
}

func TestThreeHops(t *testing.T) {
	f := threeHops(t)
	took := f.fetch(members, nil)
	t.Logf("%s, with %d bytes on the air", took, rig.Total(f.Ledgers()).Bytes)
	wantSent(t, f.site, 1.02)
}

func TestThreeHopsWithTwoKilled(t *testing.T) {
	f := threeHops(t)
	f.fetch(members, func(kill []context.CancelFunc) {
		// Over three hops, the file goes on the air about three times.
		for start := time.Now(); rig.Total(f.Ledgers()).Bytes < fileSize*3/2 && time.Since(start) < patience; {
			time.Sleep(10 * time.Millisecond)
		}
		coordinator := int(f.firstUp.Load()) - 1 // it asks the origin what the file is
		kill[coordinator]()
		kill[(coordinator+members/2)%members]()
	})
	wantSent(t, f.site, 1.15)
}

// BenchmarkCappedUplinks times whole commands, from start to exit, with uplinks of 500 kB/s.
func BenchmarkCappedUplinks(b *testing.B) {
	for _, c := range []struct {
		hosts int
		loss  float64
	}{{1, 0}, {members, 0}, {members, 0.1}} {
		b.Run(fmt.Sprintf("members=%d/loss=%v", c.hosts, c.loss), func(b *testing.B) {
			f := newField(newSite(b, fileSize), c.hosts, c.loss, 500*kB)
			f.Up()
			b.ReportMetric(f.fetch(c.hosts, nil).Seconds(), "s")
			b.ReportMetric(rig.Total(f.Ledgers()).Airtime, "air-s")
			b.ReportMetric(f.site.sent(), "files-sent")
		})
	}
}

func TestResumingThroughARunningNode(t *testing.T) {
	t.Parallel()
	s, radio := newSite(t, MB), loopback(t)
	m := s.member("/slow/", "--peers=1", radio)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	if _, err := run(ctx, append(m.command, "--budget=400kB")...); err == nil || !strings.Contains(err.Error(), "raise --budget") {
		t.Fatalf("got %v", err)
	}
	node := exec.CommandContext(ctx, m.command[0], "--home", m.home, "run", radio)
	must(t, node.Start())
	defer func() { cancel(); _ = node.Wait() }()
	drivertest.Await(t, "the node runs", func() bool {
		out, _ := run(ctx, m.command[0], "--home", m.home, "--json", "status")
		return strings.Contains(string(out), `"running": true`)
	})
	if entries, _ := os.ReadDir(m.out); len(entries) > 0 {
		t.Errorf("an unfinished fetch left %v", entries)
	}
	if got := m.check(run(ctx, m.command...)); got.ResumedBytes < 350*kB || got.OriginBytes > 651*kB {
		t.Errorf("%+v", got)
	}
}
