//go:build unix

package control

import (
	"errors"
	"os"
	"path/filepath"
)

const (
	socketName = "node.sock"
	// maxSocketPath is the least that any system allows: macOS's 104 bytes, less the final zero.
	maxSocketPath = 103
)

// atSocket calls use with a path to the socket in folder that is short enough
// for an address. The path lasts only as long as the call.
func atSocket(folder string, use func(path string) error) error {
	if path := filepath.Join(folder, socketName); len(path) <= maxSocketPath {
		return use(path)
	}
	parent := os.TempDir()
	if len(parent) > maxSocketPath-len("/passby4294967295/c/"+socketName) {
		parent = "/tmp"
	}
	short, err := os.MkdirTemp(parent, "passby")
	if err != nil {
		return err
	}
	link := filepath.Join(short, "c")
	if err = os.Symlink(folder, link); err == nil {
		err = use(filepath.Join(link, socketName))
	}
	return errors.Join(err, os.RemoveAll(short))
}
