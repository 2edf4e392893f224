package chaos

import (
	"os"
	"path/filepath"

	"github.com/passby-net/passby/storage"
)

// A backup is a copy of a publisher's home, with how far its user had got.
type backup struct {
	disk     *storage.Faulty // ended, so each CutPower returns a copy
	channels map[*channel]progress
	states   map[*file]int // how many states each file had had
}

// backUpOrRestore stops the node, and takes a backup of its home. The second time, it restores that backup.
func (n *node) backUpOrRestore() {
	if n.restored {
		return
	}
	n.stop()
	defer n.beginCheck()()
	n.must(n.disk.Flush())
	n.check.store()
	if n.backup == nil {
		n.backUp()
	} else {
		n.restore()
	}
}

func (n *node) backUp() {
	n.noteFault("backup", "")
	n.backup = &backup{disk: n.disk, channels: map[*channel]progress{}, states: map[*file]int{}}
	for _, ch := range n.published() {
		n.backup.channels[ch] = ch.progress
		for _, f := range ch.files {
			if !f.unsure {
				n.backup.states[f] = len(f.states)
			}
		}
	}
	n.reopen(n.disk)
}

func (n *node) restore() {
	n.noteFault("restored backup", "")
	for _, ch := range n.published() {
		ch.forgetSigned(n.disk.Store)
	}
	n.must(n.disk.Close())
	n.reopen(n.backup.disk)
	n.restored, n.check = true, newNodeCheck(n)
	for _, ch := range n.published() {
		then := n.backup.channels[ch]
		ch.setBack = ch.made
		ch.progress = progress{made: then.made, watched: then.watched, behind: ch.behind || then.behind}
		for _, f := range ch.files {
			f.setBack = len(f.states) != n.backup.states[f] || n.check.held(f).version() < ch.forgotten[f.key]
			f.lost = f.setBack
		}
	}
	// The export folders went with the old home, and the user subscribes again.
	clear(n.follows)
	if n.drive != nil {
		n.drive.repair()
	}
	for ch, folder := range n.exports {
		for _, f := range ch.files {
			n.must(ignoreMissing(os.Remove(filepath.Join(folder, f.path))))
		}
	}
}
