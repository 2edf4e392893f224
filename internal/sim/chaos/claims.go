package chaos

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/passby-net/passby/actors"
)

// A claimCheck holds what one node says against its store and folders.
type claimCheck struct {
	node   *node
	events <-chan actors.Event // nil while the node is off
}

func (c *claimCheck) listen() { c.events = c.node.host.Events(context.WithoutCancel(c.node.ctx)) }

func (c *claimCheck) stopListening() {
	c.checkEvents()
	c.events = nil
}

// checkEvents is called before each of the node's messages, so little has happened since the events.
func (c *claimCheck) checkEvents() {
	for len(c.events) > 0 {
		e := <-c.events
		if f := c.fileNamed(e.Channel, e.Path); f != nil {
			c.checkEvent(e, f)
		}
	}
}

func (c *claimCheck) fileNamed(channelName, path string) *file {
	for _, ch := range c.node.truth.channels {
		if ch.name() == channelName {
			return ch.file(path)
		}
	}
	return nil
}

func (c *claimCheck) checkEvent(e actors.Event, f *file) {
	n := c.node
	held := n.check.held(f)
	if e.Kind == actors.FileExported {
		c.checkExported(f, e.Version, e.Detail, "in an event")
	}
	// The store may have moved on: to a later version, to the other side of a fork, or by finding damage.
	if e.Kind == actors.FileWhole && held.version() == e.Version && !held.Complete() && len(f.signed[e.Version]) == 1 && !n.rotten {
		n.fail("%s says in an event that version %d of %s is whole, but it is not", n.name, e.Version, f)
	}
}

func (c *claimCheck) checkExported(f *file, version uint64, at, where string) {
	n := c.node
	n.events["claim checked"]++
	if at != filepath.Join(n.exports[f.channel], f.path) {
		n.fail("%s says %s that it exported %s to %s", n.name, where, f, at)
	} else if data := n.check.copyOf(f); data == nil {
		n.fail("%s says %s that version %d of %s is exported, but it is missing", n.name, where, version, f)
	} else if !contains(f.signed[version], data) {
		n.fail("%s says %s that version %d of %s is exported, but the folder has other bytes", n.name, where, version, f)
	}
}

// ask lists the node's channels and files, as a user would. An answer that
// took time may be out of date, and is not judged.
func (c *claimCheck) ask() {
	n := c.node
	n.Run(0)
	asked := n.Now()
	channels, _ := n.host.Channels(n.ctx) // an error claims nothing
	files, _ := n.host.Files(n.ctx, "")
	if !n.Now().Equal(asked) {
		return
	}
	for _, ch := range n.truth.channels {
		i := slices.IndexFunc(channels, func(said actors.Channel) bool { return said.Ticket == ch.ticket })
		if i >= 0 && channels[i].Complete {
			c.checkComplete(ch, channels[i].To != "")
		}
	}
	for _, said := range files {
		if f := c.fileNamed(said.Channel, said.Path); f != nil {
			c.checkFile(said, f)
		} else {
			n.fail("%s lists %s/%s, which no user put there", n.name, said.Channel, said.Path)
		}
	}
}

func (c *claimCheck) checkComplete(ch *channel, exports bool) {
	n := c.node
	n.events["claim checked"]++
	for _, f := range ch.files {
		held := n.check.held(f)
		switch {
		case held.data != nil && !c.whole(held):
			n.fail("%s says that %s is complete, but %s is not whole", n.name, ch.name(), f.path)
		case exports && held.Latest != nil && !same(n.check.copyOf(f), held.data):
			n.fail("%s says that %s is complete, but %s is missing or old in the folder", n.name, ch.name(), f.path)
		}
	}
}

func (c *claimCheck) checkFile(said actors.File, f *file) {
	n := c.node
	held := n.check.held(f)
	if said.Version != held.version() || said.Complete && !c.whole(held) {
		n.fail("%s lists version %d of %s (whole: %t), but holds %d bytes of version %d", n.name, said.Version, f, said.Complete, held.HaveBytes, held.version())
	}
	if said.Exported != "" {
		c.checkExported(f, said.Version, said.Exported, "in its list of files")
	}
}

// whole goes by the chunks that the store has, not by its record of the file.
func (c *claimCheck) whole(held heldFile) bool {
	defer c.node.beginCheck()()
	holding, err := c.node.disk.Holding(held.Latest.Content.Tag())
	return err == nil && holding.Have.All()
}
