package control

import (
	"cmp"
	"context"
	"strconv"

	"github.com/passby-net/passby/actors"
)

// Encounters implements Node.
func (c *Client) Encounters(ctx context.Context, limit int) ([]actors.Encounter, error) {
	return get[[]actors.Encounter](ctx, c, "encounters?limit="+strconv.Itoa(max(limit, 0)))
}

func (l *Local) encounters(ctx context.Context, limit string) ([]actors.Encounter, error) {
	most, err := strconv.Atoi(cmp.Or(limit, "0"))
	if err != nil || most < 0 {
		return nil, malformed("limit is not a whole number; leave it out for all")
	}
	return l.Encounters(ctx, most)
}
