package main

import (
	"fmt"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// A channel that waits for the CPU leaves the air idle, so it must outrank the racers.
const (
	ns3Nice = -10
	// The emulated channel runs in this process, whose session is the user's. So
	// with more than busyCrowd hosts, the racers give way instead.
	crowdNice, busyCrowd = 15, 20
)

// setNice sets the priority of a process that has just started in a session of its own. Linux may
// share the CPU by session, so the session's priority is set too. A container may refuse either.
func setNice(pid, nice int) {
	_ = unix.Setpriority(unix.PRIO_PROCESS, pid, nice)
	_ = os.WriteFile(fmt.Sprintf("/proc/%d/autogroup", pid), []byte(strconv.Itoa(nice)), 0)
}
