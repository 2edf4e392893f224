// Package goruntime fits the Go runtime to a node's load. It changes settings of
// the whole process, so only the command uses it, never the library.
//
// At the rates of a radio, one thread is plenty, and waking a second for each
// small job costs more than the job: a quarter of a receiver's CPU time.
package goruntime

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	period = 250 * time.Millisecond
	// The process counts as busy above the first of these shares of one core, and as calm below the second.
	busyShare = 0.4
	calmShare = 0.15
	// calmPeriods is how many calm periods in a row end a busy phase.
	calmPeriods = 8
	// A busy process allocates this many bytes between collections, however small its live heap.
	busyGarbage = 40 << 20
)

// Run adjusts the runtime until ctx ends. It leaves alone a GOMAXPROCS or GOGC that the environment sets.
func Run(ctx context.Context) {
	used, ok := cpuTime()
	if !ok {
		return
	}
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	var g gear
	for then := time.Now(); ; {
		apply(g.busy)
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		before, now := used, time.Now()
		used, _ = cpuTime()
		g.shift(float64(used-before) / float64(now.Sub(then)))
		then = now
	}
}

type gear struct {
	busy bool
	calm int // periods in a row
}

func (g *gear) shift(share float64) {
	g.calm++
	if share > calmShare {
		g.calm = 0
	}
	g.busy = share > busyShare || g.busy && g.calm < calmPeriods
}

func apply(busy bool) {
	if os.Getenv("GOMAXPROCS") == "" && busy == (runtime.GOMAXPROCS(0) == 1) {
		if busy {
			runtime.SetDefaultGOMAXPROCS()
		} else {
			runtime.GOMAXPROCS(1)
		}
	}
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/gogc:percent"}}
	metrics.Read(samples)
	percent := uint64(100)
	if busy { // in steps of 50, since each change stops the world
		percent = min(max(busyGarbage*2/max(samples[0].Value.Uint64(), 1)*50, 100), 300)
	}
	if os.Getenv("GOGC") == "" && percent != samples[1].Value.Uint64() {
		debug.SetGCPercent(int(percent))
	}
}
