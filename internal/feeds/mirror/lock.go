package mirror

import (
	"context"
	"errors"

	"github.com/passby-net/passby/actors"
)

var errRemoved = errors.New("another command has removed the feed")

// A feedLock is the right to work on one feed's record. Cancelling its context asks the holder to let go.
type feedLock struct {
	ctx        context.Context
	cancel     context.CancelCauseFunc
	background bool // a scheduled refresh, which gives way to a command; the command resumes its downloads
	ended      chan struct{}
	end        func()
}

// newLock needs mu to be held, and the channel to be unlocked.
func (m *Mirror) newLock(ctx context.Context, channel string, background bool) *feedLock {
	t := &feedLock{background: background, ended: make(chan struct{})}
	t.ctx, t.cancel = context.WithCancelCause(ctx)
	t.end = func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		delete(m.locks, channel)
		t.cancel(nil)
		close(t.ended)
	}
	m.locks[channel] = t
	return t
}

// lock waits for the lock of the channel that name returns. It calls name with mu held.
// With removing, it also cancels another command that holds the lock.
func (m *Mirror) lock(ctx context.Context, name func() string, removing bool) (string, *feedLock, error) {
	for {
		m.mu.Lock()
		channel := name()
		other := m.locks[channel]
		switch {
		case m.closed:
			m.mu.Unlock()
			return "", nil, actors.ErrClosed
		case other == nil:
			t := m.newLock(ctx, channel, false)
			m.mu.Unlock()
			return channel, t, nil
		case removing:
			other.cancel(errRemoved)
		case other.background:
			other.cancel(nil)
		}
		m.mu.Unlock()
		select {
		case <-other.ended:
		case <-ctx.Done():
			return "", nil, ctx.Err()
		}
	}
}

// Close ends all work, and returns once its records are saved.
func (m *Mirror) Close() {
	m.mu.Lock()
	m.closed = true
	var ending []chan struct{}
	for _, t := range m.locks {
		t.cancel(actors.ErrClosed)
		ending = append(ending, t.ended)
	}
	m.mu.Unlock()
	for _, ended := range ending {
		<-ended
	}
	m.internet.Close()
}
