package web

import (
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/passby-net/passby/internal/base/httpjson"
)

// hostOf returns the name or address in HOST or HOST:PORT, in the form that is compared.
func hostOf(address string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: strings.TrimSpace(address)}).Hostname()), ".")
}

func isLoopback(host string) bool {
	address, _ := netip.ParseAddr(host) // a name gives the zero address, which is not loopback
	return host == "localhost" || address.IsLoopback()
}

// namesOf lists the names that a server answers to, beside localhost and addresses.
func namesOf(s *Server, setting []string) (names []string) {
	for _, name := range setting {
		name = hostOf(name)
		if name != "" {
			names = append(names, name)
		}
	}
	if machine, err := os.Hostname(); err == nil && !s.Loopback() {
		short, _, _ := strings.Cut(hostOf(machine), ".")
		names = append(names, hostOf(machine), short, short+".local")
	}
	return append(names, s.host)
}

// checkSite keeps out other sites' pages. The Host check stops DNS rebinding, and the
// Origin check stops cross-site requests.
func (g *guard) checkSite(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// The page and the feeds loosen these headers for their own answers.
		w.Header().Set("Content-Security-Policy", "sandbox; default-src 'none'")
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
		w.Header().Set("Referrer-Policy", "same-origin") // no-referrer would make the page's own Origin null
		if r.Host == "" {                                // HTTP/1.0
			r.Host = fmt.Sprint(r.Context().Value(http.LocalAddrContextKey))
		}
		switch origin := r.Header.Get("Origin"); {
		case !g.answersTo(hostOf(r.Host)):
			g.refuse(w, r, http.StatusMisdirectedRequest, fmt.Sprintf("this node does not answer to the Host %q; use its address, or add the name to the http_names setting", r.Host))
		case origin != "" && !strings.EqualFold(origin, "http://"+r.Host) && !strings.EqualFold(origin, "https://"+r.Host):
			g.refuse(w, r, http.StatusForbidden, fmt.Sprintf("the Origin %q is another site than %q; only the node's own page may call it from a browser", origin, r.Host))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func (g *guard) answersTo(host string) bool {
	_, notAddress := netip.ParseAddr(host)
	return isLoopback(host) || slices.Contains(g.names, host) || !g.loopback && notAddress == nil
}

// isLocal reports whether a request comes from this machine, and not through a proxy on it.
func (g *guard) isLocal(r *http.Request) bool {
	return g.loopback && isLoopback(hostOf(r.Host)) &&
		!slices.ContainsFunc([]string{"Forwarded", "X-Forwarded-For", "X-Real-Ip", "Via"}, func(name string) bool { return r.Header.Get(name) != "" })
}

func (g *guard) refuse(w http.ResponseWriter, r *http.Request, status int, text string) {
	g.log.Debug("refused an HTTP request", "status", status, "from", r.RemoteAddr, "method", r.Method, "path", r.URL.Path)
	httpjson.Refuse(w, status, text)
}
