package system

import (
	"path/filepath"
	"testing"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/tests/rig"
)

func makeFiles(t testing.TB, count int, size int64) (string, []rig.File) {
	folder := t.TempDir()
	files, err := rig.MakeFiles(folder, count, size, 1)
	if err != nil {
		t.Fatal(err)
	}
	return folder, files
}

// killHalfWay has a receiver killed half way through a file, and finish from
// another node. It returns the share of the file that was sent again.
func killHalfWay(t testing.TB, size int64, rate string) float64 {
	folder, _ := makeFiles(t, 1, size)
	source, other, receiver := newNode(t), newNode(t), newNode(t)
	ticket := source.publish(folder)
	other.subscribe(ticket)
	receiver.subscribe(ticket)
	radio := newRadio(t)
	source.run(radio)
	other.run(radio)
	other.awaitComplete()
	other.stop()
	source.kill()

	radio = newRadio(t)
	source.run(radio + ",rate=" + rate)
	receiver.run(radio)
	receiver.await("it has half", func() bool { return receiver.channel().HaveBytes >= size/2 })
	receiver.kill()
	sent := source.status().Counters.BlockBytesSent
	source.kill()
	if entries, _ := filepath.Glob(filepath.Join(receiver.out, "[^.]*")); len(entries) > 0 {
		t.Fatalf("half a file stands in the folder: %s", entries)
	}

	radio = newRadio(t)
	other.run(radio)
	receiver.run(radio)
	receiver.awaitComplete()
	receiver.expectCopyOf(folder)
	return float64(sent+other.status().Counters.BlockBytesSent)/float64(size) - 1
}

func TestKilledReceiverFinishesFromAnotherNode(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	// How little comes again depends on time, so the benchmark shows that. Starting over would be half.
	again := killHalfWay(t, 16*MB, "2MB/s")
	t.Logf("%.1f%% of the file was sent again", 100*again)
	if again < 0 || again > 0.2 {
		t.Error("want 0 to 20%")
	}
}

func BenchmarkKilledHalfWay(b *testing.B) {
	worst := 0.0
	for b.Loop() {
		worst = max(worst, killHalfWay(b, 16*MB, "2.2MB/s"))
	}
	b.ReportMetric(100*worst, "%-sent-again-worst")
}
