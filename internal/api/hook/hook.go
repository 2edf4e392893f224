// Package hook runs the operator's command for each file that is whole. It keeps
// no queue: it compares the node's files with a ledger of those it has done, so
// no burst, slow command or restart can lose one. Events only tell it when to look.
package hook

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/messages"
)

const (
	// scanInterval is how often the hook scans for work that has no event: a retry that is
	// due, a carried channel that is now followed, or a file that was in its folder already.
	scanInterval = 10 * time.Second
	// After a scan the hook rests restFactor times as long as the scan took, so that a large channel does not keep it busy.
	restFactor = 4
	// A failed run is repeated after firstRetry, then retryFactor times as long, maxTries times in all.
	firstRetry, retryFactor, maxTries = 10 * time.Second, 6, 5
)

// A Hook is a command with the node that it follows.
type Hook struct {
	Command Command
	Node    *actors.Node
	Home    string
	Timeout time.Duration
	Log     *slog.Logger

	ledger   *ledger
	failures map[key]failure
	runs     *prometheus.CounterVec
	waiting  prometheus.Gauge

	mu      sync.Mutex
	settled map[messages.Ticket]bool // the channels that had nothing to do at the last scan, and no event since
}

type failure struct {
	tries int
	next  time.Time
}

// Start reads the ledger and works in the background, one run at a time. stop
// ends a run that is under way, which is repeated at the next start.
func (h *Hook) Start(ctx context.Context, metrics prometheus.Registerer) (stop func() error, err error) {
	if h.ledger, err = openLedger(h.Home); err != nil {
		return nil, err
	}
	h.failures, h.settled = map[key]failure{}, map[messages.Ticket]bool{}
	h.runs = prometheus.NewCounterVec(prometheus.CounterOpts{Name: "passby_hook_runs_total", Help: "Runs of the hook, by how they ended."}, []string{"result"})
	h.waiting = prometheus.NewGauge(prometheus.GaugeOpts{Name: "passby_hook_waiting_files", Help: "Whole files that the hook has yet to succeed for."})
	h.runs.WithLabelValues("ok")
	h.runs.WithLabelValues("failed")
	metrics.MustRegister(h.runs, h.waiting)

	ctx, cancel := context.WithCancel(ctx)
	events, wake := h.Node.Events(ctx), make(chan struct{}, 1)
	var running sync.WaitGroup
	running.Go(func() { h.listen(events, wake) })
	running.Go(func() { h.work(ctx, wake) })
	return func() error {
		cancel()
		running.Wait()
		metrics.Unregister(h.runs)
		metrics.Unregister(h.waiting)
		return h.ledger.close()
	}, nil
}

func (h *Hook) listen(events <-chan actors.Event, wake chan<- struct{}) {
	for e := range events {
		flooded := len(events) > cap(events)/2 // so some events may have been dropped
		if !flooded && e.Kind != actors.FileWhole && e.Kind != actors.FileExported {
			continue
		}
		h.mu.Lock()
		delete(h.settled, e.Ticket)
		if flooded {
			clear(h.settled)
		}
		h.mu.Unlock()
		select {
		case wake <- struct{}{}:
		default:
		}
	}
}

func (h *Hook) work(ctx context.Context, wake <-chan struct{}) {
	for ctx.Err() == nil {
		start := time.Now()
		due, err := h.scan(ctx)
		rest := time.After(restFactor * time.Since(start))
		for _, j := range due {
			if ctx.Err() == nil {
				err = errors.Join(err, h.try(ctx, j))
			}
		}
		if err != nil && ctx.Err() == nil {
			h.Log.Warn("the hook is held up, and will keep trying", "error", err)
		}
		select {
		case <-rest:
		case <-ctx.Done():
		}
		select {
		case <-wake:
		case <-time.After(scanInterval):
		case <-ctx.Done():
		}
	}
}

// try runs the command for the file's current version. A failed run is logged and retried, and is not an error of try.
func (h *Hook) try(ctx context.Context, j job) error {
	f, content, err := h.Node.OpenWhole(ctx, j.channel.Ticket.String(), j.path)
	if errors.Is(err, actors.ErrNotFound) || errors.Is(err, actors.ErrNotWhole) || err == nil && !isReady(j.channel, f) {
		h.Log.Info("a file was deleted or superseded before the hook could run", "channel", j.channel.Name, "path", j.path)
		return nil
	} else if err != nil {
		return err
	}
	k, log := keyOf(j.channel, f), h.Log.With("channel", f.Channel, "path", f.Path, "version", f.Version)
	output, err := h.Command.run(ctx, h.Timeout, environment(h.Home, j.channel, f), content)
	if err == nil {
		log.Debug("the hook ran", "output", output)
		h.runs.WithLabelValues("ok").Inc()
		h.waiting.Dec()
		delete(h.failures, k)
		return h.ledger.add(k)
	}
	if ctx.Err() != nil {
		return nil
	}
	h.runs.WithLabelValues("failed").Inc()
	tries, wait := h.failures[k].tries+1, firstRetry
	for range tries - 1 {
		wait *= retryFactor
	}
	h.failures[k] = failure{tries, time.Now().Add(wait)}
	retry := "in " + wait.String()
	if tries >= maxTries {
		retry = "when the node next starts"
	}
	log.Warn("the hook failed", "error", err, "output", output, "retry", retry)
	return nil
}
