package control

import (
	"cmp"
	"context"
	"net/http"
	"strconv"

	"github.com/passby-net/passby/actors"
)

// Encounters implements Node.
func (c *Client) Encounters(ctx context.Context, limit int) ([]actors.Encounter, error) {
	return get[[]actors.Encounter](ctx, c, "encounters?limit="+strconv.Itoa(max(limit, 0)))
}

func encounterList(node Node) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		limit, err := strconv.Atoi(cmp.Or(r.URL.Query().Get("limit"), "0"))
		if err != nil || limit < 0 {
			send(w, http.StatusBadRequest, problem{"limit is not a whole number; leave it out for all", http.StatusBadRequest})
			return
		}
		encounters, err := node.Encounters(r.Context(), limit)
		reply(w, encounters, err)
	}
}
