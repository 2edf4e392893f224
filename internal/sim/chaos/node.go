package chaos

import (
	"errors"
	"slices"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/passby-net/passby/internal/actorsys/backstage"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/storage"
)

var errDisk = errors.New("an injected disk error")

// A node is a host with a disk, and the faults that can strike it.
type node struct {
	*scene
	host   *world.Host
	name   string
	disk   *storage.Faulty
	drive  *drive // holds its export folders; nil if it has none there
	check  *nodeCheck
	claims *claimCheck

	follows map[*channel]bool
	exports map[*channel]string // the folder of each channel that it exports

	backup    *backup
	restored  bool
	rotten    bool
	jumped    bool          // its clock has
	fullUntil time.Duration // its disk takes no flush until then
	panics    int           // injected since it started
	faults    int           // of all kinds, ever
	faultAt   time.Duration // of the last one
}

func newNode(s *scene, air *world.Channel) *node {
	n := &node{
		scene: s, host: s.NewHost(air), name: string(rune('A' + len(s.nodes))),
		follows: map[*channel]bool{}, exports: map[*channel]string{},
	}
	n.check, n.claims = newNodeCheck(n), &claimCheck{node: n}
	n.host.Config, n.host.Fault, n.host.Clock, n.host.Sabotage = s.plan.settings, s.weather.radio, &world.Clock{Clock: s.World}, n.beforeMessage
	n.disk = storage.NewFaulty(n.beforeAccess)
	if s.plan.pebble && s.chance(0.6) {
		s.note("pebble", n, "", nil)
		backstage.Hand(n.disk, vfs.NewCrashableMem())
		n.reopen(n.disk)
	}
	return n
}

func (n *node) running() bool { return n.host.Node != nil }

func (n *node) published() []*channel {
	return slices.DeleteFunc(slices.Clone(n.truth.channels), func(ch *channel) bool { return ch.publisher != n })
}

func (n *node) noteFault(kind, detail string) {
	n.faults++
	n.faultAt = n.Elapsed()
	n.note(kind, n, detail, nil)
}

// beforeAccess may fail an access to the store.
func (n *node) beforeAccess(op storage.Op) error {
	switch {
	case !n.stormy || n.checking:
	case op == storage.OpFlush && n.Elapsed() < n.fullUntil:
		n.noteFault("failed flush", "")
		return storage.ErrFull
	case n.chance(n.weather.diskErrors):
		n.noteFault("disk error", string(op))
		return errDisk
	}
	n.check.accessed(op)
	return nil
}

// beforeMessage reports whether an actor is to panic.
func (n *node) beforeMessage(actor string) bool {
	n.claims.checkEvents()
	if n.looping() {
		n.fail("%s's %s is in an endless loop", n.name, actor)
		return true // which ends the loop
	}
	if !n.stormy || !n.chance(n.weather.panics) {
		return false
	}
	n.panics++
	n.noteFault("panic", "in "+actor)
	return true
}

func (n *node) boot() {
	if n.stormy && n.chance(n.weather.clockJumps) { // as on a device without a battery for its clock
		n.jumpClock(oneOf[time.Duration](n.rng, -55, 1)*365*24*time.Hour - n.host.Clock.Ahead)
	}
	faults := n.faults
	n.panics, n.faultAt, n.host.Store = 0, n.Elapsed(), n.disk.Store
	err := n.host.Start()
	n.note("start", n, "", err)
	if err != nil {
		if !n.stormy {
			n.fail("%s does not start: %v", n.name, err)
		}
		return
	}
	n.claims.listen()
	n.Run(0)
	if n.faults == faults {
		n.check.promisesKept()
	}
}

func (n *node) stop() {
	stopped := n.host.Node
	if stopped == nil {
		return
	}
	if !n.stormy && n.panics > 0 && stopped.Counters().ActorRestarts == 0 {
		n.fail("%s counted none of its %d crashes", n.name, n.panics)
	}
	n.claims.stopListening()
	if err := n.host.Stop(); err != nil && !n.stormy && n.going() {
		n.fail("%s does not close: %v", n.name, err)
	}
	if left := stopped.Counters().Actors; left != 0 {
		n.fail("%s is closed, but has %d actors", n.name, left)
	}
}

// shutDown stops the node for good.
func (n *node) shutDown() {
	n.stop()
	if err := n.disk.Close(); err != nil {
		n.fail("%s's store does not close: %v", n.name, err)
	}
}

func (n *node) cutPower() {
	n.claims.stopListening()
	n.noteFault("power cut", "")
	n.reopen(n.disk)
	n.check.lostUnflushed()
	n.stop()
}

// reopen gives the node what a power cut leaves of a disk.
func (n *node) reopen(disk *storage.Faulty) {
	next, err := disk.CutPower()
	if err != nil {
		n.fail("%s's store does not open after a power cut: %v", n.name, err)
		return
	}
	n.disk = next
}

func (n *node) jumpClock(by time.Duration) {
	n.host.Clock.Ahead += by
	n.jumped = true
	n.noteFault("clock jump", by.String())
}

// fillDisk is another program's doing. Writes still reach memory, but no flush succeeds.
func (n *node) fillDisk(d time.Duration) {
	n.fullUntil = n.Elapsed() + d
	n.noteFault("full disk", "for "+d.String())
}

func (n *node) rot() {
	if n.disk.Rot(n.rng.Uint()) {
		n.rotten = true
		n.noteFault("flipped bits", "")
		if len(n.published()) > 0 {
			n.events["damaged publisher"]++
		}
	}
}
