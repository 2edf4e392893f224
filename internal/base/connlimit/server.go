// Package connlimit bounds an HTTP server's connections without letting stalled clients
// keep others out. A plain limit makes newcomers wait behind clients that may never
// leave. Here a newcomer takes the place of a client that keeps the server waiting:
// one that sends no request, stops in the middle of one, or does not read its answer.
// While there is room nobody is cut off, so a paused player can go on at any time.
package connlimit

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
)

type connKey struct{}

// Serve is server.Serve with at most limit connections. It wraps the server's Handler,
// and sets its ConnContext and ConnState.
func Serve(server *http.Server, from net.Listener, limit int) error {
	next := server.Handler
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength != 0 {
			c := connOf(r.Context())
			c.update(func(s *state) { s.bodyPending = true })
			r = r.WithContext(r.Context()) // a copy, since net/http looks at the type of its own request's body
			r.Body = body{r.Body, c}
		}
		next.ServeHTTP(w, r)
	})
	server.ConnContext = func(ctx context.Context, c net.Conn) context.Context { return context.WithValue(ctx, connKey{}, c) }
	server.ConnState = func(c net.Conn, now http.ConnState) {
		c.(*conn).update(func(s *state) { *s = state{active: now == http.StateActive} })
	}
	return server.Serve(newListener(from, limit))
}

// connOf returns nil for a request that did not come through Serve.
func connOf(ctx context.Context) *conn {
	c, _ := ctx.Value(connKey{}).(*conn)
	return c
}

// Conn returns the connection of a request's context, or nil.
func Conn(ctx context.Context) net.Conn {
	if c := connOf(ctx); c != nil {
		return c.Conn
	}
	return nil
}

// Endless marks the answer to r as a stream that never ends by itself. Its client may
// be gone unnoticed while there is nothing to send, so it may be cut off like a stalled one.
func Endless(r *http.Request) {
	if c := connOf(r.Context()); c != nil {
		c.update(func(s *state) { s.endless = true })
	}
}

// Holds says that the handler of r keeps so many bytes in memory until its answer is sent.
// It is needed only for an answer that is written in small pieces.
func Holds(r *http.Request, bytes int) {
	if c := connOf(r.Context()); c != nil {
		c.update(func(s *state) { s.held = bytes })
	}
}

// A body tells its connection when the whole request has come.
type body struct {
	io.ReadCloser
	conn *conn
}

func (b body) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if errors.Is(err, io.EOF) {
		b.conn.update(func(s *state) { s.bodyPending = false })
	}
	return n, err
}
