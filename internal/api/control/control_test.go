package control

import (
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/base/advice"
)

// pair returns a node without radios, and a client of it.
func pair(t *testing.T) (local, client Node) {
	home := Home{Dir: t.TempDir(), Config: config.Default()}
	home.Config.Radios = nil
	open := func() Node {
		node, err := home.Run(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = node.Close() })
		return node
	}
	local, client = open(), open()
	if _, ok := client.(*Client); !ok {
		t.Fatalf("a second Run gives a %T", client)
	}
	return local, client
}

func TestErrorsKeepTheirKindAcrossTheSocket(t *testing.T) {
	local, client := pair(t)
	_, want := local.Copy(t.Context(), io.Discard, "maps", "a")
	_, got := client.Copy(t.Context(), io.Discard, "maps", "a")
	if !errors.Is(got, actors.ErrNotFound) || got.Error() != advice.ForCommandLine(want.Error()) || !strings.Contains(got.Error(), "`passby channels`") {
		t.Errorf("got %v, want %v", got, want)
	}
	events := client.Events(t.Context())
	if err := local.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := client.Channels(t.Context()); !errors.Is(err, actors.ErrClosed) {
		t.Errorf("after the node has stopped: %v", err)
	}
	if e, open := <-events; open {
		t.Errorf("after the node has stopped: %v", e)
	}
}

func TestARefusalOfLongWorkHasItsOwnStatus(t *testing.T) {
	_, client := pair(t)
	_, published := client.Publish(t.Context(), "maps", "relative", actors.PublishOptions{})
	_, fetched := client.Download(t.Context(), actors.FetchOptions{URL: "http://127.0.0.1:1/a", To: "relative", Group: "secret"}, nil)
	for _, err := range []error{published, fetched} {
		if p, ok := errors.AsType[*problem](err); !ok || p.Status != http.StatusBadRequest || !strings.Contains(p.Text, "absolute") {
			t.Errorf("got %#v", err)
		}
	}
}

func TestProgressAndEventsCrossTheSocket(t *testing.T) {
	_, client := pair(t)
	path := filepath.Join(t.TempDir(), "a")
	if err := os.WriteFile(path, []byte("hello"), 0o600); err != nil {
		t.Fatal(err)
	}
	events := client.Events(t.Context())
	var read int64
	done, err := client.Publish(t.Context(), "maps", path, actors.PublishOptions{Progress: func(_ int, bytes int64) { read = bytes }})
	if err != nil || done.Added != 1 || read != 5 {
		t.Fatalf("%+v after %d bytes: %v", done, read, err)
	}
	if e := <-events; e.Kind != actors.FileWhole || e.Path != "a" || e.Size != 5 {
		t.Errorf("the first event is %+v", e)
	}
}
