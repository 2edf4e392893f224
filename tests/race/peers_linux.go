package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/passby-net/passby/tests/rig"
)

// kbitAt is the rate of full IP packets that stays just under a pace in frames a second.
func kbitAt(pace float64) float64 { return 0.97 * pace * 1500 * 8 / 1000 }

// broadcastKbit is the rate that a broadcasting peer is told.
func broadcastKbit(h *heat) float64 {
	if h.scene != nil {
		return kbitAt(h.yardstick.Broadcast.Pace)
	}
	return float64(h.air.LineKbit())
}

func prepareUftp(h *heat) func() {
	commands := map[int][]string{}
	for _, f := range h.flows {
		options := []string{"-I", rig.Interface, "-B", "2097152", "-p", strconv.Itoa(1044 + f.source)}
		var ids []string
		for _, host := range f.receivers {
			h.spawn(host, append([]string{"uftpd", "-d", "-t", "-x", "0", "-D", h.copyFolder(f.source, host)}, options...)...)
			ids = append(ids, fmt.Sprintf("0x0A4D00%02X", host+1)) // its address
		}
		command := slices.Concat([]string{"uftp", "-H", strings.Join(ids, ","), "-b", "1440", "-r", "0.01:0.01:0.1", "-s", "50", "-x", "1"},
			options, uftpWay(h, f))
		for _, file := range h.contents[f.source] {
			command = append(command, filepath.Join(h.sourceFolder(f.source), file.Name))
		}
		commands[f.source] = command
	}
	h.sleep(daemonStart)
	return func() {
		for _, f := range h.flows {
			h.send(f.source, commands[f.source]...)
		}
	}
}

// uftpWay returns the flags for uftp's rate, and for unicast where that is possible and faster.
func uftpWay(h *heat, f flow) []string {
	unicast := func(kbit float64) []string { return []string{"-R", decimal(kbit), "-M", rig.Address(f.receivers[0])} }
	switch {
	case h.isOnWire():
		return []string{"-R", "-1"}
	case len(f.receivers) > 1 || h.air == rig.Flat:
		return []string{"-R", decimal(broadcastKbit(h))}
	case h.scene == nil && h.air.AccessPoint: // each frame crosses the air twice
		return unicast(16000)
	case h.scene == nil:
		return unicast(32000)
	case h.scene.hasMovement(): // the blast's mean pace over a pass says little
		return unicast(kbitAt(2000))
	}
	return unicast(kbitAt(h.yardstick.Unicast.Pace / float64(len(h.flows)))) // the blast had one source
}

// udpcast sends one file, and its handshake needs a channel whose loss can be turned off.
func udpcastCanRun(r race) bool { return r.files == 1 && r.scene == nil }

func prepareUdpcast(h *heat) func() {
	options := func(folder string) []string {
		return []string{"--interface", rig.Interface, "--nokbd", "--no-progress", "--file", filepath.Join(folder, h.contents[0][0].Name)}
	}
	command := slices.Concat([]string{"udp-sender"}, options(h.sourceFolder(0)), []string{"--full-duplex",
		"--min-receivers", strconv.Itoa(len(h.receivers())), "--rexmit-hello-interval", "100", "--retries-until-drop", "10000"})
	if !h.isOnWire() {
		parity := "8x24/128" // a share that suits the loss
		if h.loss > 0.1 {
			parity = "8x80/128"
		}
		command = append(command, "--max-bitrate", decimal(broadcastKbit(h))+"k", "--fec", parity)
	}
	return func() {
		h.rig.SetLoss(0) // its handshake does not survive a lost reply
		h.send(0, command...)
		h.sleep(50 * time.Millisecond)
		for _, host := range h.receivers() {
			h.spawn(host, append([]string{"udp-receiver", "--nosync"}, options(h.copyFolder(0, host))...)...)
		}
		h.sleep(200 * time.Millisecond)
		h.rig.SetLoss(h.loss)
	}
}

// cxx/norm.cc broadcasts one file from one source. On ns-3, that makes sense only for a crowd.
func normCanRun(r race) bool {
	return r.files == 1 && len(r.flows) == 1 && (r.scene == nil || len(r.receivers()) > 1)
}

// prepareNorm has NORM (RFC 5740) send at a fixed rate, with as much parity up front as the loss calls for.
func prepareNorm(h *heat) func() {
	const dataSegments, paritySegments = 128, 127 // of a coded block, which has at most 255
	name := h.contents[0][0].Name
	for _, host := range h.receivers() {
		h.spawn(host, h.programs.norm, strconv.Itoa(host+1), filepath.Join(h.copyFolder(0, host), name))
	}
	h.sleep(daemonStart)
	loss := h.loss
	if h.scene != nil {
		loss = h.yardstick.broadcastLoss()
	}
	upFront := min(dataSegments*loss/(1-loss), paritySegments)
	return func() {
		h.send(0, h.programs.norm, "1", filepath.Join(h.sourceFolder(0), name),
			decimal(broadcastKbit(h)), decimal(dataSegments), decimal(paritySegments), decimal(upFront))
	}
}

func prepareRsync(h *heat) func() {
	for _, host := range h.receivers() {
		path := h.private("rsyncd", host)
		config := "use chroot = no\nuid = 0\ngid = 0\nreverse lookup = no\nread only = no\n"
		for _, source := range h.sourcesOf(host) {
			config += fmt.Sprintf("[from%d]\npath = %s\n", source, h.copyFolder(source, host))
		}
		h.do(func() error { return os.WriteFile(path, []byte(config), 0o600) })
		h.spawn(host, "rsync", "--daemon", "--no-detach", "--config="+path, "--log-file=/dev/null")
	}
	h.sleep(daemonStart)
	return func() {
		for _, f := range h.flows {
			for _, host := range f.receivers {
				target := fmt.Sprintf("rsync://%s/from%d", rig.Address(host), f.source)
				h.send(f.source, "rsync", "-rW", "--contimeout=1", h.sourceFolder(f.source)+"/", target)
			}
		}
	}
}
