package web

import (
	"context"
	"log/slog"
	"net/http"
	"strings"

	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/httpjson"
)

// A guard decides who is answered. There are no cookies, so a browser never
// adds a token to another site's request of its own accord.
type guard struct {
	loopback bool
	names    []string
	token    func() (control.Token, error) // asked at each use, so that renewing takes effect at once
	log      *slog.Logger
}

func newGuard(s *Server, names []string, token func() (control.Token, error), log *slog.Logger) *guard {
	return &guard{s.Loopback(), namesOf(s, names), token, log}
}

// A visitor is what the guard has found out about a request's sender.
type visitor struct {
	local, owner bool
	guest        control.Token // empty unless one of the tokens was shown
}

type visitorKey struct{}

func visitorOf(r *http.Request) visitor {
	v, _ := r.Context().Value(visitorKey{}).(visitor)
	return v
}

// guestToken is what the links in a feed must carry for this request's sender, if anything.
func guestToken(r *http.Request) string {
	if v := visitorOf(r); !v.local {
		return string(v.guest)
	}
	return ""
}

func (v visitor) may(access control.Access) bool {
	switch access {
	case control.Owner:
		return v.owner
	case control.Reader:
		return v.owner || v.local
	case control.Guest:
		return v.guest != "" || v.local
	}
	return false
}

// shownToken returns the token in a request, and takes it out of the query.
func shownToken(r *http.Request) (text string, inURL, shown bool) {
	if query := r.URL.Query(); query.Has("token") {
		text, inURL, shown = query.Get("token"), true, true
		query.Del("token")
		r.URL.RawQuery = query.Encode()
	}
	if _, password, ok := r.BasicAuth(); ok {
		return password, false, true
	}
	if scheme, rest, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(rest), false, true
	}
	return text, inURL, shown
}

func (g *guard) admit(access control.Access, next http.Handler) http.Handler {
	if access == control.Anyone {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if access == control.SocketOnly {
			g.refuse(w, r, http.StatusForbidden, socketOnly(r))
			return
		}
		v := visitor{local: g.isLocal(r)}
		if text, inURL, shown := shownToken(r); shown {
			token, err := g.token()
			switch {
			case err != nil:
				g.log.Warn("cannot check a token", "error", err)
				httpjson.Refuse(w, http.StatusInternalServerError, "the node cannot read its own token; see its log")
				return
			case token.Is(text) && inURL:
				g.challenge(w, r, access, "only the guest token may be in an address, since addresses are logged; send this one as Authorization: Bearer")
				return
			case !token.Is(text) && !token.Guest().Is(text):
				g.challenge(w, r, access, "the token is wrong; `passby token` on the node prints the right one")
				return
			}
			v.owner, v.guest = token.Is(text), token.Guest()
		}
		switch {
		case v.may(access):
			next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), visitorKey{}, v)))
		case v.guest != "":
			g.refuse(w, r, http.StatusForbidden, "the guest token opens only feeds, files and metrics; `passby token` on the node prints the full one")
		case access == control.Guest:
			g.challenge(w, r, access, "this needs a token; add ?token= and what `passby token --guest` prints on the node, or give that as the password")
		default:
			g.challenge(w, r, access, "this needs the token; send Authorization: Bearer and what `passby token` prints on the node")
		}
	})
}

func socketOnly(r *http.Request) string {
	if strings.HasPrefix(r.URL.Path, "/debug/pprof/") {
		return "profiles are served only on the control socket, unless the node runs with --pprof"
	}
	return "this route names a path or an address for the node to open, so it is served only on the control socket; use the passby command on the node"
}

// challenge refuses a request for lack of a token. Only routes for players ask for a password,
// since on the API's routes a browser would show its prompt over the page.
func (g *guard) challenge(w http.ResponseWriter, r *http.Request, access control.Access, text string) {
	scheme := "Bearer"
	if access == control.Guest {
		scheme = "Basic"
	}
	w.Header().Set("WWW-Authenticate", scheme+` realm="passby"`)
	g.refuse(w, r, http.StatusUnauthorized, text)
}
