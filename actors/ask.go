package actors

import (
	"context"
	"errors"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
)

const (
	// drainTime is how long Close waits for the store.
	drainTime = 10 * time.Second
	// answerTime ends the wait for an actor that hangs.
	answerTime = 5 * time.Minute
	// glanceTime is the same for answers that take no work.
	glanceTime = 2 * time.Second
)

var errCrashed = errors.New("an actor crashed while at work on this, and has restarted; see the log, and try again")

// await returns the next value from c, unless ctx ends, the node closes or limit passes.
func await[T any](ctx context.Context, n *Node, limit time.Duration, c <-chan T) (T, error) {
	ctx, cancel := n.within(ctx)
	defer cancel()
	ctx, stop := n.tree.Stage.WithTimeout(ctx, limit)
	defer stop()
	return stage.Await(ctx, n.tree.Stage, c)
}

// within returns a context that also ends when the node closes.
func (n *Node) within(ctx context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	if n.life.Err() != nil {
		cancel(ErrClosed)
	}
	stop := context.AfterFunc(n.life, func() { cancel(ErrClosed) })
	return ctx, func() { stop(); cancel(nil) }
}

// A call is work that a caller of the Node has the catalog do.
type call struct {
	do   func(*stage.Context, *catalog) error
	done chan error // with room for an answer, and for a crash after it
}

func (m call) run(c *stage.Context, k *catalog) {
	if k.loadErr != nil {
		k.reread(c)
	}
	if k.loadErr != nil { // work on half a catalog could overwrite the other half
		m.done <- k.loadErr
		return
	}
	m.done <- m.do(c, k)
}

// Abandon implements stage.Request.
func (m call) Abandon() { m.done <- errCrashed }

// inCatalog runs do as the catalog actor. What do wrote may be read only if
// there is no error.
func (n *Node) inCatalog(ctx context.Context, do func(*stage.Context, *catalog) error) error {
	m := call{do, make(chan error, 2)}
	n.catalog.Send(m)
	result, err := await(ctx, n, answerTime, m.done)
	if err != nil {
		return err
	}
	return result
}

// fromCatalog is inCatalog for work that has a result.
func fromCatalog[T any](ctx context.Context, n *Node, do func(*stage.Context, *catalog) (T, error)) (T, error) {
	var result, none T
	err := n.inCatalog(ctx, func(c *stage.Context, k *catalog) (err error) {
		result, err = do(c, k)
		return err
	})
	if err != nil {
		return none, err
	}
	return result, nil
}

// change is inCatalog for work that must be on the disk when it returns.
func (n *Node) change(ctx context.Context, do func(*stage.Context, *catalog) error) error {
	mends := n.mends.soFar()
	if err := n.inCatalog(ctx, do); err != nil {
		return err
	}
	return n.saved(mends)
}
