package actors

import (
	"cmp"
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
	// glanceTime ends the wait for an answer that takes no work.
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

// A request is a message whose sender waits for an answer. Each embeds a reply.
type request interface {
	stage.Request
	finish(error)
}

// A reply carries the answer to one request.
type reply[T any] chan answer[T]

type answer[T any] struct {
	value T
	err   error
}

// done is the reply to a request that has no result.
type done = reply[struct{}]

// newReply returns a reply with room for the answer, and for the error of a crash after it.
func newReply[T any]() reply[T] { return make(reply[T], 2) }

func newDone() done { return newReply[struct{}]() }

func (r reply[T]) send(value T, err error) { r <- answer[T]{value, err} }

func (r reply[T]) finish(err error) { r <- answer[T]{err: err} }

func (r reply[T]) answers() reply[T] { return r }

// Abandon implements stage.Request.
func (r reply[T]) Abandon() { r.finish(errCrashed) }

// askCatalog sends the catalog a request, and waits for the answer.
func askCatalog[T any](ctx context.Context, n *Node, m interface{ answers() reply[T] }) (T, error) {
	n.catalog.Send(m)
	got, err := await(ctx, n, answerTime, m.answers())
	if err = cmp.Or(err, got.err); err != nil {
		var none T
		return none, err
	}
	return got.value, nil
}

// change is askCatalog for work that must be on the disk when it returns.
func (n *Node) change(ctx context.Context, m interface{ answers() done }) error {
	mends := n.mends.soFar()
	if _, err := askCatalog(ctx, n, m); err != nil {
		return err
	}
	return n.saved(mends)
}
