package web

import (
	"embed"
	"io"
	"net/http"
	"path"

	qr "github.com/piglig/go-qr"

	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/httpjson"
)

//go:embed page
var pageFiles embed.FS

// pagePolicy lets only the page's own scripts run. It requires Trusted Types, so that no string becomes markup.
const pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// pageTypes does not come from the system, whose table may call a script plain text.
var pageTypes = map[string]string{".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

// pageRoutes are only for the page, and may change. The page's files need no token, since
// they say nothing of the node, and must load before a token can be typed in.
func (s *Server) pageRoutes(node *control.Local) []control.Route {
	routes := []control.Route{
		{Pattern: "GET /{$}", Access: control.Anyone, Handler: pageFile("page/index.html")},
		{Pattern: "GET /page/session", Access: control.Reader, Handler: s.session(node)},
		{Pattern: "POST /page/qr", Access: control.Reader, Handler: http.HandlerFunc(qrCode)},
	}
	entries, _ := pageFiles.ReadDir("page") // it is embedded
	for _, entry := range entries {
		routes = append(routes, control.Route{Pattern: "GET /page/" + entry.Name(), Access: control.Anyone, Handler: pageFile("page/" + entry.Name())})
	}
	return routes
}

func pageFile(name string) http.HandlerFunc {
	content, _ := pageFiles.ReadFile(name) // it is embedded
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Security-Policy", pagePolicy)
		w.Header().Set("Content-Type", pageTypes[path.Ext(name)]+"; charset=utf-8")
		_, _ = w.Write(content) // the client has gone
	}
}

// A session is what the page needs to know beside the API.
type session struct {
	Owner      bool          `json:"owner"`
	GuestToken control.Token `json:"guest_token"` // for links, which cannot carry a header
	MaxUpload  int64         `json:"max_upload"`
	OtherURLs  []string      `json:"other_urls"`
	Story      []string      `json:"story"` // null unless this is the demo
}

func (s *Server) session(node *control.Local) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := visitorOf(r)
		answer := session{v.owner, control.Token(guestToken(r)), node.Config.MaxUpload, s.otherURLs(), nil}
		if s.Story != nil {
			answer.Story = s.Story()
		}
		httpjson.Send(w, http.StatusOK, answer)
	}
}

// maxQRText is well over the longest ticket.
const maxQRText = 2048

// qrCode answers with the rows of a code, # for dark. The text is in the body, since it may hold a token.
func qrCode(w http.ResponseWriter, r *http.Request) {
	text, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxQRText))
	var code *qr.QrCode
	if err == nil {
		code, err = qr.EncodeText(string(text), qr.Medium)
	}
	if err != nil {
		httpjson.Refuse(w, http.StatusBadRequest, "cannot make a QR code: "+err.Error())
		return
	}
	rows := make([]string, code.Size())
	for y := range rows {
		row := make([]byte, code.Size())
		for x := range row {
			row[x] = ' '
			if code.Module(x, y) {
				row[x] = '#'
			}
		}
		rows[y] = string(row)
	}
	httpjson.Send(w, http.StatusOK, rows)
}
