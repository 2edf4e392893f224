package browser

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/api/web"
	"github.com/passby-net/passby/messages"
)

// newAir returns the settings of nodes that hear each other on loopback, with some loss.
func newAir(t *testing.T) config.Config {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(t, err)
	c := config.Default()
	c.Radios = []string{fmt.Sprintf("udp:lo:%d", conn.LocalAddr().(*net.UDPAddr).Port)}
	c.Fault, c.ChunkSize, c.MaxUpload, c.HTTPNames = "loss=0.1,rate=40Mbit/s", 16<<10, 100_000, []string{"node.test"}
	check(t, conn.Close())
	return c
}

func newNeighbor(t *testing.T, air config.Config) *actors.Node {
	return start(t, actors.Options{Config: &air})
}

func start(t *testing.T, o actors.Options) *actors.Node {
	node, err := actors.Start(o)
	check(t, err)
	t.Cleanup(func() { _ = node.Close() })
	return node
}

func put(t *testing.T, node *actors.Node, channel, path string, content []byte) messages.Ticket {
	ticket, err := node.Put(t.Context(), channel, path, bytes.NewReader(content), int64(len(content)), actors.Details{})
	check(t, err)
	return ticket
}

// A site is a node that serves its page.
type site struct {
	*control.Local
	server *web.Server
	token  control.Token
}

func newSite(t *testing.T, air config.Config) site {
	home := control.Home{Dir: t.TempDir(), Config: air}
	node, err := home.Run(t.Context())
	check(t, err)
	t.Cleanup(func() { _ = node.Close() })
	s := site{Local: node.(*control.Local)}
	s.server, err = web.Listen("0")
	check(t, err)
	t.Cleanup(func() { _ = s.server.Close() })
	check(t, s.server.Serve(s.Local, slog.New(slog.DiscardHandler)))
	s.token, err = home.Token()
	check(t, err)
	return s
}

// withOtherURLs returns the address of a proxy through which the site seems to listen
// on a network too, since tests stay on loopback.
func (s site) withOtherURLs(t *testing.T, urls ...string) string {
	target, err := url.Parse(s.server.URL())
	check(t, err)
	list, err := json.Marshal(urls)
	check(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorLog = log.New(io.Discard, "", 0) // the page hangs up when it is left
	proxy.ModifyResponse = func(r *http.Response) error {
		if r.Request.URL.Path != "/page/session" {
			return nil
		}
		text, err := io.ReadAll(r.Body)
		err = errors.Join(err, r.Body.Close())
		r.Body = io.NopCloser(strings.NewReader(strings.Replace(string(text), `"other_urls":null`, `"other_urls":`+string(list), 1)))
		r.Header.Del("Content-Length")
		return err
	}
	server := httptest.NewServer(proxy)
	t.Cleanup(func() { server.CloseClientConnections(); server.Close() })
	return server.URL
}

func noise(size int) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content) // it never fails
	return content
}

// silence is two seconds of WAV: 8,000 samples of one byte a second.
func silence() []byte {
	const samples = 16000
	wav := binary.LittleEndian.AppendUint32([]byte("RIFF"), 36+samples)
	wav = append(wav, "WAVEfmt \x10\x00\x00\x00\x01\x00\x01\x00\x40\x1f\x00\x00\x40\x1f\x00\x00\x01\x00\x08\x00data"...)
	return append(binary.LittleEndian.AppendUint32(wav, samples), bytes.Repeat([]byte{128}, samples)...)
}
