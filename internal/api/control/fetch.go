package control

import (
	"context"
	"encoding/json"
	"net/http"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/httpjson"
)

// A fetchLine is one line of a download's progress. The last line also has Result, or the fields of a problem.
type fetchLine struct {
	actors.Fetched
	Result *actors.Fetched `json:"result,omitempty"`
	*httpjson.Problem
}

// Download implements Node.
func (l *Local) Download(ctx context.Context, o actors.FetchOptions, progress func(actors.Fetched)) (actors.Fetched, error) {
	d, err := l.Fetch(ctx, o)
	if err != nil {
		return actors.Fetched{}, err
	}
	return followDownload(d, progress)
}

func followDownload(d *actors.Download, progress func(actors.Fetched)) (actors.Fetched, error) {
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
	var d *actors.Download
	err := checkDiskPath(r.Context(), "to", o.To)
	if err == nil {
		d, err = l.Fetch(r.Context(), o)
	}
	if err != nil {
		fail(w, err)
		return
	}
	lines, flush := startLines(w)
	state, err := followDownload(d, func(state actors.Fetched) {
		_ = lines.Encode(fetchLine{Fetched: state})
		flush()
	})
	last := fetchLine{Fetched: state, Result: &state}
	if err != nil {
		last.Result, last.Problem = nil, (*httpjson.Problem)(problemOf(err))
	}
	_ = lines.Encode(last)
}

// Download implements Node.
func (c *Client) Download(ctx context.Context, o actors.FetchOptions, progress func(actors.Fetched)) (state actors.Fetched, err error) {
	err = request(ctx, c, http.MethodPost, "downloads/fetch", o, func(response *http.Response) error {
		for lines := json.NewDecoder(response.Body); ; {
			var line fetchLine
			if lines.Decode(&line) != nil {
				return errStopped
			}
			state = line.Fetched
			if line.Problem != nil {
				return (*problem)(line.Problem)
			}
			if line.Result != nil {
				return nil
			}
			progress(state)
		}
	})
	if state.Complete { // the file is whole, and the download was only serving other members
		err = nil
	}
	return state, err
}
