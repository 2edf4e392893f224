package podcast

import (
	"fmt"
	"io"
	"mime"
	"net/http"
	"path"
	"time"

	"github.com/passby-net/passby/internal/base/httpjson"
)

func (v visit) file() error {
	ch, err := v.find(v.r.PathValue("channel"))
	if err != nil {
		return err
	}
	f, content, err := v.node.OpenWhole(v.r.Context(), ch.Ticket.String(), v.r.PathValue("path"))
	if err != nil {
		return err
	}
	kind, disposition := mediaTypeOf(f), "inline"
	switch {
	case kind == "text/plain":
		kind += "; charset=utf-8"
	case isInert(kind): // a browser's own player asks for the file again, and is refused if it has no origin
		v.w.Header().Set("Content-Security-Policy", "sandbox allow-same-origin; default-src 'none'; media-src 'self'")
	default:
		kind, disposition = unknownType, "attachment"
	}
	header := v.w.Header()
	header.Set("Content-Type", kind)
	header.Set("Content-Disposition", mime.FormatMediaType(disposition, map[string]string{"filename": path.Base(f.Path)}))
	// The ETag must be that of these bytes, or a player would join parts of two versions.
	header.Set("ETag", fmt.Sprintf(`"%x-%d-%d-%x"`, uint64(ch.Ticket.Channel().Tag()), f.Version, f.Size, f.Modified.UnixNano()))
	v.serve(content)
	return nil
}

func (v visit) serve(content io.ReadSeeker) {
	w := &refusals{ResponseWriter: v.w}
	http.ServeContent(w, v.r, "", time.Time{}, content)
	if w.status != 0 {
		v.w.Header().Del("Content-Disposition")
		httpjson.Refuse(v.w, w.status, http.StatusText(w.status)+": check the request's Range and If- headers, or leave them out")
	}
}

// refusals holds back the error answers of http.ServeContent, so that they can be sent as JSON.
type refusals struct {
	http.ResponseWriter
	status int
}

func (w *refusals) WriteHeader(status int) {
	if status >= http.StatusBadRequest {
		w.status = status
		return
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *refusals) Write(p []byte) (int, error) {
	if w.status != 0 {
		return len(p), nil
	}
	return w.ResponseWriter.Write(p)
}
