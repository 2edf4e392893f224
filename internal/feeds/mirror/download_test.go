package mirror

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
)

// cut sends the start of text, and then drops the connection.
func cut(text string, sent int, etag string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Range") != "" {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		w.Header().Set("ETag", etag)
		w.Header().Set("Content-Length", fmt.Sprint(len(text)))
		fmt.Fprint(w, text[:sent])
	}
}

func TestDownloadsResumeOnlyTheSameBytes(t *testing.T) {
	first, second := strings.Repeat("first ", 1000), strings.Repeat("other ", 1000)
	strong := `"` + digest(first) + `"`
	for name, c := range map[string]struct {
		etag  string
		later http.HandlerFunc
		want  string
		bytes int64
	}{
		"unchanged":    {strong, content(first), first, 2000},
		"changed":      {strong, content(second), second, 6000},
		"a weak ETag":  {"W/" + strong, content(second), second, 6000},
		"no ranges":    {strong, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, second) }, second, 6000},
		"no If-Range":  {strong, func(w http.ResponseWriter, r *http.Request) { r.Header.Del("If-Range"); content(second)(w, r) }, second, 6000},
		"made shorter": {strong, func(w http.ResponseWriter, r *http.Request) { r.Header.Del("If-Range"); content("short")(w, r) }, "short", 5},
		"compressed": {strong, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Encoding", "gzip")
			packed := gzip.NewWriter(w)
			fmt.Fprint(packed, second)
			_ = packed.Close()
		}, second, 6000},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.on("/a", cut(first, 4000, c.etag))
			r.offer("a|A|1|/a")
			r.add(0)
			r.holds(nil)
			r.start()
			r.on("/a", c.later)
			if done := r.refresh(); done.Bytes != c.bytes {
				t.Errorf("got %+v, want %d bytes", done, c.bytes)
			}
			r.holds(map[string]string{"01-a.mp3": c.want})
			if _, err := os.Stat(r.partialDir("show")); err == nil {
				t.Error("the partial download is left")
			}
		})
	}
}

func TestADownloadThatBreaksOffResumesAtOnce(t *testing.T) {
	r := newRig(t)
	text := strings.Repeat("sound ", 1000)
	r.on("/a", func(w http.ResponseWriter, request *http.Request) {
		r.on("/a", content(text))
		cut(text, 4000, `"`+digest(text)+`"`)(w, request)
	})
	r.offer("a|A|1|/a")
	if done := r.add(0); done.Bytes != 6000 || len(done.Failed) > 0 {
		t.Errorf("got %+v", done)
	}
	r.holds(map[string]string{"01-a.mp3": text})
}

func TestCompressedBytesAreNeverPublished(t *testing.T) {
	r := newRig(t)
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	fmt.Fprint(packer, "sound")
	_ = packer.Close()
	for path, c := range map[string]struct{ encoding, body string }{
		"/a": {"X-Gzip", packed.String()}, "/b": {"br", "packed"}, "/c": {"gzip, gzip", packed.String()}, "/d": {"UTF-8", "plain"},
	} {
		r.on(path, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Encoding", c.encoding)
			fmt.Fprint(w, c.body)
		})
	}
	r.offer("a|A|1|/a", "b|B|2|/b", "c|C|3|/c", "d|D|4|/d")
	if done := r.add(0); len(done.Failed) != 2 || !strings.Contains(done.Failed[1].Reason, `encoding "br"`) {
		t.Errorf("got %+v", done.Failed)
	}
	r.holds(map[string]string{"01-a.mp3": "sound", "04-d.mp3": "plain"})
}
