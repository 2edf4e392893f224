package httpclient

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/netip"
	"net/url"
	"slices"
	"syscall"
)

// ErrPrivate ends a trip that a public host has pointed inward.
var ErrPrivate = errors.New("a public host may not point this node at a private address")

// special are the ranges beyond netip's own that do not lead to the Internet,
// or that carry an IPv4 address inside.
var special = []netip.Prefix{
	netip.MustParsePrefix("0.0.0.0/8"), netip.MustParsePrefix("100.64.0.0/10"), netip.MustParsePrefix("192.0.0.0/24"),
	netip.MustParsePrefix("198.18.0.0/15"), netip.MustParsePrefix("240.0.0.0/4"),
	netip.MustParsePrefix("2001::/32"), netip.MustParsePrefix("2002::/16"),
}

var (
	nat64    = netip.MustParsePrefix("64:ff9b::/96")
	globalV6 = netip.MustParsePrefix("2000::/3")
)

// IsPrivate reports whether an address does not lead to the Internet.
func IsPrivate(address netip.AddrPort) bool {
	ip := address.Addr().Unmap().WithZone("")
	if nat64.Contains(ip) {
		ip = netip.AddrFrom4([4]byte(ip.AsSlice()[12:]))
	}
	return !ip.IsGlobalUnicast() || ip.IsPrivate() || ip.Is6() && !globalV6.Contains(ip) ||
		slices.ContainsFunc(special, func(p netip.Prefix) bool { return p.Contains(ip) })
}

// A Client makes requests. Its transports share no connection, so a connection
// to a private address never serves a public trip.
type Client struct {
	private       func(netip.AddrPort) bool
	proxy         func(*http.Request) (*url.URL, error)
	open, guarded *http.Transport
}

// New returns a Client that tells addresses apart by private.
func New(private func(netip.AddrPort) bool, proxy func(*http.Request) (*url.URL, error)) *Client {
	// Control sees each address just before it is dialled, whatever DNS said earlier.
	guard := &net.Dialer{Control: func(_, address string, _ syscall.RawConn) error {
		if to, err := netip.ParseAddrPort(address); err != nil || private(to) {
			return ErrPrivate
		}
		return nil
	}}
	return &Client{
		private: private, proxy: proxy,
		open:    &http.Transport{Proxy: proxy, IdleConnTimeout: stallTime},
		guarded: &http.Transport{DialContext: guard.DialContext, ForceAttemptHTTP2: true, IdleConnTimeout: stallTime},
	}
}

// Close drops the idle connections.
func (n *Client) Close() {
	n.open.CloseIdleConnections()
	n.guarded.CloseIdleConnections()
}

// A Trip is one request with its redirects. Once a public host has had a say in
// where the trip goes, it reaches only public addresses.
type Trip struct {
	*Client
	Public      bool
	FirstPublic bool // Public, as it was after the first answer
}

// RoundTrip implements http.RoundTripper.
func (t *Trip) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Response == nil {
		defer func() { t.FirstPublic = t.Public }()
	}
	if err := Check(r.URL); err != nil {
		return nil, err
	}
	proxy, err := t.proxy(r)
	switch {
	case err != nil:
		return nil, err
	case proxy != nil:
		private := t.looksPrivate(r)
		if private && t.Public {
			return nil, ErrPrivate
		}
		t.Public = !private
		return t.open.RoundTrip(r)
	case t.Public:
		return t.guarded.RoundTrip(r)
	}
	return t.open.RoundTrip(r.WithContext(httptrace.WithClientTrace(r.Context(), &httptrace.ClientTrace{
		GotConn: func(c httptrace.GotConnInfo) {
			to, err := netip.ParseAddrPort(c.Conn.RemoteAddr().String())
			t.Public = err != nil || !t.private(to)
		},
	})))
}

// looksPrivate is all that can be checked when a proxy does the dialling. A name
// that is unknown here is left to the proxy.
func (t *Trip) looksPrivate(r *http.Request) bool {
	addresses, _ := net.DefaultResolver.LookupNetIP(r.Context(), "ip", r.URL.Hostname())
	return slices.ContainsFunc(addresses, func(ip netip.Addr) bool { return t.private(netip.AddrPortFrom(ip, 0)) })
}

// Check says why u cannot be fetched, without repeating it.
func Check(u *url.URL) error {
	if u.Scheme != "http" && u.Scheme != "https" {
		return fmt.Errorf("only http and https are fetched, not %.20q", u.Scheme+":")
	}
	if u.Hostname() == "" {
		return errors.New("the address has no host")
	}
	return nil
}
