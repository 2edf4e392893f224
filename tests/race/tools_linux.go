package main

import (
	"slices"
	"strconv"
	"time"
)

// A tool is a racer. Peers are told addresses, routes, head count and line rate; passby
// is told nothing.
type tool struct {
	name     string
	programs []string    // from the Debian package of the tool's name
	source   *cxxProgram // or compiled here
	// canRun says whether the tool is able to run a race. If it is nil, the tool can run any.
	canRun func(race) bool
	// prepare does all that can be done out of range. begin is called as the clock
	// starts, or some time before a passing contact on the emulated channel.
	prepare func(h *heat) (begin func())
}

// tools has blast first, since the tools after it are scored against what it measures.
var tools = []tool{
	{name: blastName, canRun: func(r race) bool { return r.scene != nil }},
	{name: nothingName, canRun: race.isAboutFairness, prepare: func(*heat) func() { return func() {} }},
	{name: "passby", prepare: preparePassby},
	{name: "uftp", programs: []string{"uftp", "uftpd"}, prepare: prepareUftp},
	{name: "udpcast", programs: []string{"udp-sender", "udp-receiver"}, canRun: udpcastCanRun, prepare: prepareUdpcast},
	{name: "norm", source: &normProgram, canRun: normCanRun, prepare: prepareNorm},
	{name: "rsync", programs: []string{"rsync"}, prepare: prepareRsync},
	{name: "syncthing", programs: []string{"syncthing"}, canRun: func(r race) bool { return r.scene == nil }, prepare: prepareSyncthing},
}

// daemonStart is long enough for a receiver to open its socket.
const daemonStart = 500 * time.Millisecond

func (t tool) suits(r race) bool {
	return !slices.Contains(r.without, t.name) && (t.canRun == nil || t.canRun(r))
}

func (t tool) missing() error {
	for _, program := range t.programs {
		if err := findProgram(program, t.name); err != nil {
			return err
		}
	}
	if t.source == nil {
		return nil
	}
	_, err := t.source.findLibraries()
	return err
}

func toolNames(tools []tool) (names []string) {
	for _, t := range tools {
		names = append(names, t.name)
	}
	return names
}

// decimal writes a number for a command line, rounded to a whole one.
func decimal(x float64) string { return strconv.FormatFloat(x, 'f', 0, 64) }
