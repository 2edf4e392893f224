package mirror

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/passby-net/passby/internal/base/httpclient"
)

const (
	// AtOnce is how many feeds are refreshed together, so that a slow host holds up only its own feed.
	AtOnce = 4

	firstBackOff = time.Minute
	// offlineBackOff is short, since a node that moves may be online only briefly.
	offlineBackOff = 10 * time.Minute
	maxBackOff     = 24 * time.Hour
)

// A retry says when a feed or an enclosure is next asked for.
type retry struct {
	Next     time.Time `json:"next,omitzero"`
	Failures int       `json:"failures,omitempty"` // in a row
	Trouble  string    `json:"trouble,omitempty"`
}

func (r *retry) fail(err error, now time.Time, interval time.Duration) {
	wait := min(min(firstBackOff, interval)<<min(r.Failures, 20), maxBackOff)
	if answer, ok := errors.AsType[httpclient.Refusal](err); ok {
		wait = min(max(wait, answer.After), maxBackOff)
	} else if httpclient.Unreachable(err) {
		wait = min(wait, offlineBackOff)
	}
	*r = retry{now.Add(wait), r.Failures + 1, err.Error()}
}

// due reports whether the time has come. A time further off than any wait is due too, since the clock must have been set back.
func (r retry) due(now time.Time, interval time.Duration) bool {
	return !r.Next.After(now) || r.Next.Sub(now) > max(interval, maxBackOff)
}

// RunSchedule refreshes each feed when it is due, until ctx ends.
func (m *Mirror) RunSchedule(ctx context.Context, log *slog.Logger) {
	if _, err := m.Feeds(ctx); err != nil {
		log.Warn("a feed is left out", "error", err)
	}
	var workers sync.WaitGroup
	defer workers.Wait()
	// Poll the clock often, since timers stand still while a laptop sleeps.
	tick := time.NewTicker(min(m.interval/4, firstBackOff/4))
	defer tick.Stop()
	ended := make(chan struct{}, AtOnce)
	for running := 0; ; {
		for ; running < AtOnce; running++ {
			channel, t := m.lockDue(ctx)
			if t == nil {
				break
			}
			workers.Go(func() {
				m.refreshDue(channel, t, log)
				ended <- struct{}{}
			})
		}
		select {
		case <-ctx.Done():
			return
		case <-ended:
			running--
		case <-tick.C:
		}
	}
}

// lockDue locks the feed that has been due longest. The lock is nil if no feed is due.
func (m *Mirror) lockDue(ctx context.Context) (string, *feedLock) {
	m.mu.Lock()
	defer m.mu.Unlock()
	var first Feed
	now := time.Now()
	for _, f := range m.feeds {
		next := retry{Next: f.Next}
		if f.Failures == 0 && f.Next.Sub(f.Refreshed) > m.interval { // the setting has been lowered
			next.Next = f.Refreshed.Add(m.interval)
		}
		if f.URL != "" && m.locks[f.Channel] == nil && next.due(now, m.interval) && (first.URL == "" || f.Next.Before(first.Next)) {
			first = f
		}
	}
	if first.URL == "" || m.closed || ctx.Err() != nil {
		return "", nil
	}
	return first.Channel, m.newLock(ctx, first.Channel, true)
}

func (m *Mirror) refreshDue(channel string, t *feedLock, log *slog.Logger) {
	defer t.end()
	var done Refreshed
	r, err := readRecord(m.recordPath(channel))
	if err == nil {
		done, err = (&refresh{mirror: m, record: r, honorBackOff: true}).run(t.ctx, nil)
	}
	if t.ctx.Err() != nil {
		return
	}
	for _, problem := range done.Failed {
		log.Warn("an enclosure failed", "channel", channel, "path", problem.Path, "error", problem.Reason)
	}
	if err == nil {
		if done.Fetched+done.Deleted > 0 {
			log.Info("a feed is refreshed", "channel", channel, "fetched", done.Fetched, "deleted", done.Deleted)
		}
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if f := m.feeds[channel]; r == nil { // the record is unreadable, so the back-off is kept in memory
		f.Next, f.Failures, f.Trouble = time.Now().Add(offlineBackOff), f.Failures+1, err.Error()
		m.feeds[channel] = f
	}
	log.Warn("a feed failed", "channel", channel, "error", err, "next", m.feeds[channel].Next.Format(time.RFC3339))
}
