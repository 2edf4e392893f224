package chaos

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/messages"
)

// largeBudget bounds the bytes of all versions of a large file, each of which is hashed at every node.
const largeBudget = 8 << 20

// nestedExports is the folder of a source that holds export folders.
const nestedExports = "in"

// users decide what is published, changed and followed. commands.go has how they publish.
type users struct {
	*scene
	largeBytes int           // spent of largeBudget
	appendAt   time.Duration // when the log next grows
	nested     bool          // a command is running inside another
}

// settleIn picks the channels, and where each node exports them.
func (u *users) settleIn() {
	for i := range 1 + u.rng.IntN(3) {
		u.addChannel(i, oneOf(u.rng, u.nodes...))
	}
	for _, n := range u.nodes {
		sources := slices.DeleteFunc(n.published(), func(ch *channel) bool { return ch.source == nil })
		switch {
		case u.plan.overlap && len(sources) > 0:
			for _, ch := range u.truth.channels {
				u.exportWithin(oneOf(u.rng, sources...), ch)
			}
		case u.chance(0.4) || u.plan.large > 0:
			n.drive = newDrive(n)
			for _, ch := range u.truth.channels {
				if ch.publisher != n {
					n.exports[ch] = filepath.Join(n.drive.mountPoint, ch.name())
				}
			}
		}
	}
}

func (u *users) addChannel(number int, publisher *node) {
	ticket := messages.Ticket{Publisher: messages.PublicKeyOf(publisher.host.Key), Name: fmt.Sprint("channel", number)}
	ch := &channel{ticket: ticket, tag: ticket.Channel().Tag(), publisher: publisher, forgotten: map[fileKey]uint64{}}
	u.truth.channels = append(u.truth.channels, ch)
	for _, path := range []string{"a", "b", "deep/c", "deep/er/d"}[:1+u.rng.IntN(4)] {
		path = fmt.Sprint(path, number) // so that channels can share a folder
		ch.files = append(ch.files, &file{
			channel: ch, path: path, key: fileKey{ch.tag, messages.FileIDOf(ch.tag, path)},
			states: [][]byte{nil}, changedAt: []time.Duration{0}, signed: map[uint64][][]byte{},
		})
	}
	if hasLog := u.isLog(ch.files[0]); hasLog || u.plan.folders && u.chance(0.8) {
		ch.source = &source{owner: publisher, dir: filepath.Join(u.dir, "sources", ch.name())}
		ch.toWatch = hasLog || u.plan.watchers && u.chance(0.8)
		u.must(os.MkdirAll(ch.source.dir, 0o700))
		u.write(ch.files[0], u.nextData(ch.files[0]))
	}
	u.tell("%s publishes %s (from a folder: %t, watched: %t)", publisher.name, ch.name(), ch.source != nil, ch.toWatch)
}

// exportWithin has the publisher of outer export ch into outer's source, or into a folder of it.
func (u *users) exportWithin(outer, ch *channel) {
	folder := filepath.Join(outer.source.dir, nestedExports, ch.name())
	if ch != outer && u.chance(0.5) {
		folder = outer.source.dir
	}
	outer.publisher.exports[ch], outer.source.hasExports = folder, true
	u.note("overlapping folder", outer.publisher, fmt.Sprintf("%s in %s", ch.name(), folder), nil)
}

func (u *users) isLarge(f *file) bool { return u.plan.large > 0 && f == u.truth.channels[0].files[0] }

func (u *users) isLog(f *file) bool { return u.plan.appendEvery > 0 && u.isLarge(f) }

// followLargeFile has all nodes follow the first channel from the start, so that they meet the updates of a large file.
func (u *users) followLargeFile() {
	for _, n := range u.nodes {
		if first := u.truth.channels[0]; u.plan.large > 0 && u.going() && u.wantsToFollow(n, first) {
			u.subscribe(n, first)
		}
	}
}

// step is one step of the storm.
func (u *users) step() {
	ch, n := oneOf(u.rng, u.truth.channels...), oneOf(u.rng, u.nodes...)
	first := u.truth.channels[0]
	if u.plan.large > 0 && u.chance(0.5) {
		ch = first
	}
	switch {
	case !n.running():
	case u.wantsToFollow(n, ch):
		u.subscribe(n, ch)
	case n != ch.publisher && u.chance(0.05):
		u.unsubscribe(n, ch)
	default:
		n.claims.ask()
	}
	if u.plan.appendEvery > 0 {
		u.growLog(first.files[0])
	}
	if ch.toWatch && !ch.watched {
		u.publish(ch)
	}
	if f := oneOf(u.rng, ch.files...); u.chance(0.4) {
		u.change(f)
	} else if u.plan.large > 0 && u.chance(0.25) {
		u.change(first.files[0])
	}
}

func (u *users) growLog(f *file) {
	f.channel.publisher.check.logKeepsUp(f)
	if u.Elapsed() >= u.appendAt {
		u.appendAt = u.Elapsed() + u.plan.appendEvery - meanStep
		// The states share one array, each a prefix of the next.
		u.write(f, append(f.data(), u.RandomBytes(1+u.rng.IntN(100))...))
		u.note("append", f.channel.publisher, fmt.Sprintf("%s, to %d bytes", f, len(f.data())), nil)
	}
}

// change gives f its next state, and publishes that in one of the ways that its channel has.
func (u *users) change(f *file) {
	ch := f.channel
	if u.isLog(f) || u.isLarge(f) && u.largeBytes > max(largeBudget, u.plan.large) || ch.source == nil && !ch.publisher.running() {
		return
	}
	u.write(f, u.nextData(f))
	if ch.source != nil {
		u.note("edit", ch.publisher, fmt.Sprintf("%s, %d bytes (removed: %t)", f, len(f.data()), f.data() == nil), nil)
	}
	switch {
	case ch.source == nil, f.data() == nil && f.put, u.chance(0.15):
		u.putOrDelete(f)
	case ch.watched && u.chance(0.3), !ch.watched && u.chance(0.8):
		u.publish(ch)
	}
}

// write records f's next state, and puts it in the channel's source, if there is one.
func (u *users) write(f *file, data []byte) {
	if ch := f.channel; ch.source != nil {
		u.must(ch.source.write(f.path, f.data(), data))
		ch.behind = true
	}
	f.states, f.changedAt = append(f.states, data), append(f.changedAt, u.Elapsed())
}

// nextData returns nil to delete f.
func (u *users) nextData(f *file) []byte {
	ch, choice := f.channel, u.rng.IntN(10)
	if u.isLarge(f) {
		u.largeBytes += u.plan.large
		u.events["large file"]++
		if f.data() == nil || choice == 0 && u.plan.large < writebackStep {
			return u.RandomBytes(u.plan.large)
		}
		return u.edited(f.data())
	}
	switch {
	case choice < 2 && f.data() != nil && (ch.source == nil || f != ch.files[0]): // passby takes an empty source for an unplugged one
		return nil
	case choice < 4 && len(f.data()) > 0:
		return u.edited(f.data())
	case choice < 5: // a twin, or an old version again
		other := oneOf(u.rng, ch.files...)
		if data := oneOf(u.rng, other.states...); data != nil && !u.isLarge(other) {
			return data
		}
	}
	return u.RandomBytes(u.plan.pickSize(u.rng))
}

// edited returns a version that shares all chunks but one with data.
func (u *users) edited(data []byte) []byte {
	data = bytes.Clone(data)
	data[u.rng.IntN(len(data))]++
	return data
}

// wantsToFollow reports whether n has yet to subscribe to ch. A publisher does so only to export it.
func (u *users) wantsToFollow(n *node, ch *channel) bool {
	return !n.follows[ch] && (n != ch.publisher || ch.made && n.exports[ch] != "")
}

func (u *users) subscribe(n *node, ch *channel) {
	if n.drive != nil && n.drive.Unplugged() { // the user would name a folder on another disk
		return
	}
	err := n.host.Subscribe(u.ctx, ch.ticket, actors.SubscribeOptions{To: n.exports[ch]})
	u.report("subscribe", n, ch.name(), err)
	n.follows[ch] = err == nil
}

func (u *users) unsubscribe(n *node, ch *channel) {
	n.claims.checkEvents()
	n.follows[ch] = false
	u.report("unsubscribe", n, ch.name(), n.host.Unsubscribe(u.ctx, ch.name()))
	n.check.forget(ch)
}

// report notes a command, which may fail only during the storm.
func (u *users) report(kind string, n *node, detail string, err error) {
	u.note(kind, n, detail, err)
	if err != nil && !u.stormy {
		u.fail("after the storm, %s's %s of %s failed: %v", n.name, kind, detail, err)
	}
}

// rejoin has every node follow every channel, and look for damage that nobody has read.
func (u *users) rejoin() {
	for _, n := range u.nodes {
		for _, ch := range u.truth.channels {
			if u.going() && n == ch.publisher && ch.setBack && !ch.made { // the backup is older than the channel
				u.describe(ch)
			}
			if u.going() && u.wantsToFollow(n, ch) {
				u.subscribe(n, ch)
			}
		}
		if n.rotten && u.going() {
			_, err := n.host.Verify(u.ctx)
			u.report("verify", n, "the store", err)
		}
	}
}

// repeat gives again the commands that failed, and those whose work a restored backup may have undone.
func (u *users) repeat(ch *channel) {
	publish := ch.source != nil && !ch.watched && (ch.behind || ch.toWatch)
	for _, f := range ch.files {
		if !u.going() || !f.unsure && !undone(f) {
			continue
		}
		if ch.source == nil || f.data() == nil && f.put {
			u.putOrDelete(f)
		}
		publish = ch.source != nil
	}
	if publish && u.going() {
		u.publish(ch)
	}
	if u.going() && u.wantsToFollow(ch.publisher, ch) {
		u.subscribe(ch.publisher, ch)
	}
	for _, n := range u.nodes {
		if ch.setBack && n.exports[ch] != "" && u.going() {
			u.removeLaterCopies(n, ch)
		}
	}
}

// removeLaterCopies removes exported versions that no store has any more. A node
// keeps those, and its trouble asks the user to remove them.
func (u *users) removeLaterCopies(n *node, ch *channel) {
	for _, f := range ch.files {
		for version := ch.publisher.check.held(f).version() + 1; version <= ch.forgotten[f.key]; version++ {
			if data := n.check.copyOf(f); data != nil && contains(f.signed[version], data) {
				u.must(os.Remove(filepath.Join(n.exports[ch], f.path)))
				delete(n.check.exported, f)
				u.subscribe(n, ch)
			}
		}
	}
}

// undone reports whether a restored publisher may be left with an earlier state of f.
func undone(f *file) bool {
	ch := f.channel
	switch {
	case !f.setBack:
		return false
	case ch.publisher.jumped: // it tells its newer changes by their times
		return true
	case ch.watched: // it tells a deletion by the time of the folder, and only of a file that came from there
		return f.data() == nil && (ch.source.hasExports || f.put)
	}
	return f.lost
}
