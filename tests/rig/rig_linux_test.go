package rig

import (
	"context"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

func TestRig(t *testing.T) {
	if err := Available(); err != nil {
		t.Skip(err)
	}
	r, err := New(Options{Hosts: 3, Air: Flat, Logs: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = r.Close() })
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	run := func(host int, command ...string) string {
		out, err := r.Run(ctx, host, command...)
		if err != nil {
			t.Fatal(err)
		}
		return string(out)
	}

	// Having the kernel look a neighbor up takes a broadcast and a unicast, and no other program.
	r.SetPair(0, 1, true)
	for _, host := range []int{2, 1} {
		run(0, "ip", "neigh", "replace", Address(host), "dev", Interface, "use")
	}
	for !strings.Contains(run(0, "ip", "neigh"), macOf(1)) {
		time.Sleep(10 * time.Millisecond)
	}
	if ledgers := r.Ledgers(); ledgers[0].Broadcasts < 2 || ledgers[1].Unicasts == 0 || ledgers[2].Unicasts != 0 {
		t.Errorf("want an answer from host 1 alone, got %+v", ledgers)
	}

	// Run returns only when the child, which holds the output open, has gone too.
	run(1, "sh", "-c", "sleep 3600 &")
	sleeper, err := r.Spawn(2, "sleep", "3600")
	if err != nil {
		t.Fatal(err)
	}
	namespace := "/run/netns/" + r.namespaces[2]
	if _, err := os.Stat(namespace); err != nil {
		t.Fatal(err)
	}
	if err := r.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(namespace); err == nil || sleeper.Signal(os.Kill) == nil {
		t.Error("a namespace or a process outlived the rig")
	}
}

func TestAChannelProgramGetsEachHostsFrames(t *testing.T) {
	if err := Available(); err != nil {
		t.Skip(err)
	}
	frames, out, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = frames.Close(), out.Close() })
	// The tap does not block, so dd fails until host 1 has sent a frame.
	channel := exec.Command("sh", "-c", "until dd bs=2048 count=1 <&4; do sleep 0.01; done; sleep 3600")
	channel.Stdout = out
	r, err := NewWithChannel(2, t.TempDir(), channel)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = r.Close() })
	if _, err := r.Run(t.Context(), 1, "ip", "neigh", "replace", Address(0), "dev", Interface, "use"); err != nil {
		t.Fatal(err)
	}
	if err := frames.SetReadDeadline(time.Now().Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	frame := make([]byte, 2048)
	if _, err := frames.Read(frame); err != nil || net.HardwareAddr(frame[6:12]).String() != macOf(1) {
		t.Errorf("descriptor 4 gave a frame from %x, %v", frame[6:12], err)
	}
	if err := r.Close(); err != nil || channel.ProcessState == nil {
		t.Errorf("the channel outlived the rig: %v", err)
	}
}
