package system

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/tests/rig"
)

// cross publishes a folder through a running node, and has another fetch it.
func cross(b *testing.B, folder string) {
	source, receiver, radio := newNode(b), newNode(b), newRadio(b)
	source.run(radio)
	start := time.Now()
	ticket := source.publish(folder)
	b.ReportMetric(time.Since(start).Seconds(), "s-to-publish")
	receiver.subscribe(ticket)
	start = time.Now()
	receiver.run(radio)
	receiver.awaitComplete()
	b.ReportMetric(time.Since(start).Seconds(), "s-to-sync")
	b.ReportMetric(source.peak(), "MB-source")
	b.ReportMetric(receiver.peak(), "MB-receiver")
	receiver.expectCopyOf(folder)
}

func BenchmarkLargeFile(b *testing.B) {
	folder, _ := makeFiles(b, 1, 4000*MB)
	for b.Loop() {
		cross(b, folder)
	}
}

func BenchmarkManyFiles(b *testing.B) {
	for _, count := range []int{10_000, 100_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			folder, _ := makeFiles(b, count, kB)
			for b.Loop() {
				cross(b, folder)
			}
		})
	}
}

// followTree has a copy of part of Go's source arrive, and again after changes of every kind.
func followTree(t testing.TB, part, inside string) {
	source, receiver, radio := newNode(t), newNode(t), newRadio(t)
	root, err := exec.Command("go", "env", "GOROOT").Output()
	source.must(err)
	folder := filepath.Join(t.TempDir(), "src")
	source.must(os.CopyFS(folder, os.DirFS(filepath.Join(strings.TrimSpace(string(root)), "src", part))))
	source.run(radio)
	receiver.subscribe(source.publish(folder))
	receiver.run(radio, "--fault", "loss=0.05")
	receiver.awaitComplete()
	receiver.expectCopyOf(folder)

	at := func(path string) string { return filepath.Join(folder, inside, path) }
	source.must(os.WriteFile(at("net.go"), []byte("package net\n"), 0o666))
	source.must(os.Rename(at("http"), at("web")))
	source.must(os.Rename(at("dial.go"), at("url/dial.go")))
	source.must(os.RemoveAll(at("rpc")))
	source.must(os.WriteFile(at("rpc"), []byte("a file, where a folder was\n"), 0o666))
	source.must(os.Remove(at("ip.go")))
	before := source.status().Counters.BlockBytesSent
	source.publish(folder)
	receiver.await("the changes are there", func() bool { return receiver.channel().Complete && receiver.differences(folder) == "" })
	sent := source.status().Counters.BlockBytesSent - before
	t.Logf("%d bytes were sent for two short files", sent)
	if sent == 0 || sent > 200 {
		t.Error("want their 39 bytes, and no more than a few repeats")
	}
}

func TestSourceTreeFollowsChanges(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	followTree(t, "net", "")
}

func BenchmarkGoSource(b *testing.B) {
	for b.Loop() {
		followTree(b, "", "net")
	}
}

// BenchmarkIdleCrowd has 50 nodes with equal catalogs in range of each other. It needs root.
func BenchmarkIdleCrowd(b *testing.B) {
	if err := rig.Available(); err != nil {
		b.Skip(err)
	}
	const hosts, settle, watch = 50, 30 * time.Second, 30 * time.Second
	folder, files := makeFiles(b, 3, kB)
	source := newNode(b)
	ticket := source.publish(folder)
	air, err := rig.New(rig.Options{Hosts: hosts, Air: rig.WiFi, Loss: 0.1, Seed: 1, Logs: b.TempDir()})
	source.must(err)
	defer func() { source.must(air.Close()) }()
	var pids []int
	var outs []string
	for host, n := 0, source; host < hosts; host, n = host+1, newNode(b) {
		if host > 0 {
			n.subscribe(ticket)
			outs = append(outs, n.out)
		}
		p, err := air.Spawn(host, n.words("run", "--radio", "udp:"+rig.Interface)...)
		source.must(err)
		pids = append(pids, p.PID())
	}
	air.Up()
	source.must(rig.Await(b.Context(), files, outs))
	time.Sleep(settle)
	for b.Loop() {
		air.ClearLedgers()
		before := make([]time.Duration, hosts)
		for i, pid := range pids {
			_, before[i] = usage(b, pid)
		}
		time.Sleep(watch)
		var memory, cpu float64
		for i, pid := range pids {
			peak, after := usage(b, pid)
			memory, cpu = max(memory, peak), max(cpu, float64(after-before[i])/float64(watch))
		}
		b.ReportMetric(100*rig.Total(air.Ledgers()).Airtime/watch.Seconds(), "%-airtime")
		b.ReportMetric(100*cpu, "%-core-worst")
		b.ReportMetric(memory, "MB-worst")
		b.ReportMetric(float64(len(source.status().Neighbors)), "neighbors")
	}
}
