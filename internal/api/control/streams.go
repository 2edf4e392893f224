package control

import (
	"encoding/json"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/passby-net/passby/internal/base/httpjson"
	"github.com/passby-net/passby/internal/base/plaintext"
)

const progressInterval = 100 * time.Millisecond

// startLines begins an answer of one JSON value a line. Callers may ignore failed
// writes, since the request's context ends when the client goes.
func startLines(w http.ResponseWriter) (lines *json.Encoder, flush func()) {
	w.Header().Set("Content-Type", "application/x-ndjson")
	flush = func() { _ = http.NewResponseController(w).Flush() }
	flush()
	return json.NewEncoder(plaintext.Escaper{W: w}), flush
}

// workStream serves long work as lines of progress, and then a line with the result.
func workStream[In, Out any](do func(r *http.Request, in In, progress func(int, int64)) (Out, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		in, ok := read[In](w, r)
		if !ok {
			return
		}
		// The work only stores its progress, and this goroutine writes it, so that a stalled client cannot hold up the node.
		var files, bytes atomic.Int64
		done := make(chan workLine[Out], 1)
		go func() {
			out, err := do(r, in, func(f int, b int64) { files.Store(int64(f)); bytes.Store(b) })
			if err != nil {
				done <- workLine[Out]{Problem: (*httpjson.Problem)(problemOf(err))}
				return
			}
			done <- workLine[Out]{Result: &out}
		}()
		tick := time.Tick(progressInterval)
		next := func() (line workLine[Out]) {
			select {
			case line = <-done:
			case <-tick:
			}
			line.Files, line.Bytes = int(files.Load()), bytes.Load()
			return line
		}
		// The HTTP status is not sent until there is progress, so that a call that is refused gets an error status.
		line := next()
		for line == (workLine[Out]{}) {
			line = next()
		}
		if line.Problem != nil && line.Files == 0 && line.Bytes == 0 {
			httpjson.Send(w, line.Status, line.Problem)
			return
		}
		for lines, flush := startLines(w); ; line = next() {
			_ = lines.Encode(line)
			if line.Result != nil || line.Problem != nil {
				return
			}
			flush()
		}
	}
}
