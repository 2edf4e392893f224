package control

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// atSocket calls use with the path of the socket that belongs to folder. Windows
// has neither modes nor links for everyone, so sockets lie in the user's profile,
// whose path is short and whose access list keeps others out.
func atSocket(folder string, use func(path string) error) error {
	profile, err := os.UserCacheDir()
	if err != nil {
		return err
	}
	sockets := filepath.Join(profile, "passby-sockets")
	if err := os.MkdirAll(sockets, 0o700); err != nil {
		return err
	}
	if resolved, err := filepath.EvalSymlinks(folder); err == nil {
		folder = resolved
	}
	sum := sha256.Sum256([]byte(strings.ToLower(folder)))
	return use(filepath.Join(sockets, fmt.Sprintf("%x.sock", sum[:8])))
}
