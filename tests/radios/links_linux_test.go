package radios

import (
	"bufio"
	"fmt"
	"net"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/tests/rig"
)

// A host is a network namespace, which lasts as long as a process in it.
type host struct {
	t   testing.TB
	pid string
}

func newHost(t testing.TB) host {
	t.Helper()
	testsize.SkipIfQuick(t)
	if err := rig.Available(); err != nil {
		t.Skip(err)
	}
	if _, err := exec.LookPath("nsenter"); err != nil {
		t.Skip("needs nsenter, from util-linux")
	}
	holder := exec.Command("cat")
	holder.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	in, err := holder.StdinPipe()
	must(t, err)
	if err := holder.Start(); err != nil {
		t.Skip("may not make a network namespace:", err)
	}
	t.Cleanup(func() {
		must(t, in.Close())
		must(t, holder.Wait())
	})
	return host{t, strconv.Itoa(holder.Process.Pid)}
}

func (h host) enter() []string { return []string{"nsenter", "--net=/proc/" + h.pid + "/ns/net"} }

func (h host) sh(script string) string {
	h.t.Helper()
	out, err := exec.CommandContext(h.t.Context(), "nsenter", h.enter()[1], "sh", "-ec", script).CombinedOutput()
	if err != nil {
		h.t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

func (h host) node(radios ...string) *node {
	n := newNode(h.t, radios...)
	n.prefix = h.enter()
	return n
}

// plug joins two hosts with a cable, named eth0 at both ends. Each end has the IPv4 address given, if any.
func plug(a, b host, mtu int, addresses ...string) {
	a.sh(fmt.Sprintf("ip link add eth0 mtu %d type veth peer eth0 mtu %[1]d netns %s", mtu, b.pid))
	for i, h := range []host{a, b} {
		if i < len(addresses) {
			h.sh("ip addr add " + addresses[i] + " dev eth0")
		}
		h.sh("ip link set eth0 up")
	}
}

func TestEtherNeedsNoAddress(t *testing.T) {
	t.Parallel()
	a, b := newHost(t), newHost(t)
	for _, h := range []host{a, b} {
		h.sh("echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6")
	}
	plug(a, b, 2304)
	to := b.node("ether:eth0")
	cross(a.node("ether:eth0"), to, 2_000_000)
	if addresses := a.sh("ip -o addr") + b.sh("ip -o addr"); addresses != "" {
		t.Errorf("the hosts have addresses:\n%s", addresses)
	}
	if c := to.status().Counters; c.BytesReceived/c.FramesReceived < 1500 {
		t.Errorf("%d bytes came in %d frames, which is not the interface's MTU", c.BytesReceived, c.FramesReceived)
	}
}

func TestPlainUDPNeedsNoSetUp(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	for name, c := range map[string]struct {
		addresses []string
		radio     string
	}{
		"a bare cable":      {nil, "udp6:eth0"},
		"IPv4 at one end":   {[]string{"169.254.3.4/16"}, "udp6:eth0"},
		"different subnets": {[]string{"10.1.0.1/24", "10.2.0.1/24"}, "udp6:eth0"},
		"one subnet":        {[]string{"10.1.0.1/24", "10.1.0.2/24"}, "udp:eth0"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a, b := newHost(t), newHost(t)
			for _, h := range []host{a, b} {
				h.sh("echo 0 > /proc/sys/net/ipv6/conf/default/accept_dad") // which takes a second or two
			}
			from, to := a.node("udp"), b.node("udp")
			ch := from.publish(1_000_000)
			from.run()
			stop := to.subscribe(ch).run() // with no interface at all
			plug(a, b, 1500, c.addresses...)
			to.await(ch)
			if neighbors := to.status().Neighbors; !strings.Contains(fmt.Sprint(neighbors), " "+c.radio+" ") {
				t.Errorf("want a neighbor on %s, got %+v", c.radio, neighbors)
			}
			if log := stop(); strings.Count(log, "no interface is suitable") != 1 {
				t.Errorf("want one warning, got:\n%s", log)
			}
		})
	}
}

// replug deletes the cable in the middle of a transfer, and returns how long after its return blocks come again.
func replug(t testing.TB, radio string, away time.Duration) time.Duration {
	a, b := newHost(t), newHost(t)
	plug(a, b, 1500, "10.1.0.1/24", "10.1.0.2/24")
	from, to := a.node(radio+",rate=1MB/s"), b.node(radio)
	c := from.publish(2_000_000)
	to.subscribe(c).run()
	from.run()
	kept := func() int64 { return to.status().Counters.BlocksKept }
	drivertest.Await(t, "the first blocks", func() bool { return kept() > 0 })
	a.sh("ip link del eth0")
	time.Sleep(away)
	before := kept()
	if rig.WholeBytes(c.files, to.out) > 0 {
		t.Skip("the transfer ended before the cable could be cut")
	}
	plug(a, b, 1500, "10.9.0.7/24", "10.9.0.8/24")
	start := time.Now()
	drivertest.Await(t, "more blocks", func() bool { return kept() > before+20 })
	took := time.Since(start)
	to.await(c)
	return took
}

var followers = []string{"udp", "udp:eth0", "ether:eth0"}

func TestATransferOutlivesItsInterface(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	for _, radio := range followers {
		t.Run(radio, func(t *testing.T) {
			t.Parallel()
			replug(t, radio, 100*time.Millisecond)
		})
	}
}

func BenchmarkReplug(b *testing.B) {
	for _, radio := range followers {
		for _, away := range []time.Duration{100 * time.Millisecond, 5 * time.Second} {
			b.Run(fmt.Sprint(radio, "/", away), func(b *testing.B) {
				var worst time.Duration
				for b.Loop() {
					worst = max(worst, replug(b, radio, away))
				}
				b.ReportMetric(worst.Seconds(), "s-to-resume")
			})
		}
	}
}

func TestFixedNeighborsNeedNoBroadcast(t *testing.T) {
	t.Parallel()
	a, b := newHost(t), newHost(t)
	plug(a, b, 1500, "10.1.0.1 peer 10.2.0.1", "10.2.0.1 peer 10.1.0.1")
	cross(a.node("udp:eth0,neighbor=10.2.0.1"), b.node("udp:eth0,neighbor=10.1.0.1"), 1_000_000)
}

func TestTCPSeedsSeveralThatDialledFirst(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	// Holding the port on one address keeps it from others, and leaves the next address free.
	holder, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = holder.Close() })
	address := fmt.Sprint("127.0.0.2:", holder.Addr().(*net.TCPAddr).Port)
	seed := newNode(t, "tcp-listen:"+address).with(ourKey)
	c := seed.publish(5_000_000)
	var homes []*node
	for range 2 {
		homes = append(homes, newNode(t, "tcp:"+address).with(ourKey).subscribe(c))
		homes[len(homes)-1].run()
	}
	wantIn(t, homes[0].do("status"), "connection refused")
	seed.run()
	stranger, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
	must(t, err)
	t.Cleanup(func() { _ = stranger.Close() })
	for _, home := range homes {
		home.await(c)
	}
	_, _ = stranger.Write([]byte("\x00\x05hello")) // it may have been hung up on already
	if b, err := bufio.NewReader(stranger).ReadByte(); err == nil {
		t.Errorf("a stranger heard %#x", b)
	}
}

func TestOneFileCrossesRadiosOfDifferentMTUsAtOnce(t *testing.T) {
	t.Parallel()
	radios := []string{loopback(t) + ",rate=2MB/s", loopback(t) + ",mtu=250,rate=1MB/s"}
	to := newNode(t, radios...)
	cross(newNode(t, radios...), to, 1_000_000)
	if neighbors := to.status().Neighbors; len(neighbors) != 2 || neighbors[0].ID != neighbors[1].ID {
		t.Errorf("want one node as a neighbor on each radio, got %+v", neighbors)
	}
}
