package chaos

import (
	"os"
	"path/filepath"

	"github.com/passby-net/passby/internal/sim/world"
)

// A drive holds a node's export folders, and may be unplugged or full.
type drive struct {
	*world.Drive
	node       *node
	mountPoint string
}

func newDrive(n *node) *drive {
	mountPoint := filepath.Join(n.dir, "drives", n.name)
	d, err := n.host.NewDrive(mountPoint)
	n.must(err)
	return &drive{d, n, mountPoint}
}

// toggle breaks the drive in one way, or repairs it.
func (d *drive) toggle() {
	n := d.node
	n.claims.checkEvents()
	switch {
	case d.Unplugged() || d.Full:
		d.repair()
		n.tell("%s: the drive is back", n.name)
	case n.chance(0.6):
		n.must(d.Unplug())
		n.note("unplugged drive", n, "", nil)
	default:
		d.Full = true
		n.note("full drive", n, "", nil)
	}
}

func (d *drive) repair() {
	d.checkMountPoint()
	d.Full = false
	d.node.must(d.Plug())
}

func (d *drive) checkMountPoint() {
	if !d.Unplugged() {
		return
	}
	written, err := os.ReadDir(d.mountPoint)
	if len(written) > 0 || err != nil {
		d.node.fail("%s changed the bare mount point of its drive: %v (%v)", d.node.name, written, err)
	}
}
