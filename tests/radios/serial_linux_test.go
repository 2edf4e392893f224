package radios

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/tests/rig"
)

func tiny(t testing.TB, m *drivertest.Modems, options string) string {
	path, _ := m.Plug(t)
	return "kiss:" + path + ",mtu=116," + options
}

func unescape(frame []byte) []byte {
	frame = bytes.ReplaceAll(frame[2:len(frame)-1], []byte{0xDB, 0xDC}, []byte{0xC0})
	return bytes.ReplaceAll(frame, []byte{0xDB, 0xDD}, []byte{0xDB})
}

func TestBlocksFillATinyLossyRadio(t *testing.T) {
	t.Parallel()
	modems := &drivertest.Modems{Rate: 23040, Loss: 0.1}
	cross(newNode(t, tiny(t, modems, "baud=230400")), newNode(t, tiny(t, modems, "baud=230400")), 20_000)
	blocks, framesBySizes := 0, map[string]int{}
	for _, raw := range modems.Frames() {
		f, err := messages.ParseFrame(unescape(raw))
		must(t, err)
		if size := len(unescape(raw)); size > 116 {
			t.Errorf("a frame of %d bytes", size)
		}
		if b, ok := f.Messages[0].(*messages.Block); ok && len(b.Data) >= 80 {
			blocks++
			framesBySizes[fmt.Sprintf("%d bytes of file in %d", len(b.Data), len(unescape(raw)))]++
		}
	}
	t.Log(framesBySizes)
	if least := 20_000 / 116; blocks < least {
		t.Errorf("%d blocks carried 80 bytes or more, want %d or more", blocks, least)
	}
}

// A sieve is a serial line on which every 30th chunk is lost.
type sieve struct{ *os.File }

func (s *sieve) Write(raw []byte) (int, error) {
	f, err := messages.ParseFrame(unescape(raw))
	if err != nil || slices.ContainsFunc(f.Messages, func(m messages.Message) bool {
		b, ok := m.(*messages.Block)
		return ok && b.Chunk%30 == 29 && b.Chunk < 300
	}) {
		return 0, err
	}
	return s.File.Write(raw)
}

func TestABeaconWithTenGapsTakesAtMost64Bytes(t *testing.T) {
	t.Parallel()
	var modems drivertest.Modems
	far, port := drivertest.Terminal(t)
	line := &sieve{far}
	modems.Join(line)
	go modems.Serve(line)
	from, to := newNode(t, tiny(t, &modems, "baud=1000000")), newNode(t, "kiss:"+port+",mtu=116,baud=1000000")
	c := from.publish(20_000, "--chunk-size", "64")
	from.run()
	to.subscribe(c).run()
	drivertest.Await(t, "a beacon with ten gaps", func() bool {
		return slices.ContainsFunc(modems.Frames(), func(raw []byte) bool {
			f, err := messages.ParseFrame(unescape(raw))
			must(t, err)
			_, isBeacon := f.Messages[0].(*messages.Beacon)
			needs, asks := f.Messages[len(f.Messages)-1].(*messages.Needs)
			if !isBeacon || !asks || len(needs.Chunks.Gaps) != 10 || needs.Chunks.Count() != 10 {
				return false
			}
			size := len(unescape(raw))
			t.Logf("it takes %d bytes", size)
			if size > 64 {
				t.Fail()
			}
			return true
		})
	})
}

func TestABridgeJoinsUDPAndKISSAndOutlivesItsModem(t *testing.T) {
	t.Parallel()
	var modems drivertest.Modems
	udp, port := loopback(t), filepath.Join(t.TempDir(), "modem")
	path, unplug := modems.Plug(t)
	must(t, os.Symlink(path, port))
	from := newNode(t, udp)
	bridge := newNode(t, udp, "kiss:"+port+",mtu=116,baud=1000000")
	to := newNode(t, tiny(t, &modems, "baud=1000000"))
	c := from.publish(20_000)
	stop := bridge.subscribe(c).run()

	must(t, os.Remove(port))
	unplug()
	from.run()
	bridge.await(c)
	to.subscribe(c).run()
	path, _ = modems.Plug(t)
	must(t, os.Symlink(path, port))
	to.await(c)
	wantIn(t, stop(), "off the air, and will keep trying: lost the modem", `"on the air" radio=kiss:`)
}

// serialShares times 20 kB at 10% loss, from the start of the receiver's process
// until the file is in its folder, and returns the percentages of the line in
// rising order. The pairs mostly wait, so they run side by side, each on its own air.
func serialShares(t testing.TB, pairs, baud int) []float64 {
	const size = 20_000
	rate, option := float64(baud)/10, fmt.Sprint("baud=", baud) // a serial byte takes ten bits
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	var all sync.WaitGroup
	defer all.Wait()
	defer cancel()
	shares := make([]float64, pairs)
	for i := range shares {
		modems := &drivertest.Modems{Rate: rate, Loss: 0.1, Seed: uint64(i + 1)}
		from, to := newNode(t, tiny(t, modems, option)), newNode(t, tiny(t, modems, option))
		c := from.publish(size)
		to.subscribe(c)
		from.run()
		start := time.Now()
		to.run()
		all.Go(func() {
			err := rig.Await(ctx, c.files, []string{to.out})
			shares[i] = 100 * size / time.Since(start).Seconds() / rate
			if err != nil || rig.WholeBytes(c.files, to.out) != size {
				t.Errorf("seed %d: the file did not arrive whole (%v)", modems.Seed, err)
			}
		})
	}
	all.Wait()
	slices.Sort(shares)
	return shares
}

func BenchmarkSerial(b *testing.B) {
	const pairs = 20
	shares := serialShares(b, pairs, 9600)
	b.ReportMetric(shares[0], "least-%line")
	b.ReportMetric((shares[pairs/2-1]+shares[pairs/2])/2, "median-%line")
	b.ReportMetric(shares[pairs-1], "most-%line")
}
