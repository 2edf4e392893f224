package stage

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/asynkron/protoactor-go/actor"

	"github.com/passby-net/passby/internal/files/ondisk"
)

const (
	firstBackoff = time.Millisecond
	maxBackoff   = 5 * time.Second
	// healthyAfter is how long an actor must run for its back-off to be forgiven.
	healthyAfter = time.Second
)

// A Setup is where a tree runs, and what makes its run repeat.
type Setup struct {
	Stage *Stage
	Seed  uint64
	// Sabotage, if set, is asked before each message whether the actor should panic instead.
	Sabotage func(name string) bool
	// Share, if set, swaps bytes that are about to be kept for an equal copy that many trees keep.
	Share func([]byte) []byte
	// Drives, if set, stand in for the system's.
	Drives ondisk.Drives
}

// A Tree is one node's supervision tree.
type Tree struct {
	Setup
	Log *slog.Logger

	root    Ref
	stopped chan struct{}
	spawned atomic.Uint64
	streams atomic.Uint64
	dropped atomic.Int64

	mu       sync.Mutex // also guards each Context's label and restarts
	live     map[*Context]struct{}
	restarts int64
}

// Counts are a tree's counters.
type Counts struct{ Actors, Restarts, Dropped int64 }

// Counts returns the live actors, and the restarts and dropped messages so far.
func (t *Tree) Counts() Counts {
	t.mu.Lock()
	defer t.mu.Unlock()
	return Counts{int64(len(t.live)), t.restarts, t.dropped.Load()}
}

// Start spawns the top actor. The library's own guardian gives up after ten
// crashes, so an actor that cannot crash stands above it.
func (t *Tree) Start(ref *Ref, name string, produce func() Actor) {
	t.stopped = make(chan struct{})
	guard := func() Actor { return guardian{ref, name, produce} }
	t.spawn(nil, t.Stage.quick, t.nextRand(), &t.root, "", guard)
}

type guardian struct {
	ref     *Ref
	name    string
	produce func() Actor
}

func (g guardian) Receive(c *Context, m Message) {
	if _, ok := m.(Started); ok {
		c.Spawn(g.ref, g.name, g.produce)
	}
}

// Stop stops every actor, and returns when the last has finished its message.
func (t *Tree) Stop() {
	t.root.stop()
	_, _ = Await(context.Background(), t.Stage, t.stopped) // cannot be cancelled
}

// nextRand returns the next of the tree's random streams.
func (t *Tree) nextRand() *rand.Rand { return rand.New(rand.NewPCG(t.Seed, t.streams.Add(1))) }

func (t *Tree) spawn(parent *Context, dispatcher actor.Dispatcher, rng *rand.Rand, ref *Ref, name string, produce func() Actor) {
	c := &Context{Rand: rng, tree: t, parent: parent, serial: t.spawned.Add(1), self: ref, name: name, produce: produce}
	t.enter(c)
	var spawner actor.SpawnerContext = t.Stage.system.Root
	if parent != nil {
		spawner = parent.inner
	}
	pid := spawner.Spawn(actor.PropsFromFunc(c.receive,
		actor.WithMailbox(func() actor.Mailbox { return &mailbox{ref: ref, owner: c} }),
		actor.WithDispatcher(dispatcher),
		actor.WithSupervisor(c),
	))
	ref.mu.Lock()
	defer ref.mu.Unlock()
	ref.pid, ref.tree = pid, t
}

func (r *Ref) stop() {
	r.mu.Lock()
	pid, tree := r.pid, r.tree
	r.mu.Unlock()
	if pid != nil {
		tree.Stage.system.Root.Stop(pid)
	}
}

// A child is what a supervisor remembers of an actor that has crashed.
type child struct {
	backoff   time.Duration
	restartAt time.Time
}

// HandleFailure implements actor.SupervisorStrategy: it logs and counts a
// crash, and restarts the child after a back-off. It never gives up.
func (c *Context) HandleFailure(_ *actor.ActorSystem, supervisor actor.Supervisor, pid *actor.PID, _ *actor.RestartStatistics, reason, message Message) {
	now, past := c.Now(), c.crashed[pid.Id]
	if now.Sub(past.restartAt) > healthyAfter {
		past.backoff = firstBackoff
	} else {
		past.backoff = min(2*past.backoff, maxBackoff)
	}
	past.restartAt = now.Add(past.backoff)
	if c.crashed == nil {
		c.crashed = map[string]child{}
	}
	c.crashed[pid.Id] = past
	cause := reason.(crash) // only invoke escalates
	c.tree.countCrash(cause.in)
	c.tree.Log.Error("an actor crashed and will restart", "actor", cause.in.name, "message", fmt.Sprintf("%T", message),
		"panic", cause.value, "after", past.backoff, "stack", string(cause.stack))
	c.tree.Stage.AfterFunc(past.backoff, func() { supervisor.RestartChildren(pid) })
}
