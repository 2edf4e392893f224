package storage

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2"
)

// retryPause keeps pebble, which retries failed work at once, from spinning on a full disk.
const retryPause = 100 * time.Millisecond

// health knows whether pebble's background writes succeed. It is pebble's Logger.
type health struct {
	mu      sync.Mutex
	well    context.Context // cancelled, with the cause, while writes fail
	fail    context.CancelCauseFunc
	halted  error // set for good by Fatalf
	damaged bool  // in a way that dropping chunks does not mend
}

func newHealth() *health {
	h := &health{}
	h.well, h.fail = context.WithCancelCause(context.Background())
	return h
}

func (h *health) listener() *pebble.EventListener {
	return &pebble.EventListener{
		FlushEnd: h.flushEnded,
		BackgroundError: func(err error) {
			if pebble.IsCorruptionError(err) || errors.Is(err, errBadBlob) { // a compaction would meet it again for ever
				h.setDamaged()
			}
			time.Sleep(retryPause)
		},
		// The read that met the damage returns it; by default it would be fatal.
		DataCorruption: func(info pebble.DataCorruptionInfo) {
			if strings.HasSuffix(info.Path, tableExt) {
				h.setDamaged()
			}
		},
	}
}

func (h *health) setDamaged() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.damaged = h.damaged || h.halted == nil // once halted, pebble reads what was never written
}

func (h *health) isDamaged() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.damaged
}

func (h *health) flushEnded(info pebble.FlushInfo) {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	// A flush whose writes cancel out makes no table, which pebble reports here as an error.
	case info.Err != nil && info.Err.Error() != "pebble: empty table":
		h.fail(fmt.Errorf("the store cannot write; check the disk and its free space: %w", info.Err))
	case h.well.Err() != nil && h.halted == nil:
		h.well, h.fail = context.WithCancelCause(context.Background())
	}
}

func (h *health) whileWell() context.Context {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.well
}

func (h *health) err() error { return context.Cause(h.whileWell()) }

// await waits for a flush, if there is one, to end or fail.
func (h *health) await(flushed <-chan struct{}) error {
	if flushed == nil {
		return nil
	}
	well := h.whileWell()
	select {
	case <-flushed:
		return h.haltedBy()
	case <-well.Done():
		return context.Cause(well)
	}
}

func (h *health) haltedBy() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.halted
}

// Infof and Errorf drop pebble's log: what matters comes back as an error.
func (*health) Infof(string, ...any)  {}
func (*health) Errorf(string, ...any) {}

// Fatalf ends all writing, until Mend, instead of the process. Reads go on.
func (h *health) Fatalf(format string, args ...any) { h.halt(fmt.Errorf(format, args...)) }

var errHalted = errors.New("the store has stopped writing; check the disk and its free space")

func (h *health) halt(cause error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.halted == nil {
		h.halted = cause
		if !errors.Is(cause, errHalted) {
			h.halted = fmt.Errorf("%w: %w", errHalted, cause)
		}
		h.fail(h.halted)
	}
}

// orHalt does a write unless writing has ended, and ends it if that one fails.
func (h *health) orHalt(write func() error) {
	if h.haltedBy() != nil {
		return
	}
	if err := write(); err != nil {
		h.halt(err)
	}
}
