// Package web is a node's HTTP server on TCP: where it listens, whom it answers,
// and the live page. The API's routes are in internal/api/control, and the feeds in
// internal/feeds/podcast.
package web

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/connlimit"
	"github.com/passby-net/passby/internal/base/httpjson"
	"github.com/passby-net/passby/internal/feeds/podcast"
)

const (
	// maxConnections leaves file descriptors for the store. More take the places of stalled clients.
	maxConnections = 256
	// There is no limit on writing, since a player that is paused reads nothing.
	readTime, idleTime = 10 * time.Second, time.Minute
	maxHeader          = 64 << 10
)

// A Server has its address from the start, and answers once it is given a node.
type Server struct {
	// Story, if set before Serve, gives the demo's lines for the top of the page.
	Story func() []string

	host     string // as it was given
	address  netip.AddrPort
	listener net.Listener
	http     http.Server
}

// Listen binds an address. A bare port or :PORT means loopback, and port 0 means any free port.
func Listen(address string) (*Server, error) {
	if port := strings.TrimPrefix(address, ":"); !strings.Contains(port, ":") {
		address = "127.0.0.1:" + port
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot serve HTTP: %w; give --http another address", err)
	}
	bound := listener.Addr().(*net.TCPAddr).AddrPort()
	return &Server{
		host: hostOf(address), address: netip.AddrPortFrom(bound.Addr().Unmap(), bound.Port()),
		listener: listener,
	}, nil
}

// URL returns the server's address as seen from this machine, without a final slash.
func (s *Server) URL() string {
	if s.address.Addr().IsUnspecified() {
		return s.urlAt(netip.MustParseAddr("127.0.0.1"))
	}
	return s.urlAt(s.address.Addr())
}

func (s *Server) urlAt(host netip.Addr) string {
	return "http://" + netip.AddrPortFrom(host, s.address.Port()).String()
}

// Link returns an address that opens the page with a token. The token is in the fragment, which no server or proxy sees.
func Link(url string, token control.Token) string { return url + "/#token=" + string(token) }

// Loopback reports whether only this machine can reach the server.
func (s *Server) Loopback() bool { return s.address.Addr().IsLoopback() }

// otherURLs returns the addresses at which other devices may reach the server now.
func (s *Server) otherURLs() (urls []string) {
	if s.Loopback() {
		return nil
	}
	if !s.address.Addr().IsUnspecified() {
		return []string{s.URL()}
	}
	addresses, _ := net.InterfaceAddrs() // without them, there is only less to suggest
	for _, a := range addresses {
		if p, err := netip.ParsePrefix(a.String()); err == nil && p.Addr().Is4() && !p.Addr().IsLoopback() {
			urls = append(urls, s.urlAt(p.Addr()))
		}
	}
	return urls
}

// Serve answers in the background until Close.
func (s *Server) Serve(node *control.Local, log *slog.Logger) error {
	home := control.Home{Dir: node.Dir}
	if _, err := home.Token(); err != nil {
		return err
	}
	g := newGuard(s, node.Config.HTTPNames, home.Token, log)
	mux := http.NewServeMux()
	routes := slices.Concat(control.Routes(node), s.pageRoutes(node))
	for pattern, handler := range podcast.Routes(node.Node, guestToken) {
		routes = append(routes, control.Route{Pattern: pattern, Access: control.Guest, Handler: handler})
	}
	for _, route := range routes {
		mux.Handle(route.Pattern, g.admit(route.Access, route.Handler))
	}
	s.http.Handler = g.checkSite(httpjson.Complete(mux))
	s.http.ReadHeaderTimeout, s.http.IdleTimeout, s.http.MaxHeaderBytes = readTime, idleTime, maxHeader
	s.http.ErrorLog = slog.NewLogLogger(log.Handler(), slog.LevelWarn)
	go func() { _ = connlimit.Serve(&s.http, s.listener, maxConnections) }() // Serve retries temporary errors, and ends when the listener closes
	return nil
}

// Close cuts off every visitor.
func (s *Server) Close() error {
	err := s.http.Close()
	if closeErr := s.listener.Close(); !errors.Is(closeErr, net.ErrClosed) {
		err = errors.Join(err, closeErr)
	}
	return err
}
