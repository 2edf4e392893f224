package control

import (
	"context"
	"debug/buildinfo"
	"fmt"
	"net"

	"golang.org/x/sys/unix"

	"github.com/passby-net/passby/internal/base/connlimit"
)

const commandPath = "github.com/passby-net/passby/cmd/passby"

// peerIsPassby reports whether a request came over the socket from the passby program.
func peerIsPassby(ctx context.Context) bool {
	conn, ok := connlimit.Conn(ctx).(*net.UnixConn)
	if !ok {
		return false
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return false
	}
	var peer *unix.Ucred
	if raw.Control(func(fd uintptr) { peer, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED) }) != nil || err != nil {
		return false
	}
	program, err := buildinfo.ReadFile(fmt.Sprintf("/proc/%d/exe", peer.Pid))
	return err == nil && program.Path == commandPath
}
