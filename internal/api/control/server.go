package control

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/passby-net/passby/internal/base/connlimit"
	"github.com/passby-net/passby/internal/base/httpjson"
)

const (
	// shutdownTime is how long requests get to report that the node has closed.
	shutdownTime = 500 * time.Millisecond
	// maxConnections leaves file descriptors for the store.
	maxConnections = 256
)

// onSocket marks the context of a request from the socket, whose sender is the home's owner.
type onSocket struct{}

// A server answers on a home's socket. The methods of a nil server do nothing.
type server struct {
	folder   string
	listener *net.UnixListener
	http     http.Server
}

// serve needs nodeLock to be held, so a socket that it finds is a dead node's.
func serve(folder string, node *Local) (*server, error) {
	mux := http.NewServeMux()
	for _, route := range Routes(node) {
		mux.Handle(route.Pattern, route.Handler)
	}
	s, routes := &server{folder: folder}, httpjson.Complete(mux)
	s.http.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set(revisionHeader, revision)
		routes.ServeHTTP(w, r)
	})
	s.http.BaseContext = func(net.Listener) context.Context { return context.WithValue(context.Background(), onSocket{}, true) }
	err := atSocket(folder, func(path string) (err error) {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		if s.listener, err = net.ListenUnix("unix", &net.UnixAddr{Name: path, Net: "unix"}); err != nil {
			return err
		}
		s.listener.SetUnlinkOnClose(false) // path may be a temporary link
		_ = os.Chmod(path, 0o600)          // not every system supports this, and the folder's mode is what keeps others out
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("cannot make the control socket: %w; choose a --home on a local disk", err)
	}
	go func() { _ = connlimit.Serve(&s.http, s.listener, maxConnections) }() // Serve retries temporary errors, and ends when the listener closes
	return s, nil
}

func (s *server) stopListening() {
	if s != nil {
		_ = s.listener.Close()
		_ = atSocket(s.folder, os.Remove) // a socket that is left behind is harmless
	}
}

func (s *server) close() {
	if s != nil {
		ctx, cancel := context.WithTimeout(context.Background(), shutdownTime)
		defer cancel()
		_ = s.http.Shutdown(ctx) // Close cuts off whoever is left
		_ = s.http.Close()
	}
}
