package stage

import (
	"runtime/debug"
	"sync"

	"github.com/asynkron/protoactor-go/actor"
)

const (
	// offerLimit bounds what comes from the air. The newest is dropped, which
	// the protocol cannot tell from loss.
	offerLimit = 1024
	// sendLimit bounds all else. Senders limit what they have outstanding, so
	// only an actor that has hung gets here.
	sendLimit = 1 << 17
)

// A Ref is an actor's address and its mailbox. It can be made before the actor,
// and stays good when the actor or its parent restarts.
type Ref struct {
	mu           sync.Mutex
	user, system fifo[Message]
	pid          *actor.PID
	invoker      actor.MessageInvoker // nil while no actor is behind the address
	dispatcher   actor.Dispatcher
	turn         func() // run, which would otherwise be allocated at each wake
	tree         *Tree
	owner        *Context
	running      bool
	suspended    bool
	stopping     bool
}

// Send queues m.
func (r *Ref) Send(m Message) { r.post(m, sendLimit) }

// Offer queues m unless the actor is far behind.
func (r *Ref) Offer(m Message) { r.post(m, offerLimit) }

// OfferUpTo queues m only if fewer than most messages wait. It is for large
// messages that are not needed, so dropping one is not counted.
func (r *Ref) OfferUpTo(m Message, most int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.user.len() < most {
		r.user.push(m)
		r.wake()
	}
}

func (r *Ref) post(m Message, limit int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.user.len() < limit {
		r.user.push(m)
		r.wake()
	} else if r.tree != nil {
		r.tree.dropped.Add(1)
	}
}

func (r *Ref) wake() {
	if !r.running && r.invoker != nil {
		r.running = true
		r.dispatcher.Schedule(r.turn)
	}
}

func (r *Ref) run() {
	const turn = 32 // messages, before other actors get the goroutine
	for range turn {
		m, invoker, system := r.next()
		if invoker == nil {
			return
		}
		r.invoke(invoker, m, system)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.running = false
	r.wake()
}

func (r *Ref) next() (m Message, invoker actor.MessageInvoker, system bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.invoker != nil && r.system.len() > 0 {
		switch m := r.system.pop(); m.(type) {
		case *actor.SuspendMailbox:
			r.suspended = true
		case *actor.ResumeMailbox:
			r.suspended = false
		case *actor.Stop:
			r.stopping = true
			return m, r.invoker, true
		case *actor.Restart:
			if !r.stopping { // the library would revive it
				return m, r.invoker, true
			}
		default:
			return m, r.invoker, true
		}
	}
	if r.invoker == nil || r.suspended || r.stopping || r.user.len() == 0 {
		r.running = false
		return nil, nil, false
	}
	return r.user.pop(), r.invoker, false
}

// A crash is a panic with the stack that the library would lose.
type crash struct {
	in    *Context
	value Message
	stack []byte
}

func (r *Ref) invoke(invoker actor.MessageInvoker, m Message, system bool) {
	defer func() {
		if value := recover(); value != nil {
			abandon(m)
			r.mu.Lock()
			owner := r.owner
			r.mu.Unlock()
			invoker.EscalateFailure(crash{owner, value, debug.Stack()}, m)
		}
	}()
	if system {
		invoker.InvokeSystemMessage(m)
	} else {
		invoker.InvokeUserMessage(m)
	}
}

// release frees the address for another actor, once this one has stopped.
func (r *Ref) release() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.user.len() > 0 {
		abandon(r.user.pop())
	}
	r.invoker, r.pid, r.user, r.system = nil, nil, fifo[Message]{}, fifo[Message]{}
}

// A mailbox is one actor's hold on a Ref, as the library sees it.
type mailbox struct {
	ref     *Ref
	owner   *Context
	invoker actor.MessageInvoker
}

func (b *mailbox) RegisterHandlers(invoker actor.MessageInvoker, dispatcher actor.Dispatcher) {
	r := b.ref
	r.mu.Lock()
	defer r.mu.Unlock()
	b.invoker, r.invoker, r.dispatcher = invoker, invoker, dispatcher
	r.owner, r.suspended, r.stopping = b.owner, false, false
	r.turn = r.run
	r.system.push(&actor.Started{}) // under the lock, so that nothing comes before it
	r.wake()
}

func (b *mailbox) Start() {}

func (b *mailbox) PostUserMessage(m Message) { b.ref.Send(m) }

func (b *mailbox) PostSystemMessage(m Message) {
	r := b.ref
	r.mu.Lock()
	defer r.mu.Unlock()
	// If the invoker has changed, this was meant for an earlier actor.
	if _, started := m.(*actor.Started); !started && r.invoker == b.invoker {
		r.system.push(m)
		r.wake()
	}
}

func (b *mailbox) UserMessageCount() int { return b.ref.waiting() }

func (r *Ref) waiting() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.user.len()
}

type fifo[T any] struct {
	items []T
	head  int
}

func (q *fifo[T]) len() int { return len(q.items) - q.head }

func (q *fifo[T]) push(v T) { q.items = append(q.items, v) }

func (q *fifo[T]) pop() (v T) {
	v, q.items[q.head] = q.items[q.head], v
	q.head++
	if q.head == len(q.items) {
		q.items, q.head = q.items[:0], 0
	} else if q.head*2 >= len(q.items) {
		n := copy(q.items, q.items[q.head:])
		clear(q.items[n:])
		q.items, q.head = q.items[:n], 0
	}
	return v
}
