package mirror

import (
	"context"
	"errors"

	"github.com/passby-net/passby/actors"
)

var errRemoved = errors.New("another command has removed the feed")

// A turn is the right to work on one feed's record.
type turn struct {
	ctx        context.Context
	cancel     context.CancelCauseFunc
	background bool // it gives way to a command, which resumes its downloads
	ended      chan struct{}
	end        func()
}

// newTurn needs mu to be held, and the channel to have no turn.
func (m *Mirror) newTurn(ctx context.Context, channel string, background bool) *turn {
	t := &turn{background: background, ended: make(chan struct{})}
	t.ctx, t.cancel = context.WithCancelCause(ctx)
	t.end = func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		delete(m.turns, channel)
		t.cancel(nil)
		close(t.ended)
	}
	m.turns[channel] = t
	return t
}

// take waits for the turn of the channel that name gives, which is called with
// mu held. To remove a feed, it cuts other commands short as well.
func (m *Mirror) take(ctx context.Context, name func() string, removing bool) (string, *turn, error) {
	for {
		m.mu.Lock()
		channel := name()
		other := m.turns[channel]
		switch {
		case m.closed:
			m.mu.Unlock()
			return "", nil, actors.ErrClosed
		case other == nil:
			t := m.newTurn(ctx, channel, false)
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
	for _, t := range m.turns {
		t.cancel(actors.ErrClosed)
		ending = append(ending, t.ended)
	}
	m.mu.Unlock()
	for _, ended := range ending {
		<-ended
	}
	m.internet.Close()
}
