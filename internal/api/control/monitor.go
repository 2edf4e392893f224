package control

import (
	"context"
	"fmt"
	"net/http"
	"net/http/pprof"
	"time"

	"github.com/passby-net/passby/internal/base/httpjson"
)

// healthTime is how long a healthy node may take to answer.
const healthTime = 5 * time.Second

func (l *Local) monitorRoutes() []Route {
	profiles := SocketOnly
	if l.Config.Pprof {
		profiles = Owner
	}
	return []Route{
		{"GET /healthz", Anyone, http.HandlerFunc(l.health)},
		{"GET /metrics", Guest, l.Metrics},
		{"GET /debug/pprof/", profiles, http.HandlerFunc(pprof.Index)},
		{"GET /debug/pprof/profile", profiles, http.HandlerFunc(pprof.Profile)},
		{"GET /debug/pprof/trace", profiles, http.HandlerFunc(pprof.Trace)},
	}
}

// health checks that the actors answer, and reveals nothing of their answer. A radio that
// is down does not count, since devices come and go and a restart would not help.
func (l *Local) health(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), healthTime)
	defer cancel()
	if _, err := l.Channels(ctx); err != nil {
		httpjson.Refuse(w, http.StatusServiceUnavailable, fmt.Sprintf("the node's actors do not answer: %v; see its log", err))
		return
	}
	httpjson.Send(w, http.StatusOK, map[string]bool{"healthy": true})
}
