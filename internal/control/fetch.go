package control

import (
	"context"
	"encoding/json"
	"net/http"
	"time"

	"github.com/passby-net/passby/actors"
)

// fetchRoute is on the socket alone: a node requests only what its own user asks for.
const fetchRoute = "POST /v1/fetch"

// A fetchLine is a download's progress. The last has Ended set.
type fetchLine struct {
	actors.Fetched
	Ended   bool     `json:"ended,omitempty"`
	Problem *problem `json:"problem,omitempty"`
}

// Download implements Node.
func (l *Local) Download(ctx context.Context, o actors.FetchOptions, progress func(actors.Fetched)) (actors.Fetched, error) {
	d, err := l.Fetch(ctx, o)
	if err != nil {
		return actors.Fetched{}, err
	}
	for tick := time.Tick(progressInterval); ; {
		select {
		case <-d.Done():
			return d.Progress()
		case <-tick:
			state, _ := d.Progress()
			progress(state)
		}
	}
}

func (l *Local) serveFetch(w http.ResponseWriter, r *http.Request) {
	o, ok := read[actors.FetchOptions](w, r)
	if !ok {
		return
	}
	lines, flush := startLines(w)
	state, err := l.Download(r.Context(), o, func(state actors.Fetched) {
		_ = lines.Encode(fetchLine{Fetched: state})
		flush()
	})
	last := fetchLine{Fetched: state, Ended: true}
	if err != nil {
		last.Problem = problemOf(err)
	}
	_ = lines.Encode(last)
}

// Download implements Node.
func (c *Client) Download(ctx context.Context, o actors.FetchOptions, progress func(actors.Fetched)) (state actors.Fetched, err error) {
	err = request(ctx, c, http.MethodPost, "fetch", o, func(response *http.Response) error {
		for lines := json.NewDecoder(response.Body); ; progress(state) {
			var line fetchLine
			if lines.Decode(&line) != nil {
				return broken(ctx)
			}
			if state = line.Fetched; line.Problem != nil {
				return line.Problem
			} else if line.Ended {
				return nil
			}
		}
	})
	if state.Complete { // it was only staying for others
		err = nil
	}
	return state, err
}
