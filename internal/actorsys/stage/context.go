package stage

import (
	"math/rand/v2"
	"runtime/debug"
	"time"

	"github.com/asynkron/protoactor-go/actor"
)

// A Message is anything that an actor receives; protoactor leaves it untyped.
type Message = any

// Started is an actor's first message, and the first after each restart.
type Started struct{}

// Stopping is an actor's last message, before a restart too.
type Stopping struct{}

// Alarm comes when the time given to Wake has come.
type Alarm struct{}

// A Request is a message whose sender waits. Abandon is called if the actor
// crashes at it, or stops before it, and must not block.
type Request interface{ Abandon() }

func abandon(m Message) {
	if r, ok := m.(Request); ok {
		r.Abandon()
	}
}

// An Actor handles one message at a time. A restart makes a new one.
type Actor interface {
	Receive(c *Context, m Message)
}

// A Context is an actor's view of its stage. It is good only within Receive.
type Context struct {
	Rand *rand.Rand

	tree    *Tree
	parent  *Context
	serial  uint64
	self    *Ref
	name    string
	produce func() Actor
	actor   Actor
	inner   actor.Context
	crashed map[string]child

	label    string
	restarts int64

	alarmAt     time.Time // zero: not set
	cancelAlarm func()
	timer       timer // the alarm in virtual time
}

// alarmDue says that the wall clock has reached the time that an alarm was set for.
type alarmDue struct{ at time.Time }

// timerFired says that an actor's timer has fired in virtual time. It is stale if the timer has been set again since.
type timerFired struct{}

// Now returns the stage's time.
func (c *Context) Now() time.Time { return c.tree.Stage.Now() }

// Self returns the actor's own address.
func (c *Context) Self() *Ref { return c.self }

// Share returns bytes equal to data, to be kept in place of data. Nobody may change them,
// since simulated nodes share one copy.
func (c *Context) Share(data []byte) []byte {
	if c.tree.Share == nil {
		return data
	}
	return c.tree.Share(data)
}

// Spawn starts a supervised child at ref. It shares a goroutine with others, so it must be quick.
func (c *Context) Spawn(ref *Ref, name string, produce func() Actor) {
	c.tree.spawn(c, c.tree.Stage.quick, c.tree.nextRand(), ref, name, produce)
}

// SpawnBlocking starts a supervised child that may wait on a disk or a socket.
func (c *Context) SpawnBlocking(ref *Ref, name string, produce func() Actor) {
	c.tree.spawn(c, c.tree.Stage.blocking, c.tree.nextRand(), ref, name, produce)
}

// SpawnBackground is SpawnBlocking for a child that draws no random numbers, and
// so has no Rand. Adding such an actor leaves unchanged what a seed does in all others.
func (c *Context) SpawnBackground(ref *Ref, name string, produce func() Actor) {
	c.tree.spawn(c, c.tree.Stage.blocking, nil, ref, name, produce)
}

// Stop stops a child. What waits in its mailbox is dropped.
func (c *Context) Stop(child *Ref) { child.stop() }

// Wake asks for an Alarm at the given time, unless one comes sooner: an actor
// has a single alarm, and sets it again when it rings. A zero time asks for none.
func (c *Context) Wake(at time.Time) {
	if at.IsZero() || !c.alarmAt.IsZero() && !at.Before(c.alarmAt) {
		return
	}
	c.clearAlarm()
	self, stage := c.self, c.tree.Stage
	c.alarmAt = at
	if v, ok := stage.Clock.(*Virtual); ok {
		if c.timer.f == nil {
			c.timer.f, c.cancelAlarm = func() { self.post(timerFired{}, 2*sendLimit) }, func() { v.timers.stop(&c.timer) }
		}
		v.set(&c.timer, at.Sub(v.now))
		return
	}
	c.cancelAlarm = stage.AfterFunc(at.Sub(c.Now()), func() {
		stage.Here(func() { self.post(alarmDue{at}, 2*sendLimit) })
	})
}

// WakeOnly is Wake, but it also moves the alarm later. Moving a timer is cheaper than being woken for nothing.
func (c *Context) WakeOnly(at time.Time) {
	if !at.Equal(c.alarmAt) {
		c.clearAlarm()
		c.Wake(at)
	}
}

func (c *Context) clearAlarm() {
	if !c.alarmAt.IsZero() {
		c.cancelAlarm()
		c.alarmAt = time.Time{}
	}
}

func (c *Context) receive(inner actor.Context) {
	c.inner = inner
	switch m := inner.Message().(type) {
	case *actor.Started:
		c.actor = c.produce()
		c.deliver(Started{})
	case *actor.Stopping, *actor.Restarting:
		c.finish()
	case *actor.Stopped:
		c.self.release()
		c.tree.leave(c)
		if c.self == &c.tree.root {
			close(c.tree.stopped)
		}
	case *actor.Terminated:
		delete(c.crashed, m.Who.Id)
	case timerFired:
		if !c.alarmAt.IsZero() && c.timer.serial == 0 {
			c.alarmAt = time.Time{}
			c.deliver(Alarm{})
		}
	case alarmDue:
		if m.at.Equal(c.alarmAt) { // else it was moved after it had rung
			c.alarmAt = time.Time{}
			c.deliver(Alarm{})
		}
	default:
		c.deliver(m)
	}
}

func (c *Context) deliver(m Message) {
	if c.tree.Sabotage != nil && c.self != &c.tree.root && c.tree.Sabotage(c.name) {
		panic("sabotaged: " + c.name)
	}
	c.actor.Receive(c, m)
}

// finish recovers from any panic, since the library would answer one by restarting the actor.
func (c *Context) finish() {
	last := c.actor
	c.actor = nil
	defer func() {
		c.clearAlarm()
		if value := recover(); value != nil {
			c.tree.countCrash(c)
			c.tree.Log.Error("an actor crashed while stopping", "actor", c.name, "panic", value, "stack", string(debug.Stack()))
		}
	}()
	if last != nil {
		last.Receive(c, Stopping{})
	}
}

// IsVirtual reports whether the actor runs in virtual time, where no other goroutine may send to it.
func (c *Context) IsVirtual() bool { return c.tree.Stage.virtual != nil }
