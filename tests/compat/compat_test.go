// Package compat holds today's code to what has been released.
//
// On Linux it builds the released commit from git history, and runs that program
// beside today's: they trade files, use each other's nodes, and hand over homes.
// Everywhere, it checks the exported names, and opens the homes in testdata. Each
// of those is named after its store's format, and is never written again.
package compat

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/messages"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestAHomeOfFormat1OpensWhole(t *testing.T) {
	home, ctx := t.TempDir(), t.Context()
	must(0, os.CopyFS(home, os.DirFS("testdata/1")))
	must(0, os.Chmod(filepath.Join(home, "key.pem"), 0o600)) // Git does not keep that
	ticket := must(messages.ParseTicket(string(must(os.ReadFile(filepath.Join(home, "ticket"))))))

	c, _, err := config.Load(home, nil)
	equal(t, "the settings", must(c, err).BeaconInterval == 2*time.Second && c.Quota == 1e9 && strings.Join(c.Radios, " ") == "udp:lo:7447,mtu=250", true)
	c.Radios = nil
	node := must(actors.Start(actors.Options{Home: home, Config: &c}))
	defer func() { must(0, node.Close()) }()
	equal(t, "the key", must(node.PublicKey()), ticket.Publisher)

	found := must(node.Verify(ctx))
	equal(t, "rebuilt", found.Rebuilt, "")
	equal(t, "files and damaged chunks", [...]int{found.Files, found.DamagedChunks}, [...]int{3, 0})
	channels := must(node.Channels(ctx))
	if len(channels) != 2 {
		t.Fatalf("got %+v", channels)
	}
	own, followed := channels[0], channels[1]
	equal(t, "its own channel", own.Ticket == ticket && own.Own && own.Complete && own.About.Title == "Maps", true)
	equal(t, "the one it follows", followed.Name == "news" && followed.Keep == 3 && strings.Join(followed.Include, " ") == "*.txt", true)

	files := must(node.Files(ctx, "maps"))
	if len(files) != 3 {
		t.Fatalf("got %+v", files)
	}
	for i, want := range []struct {
		path    string
		version uint64
		data    string
	}{{"empty", 1, ""}, {"north/é.txt", 2, "second\n"}, {"tiles", 1, strings.Repeat("tile\n", 1000)}} {
		equal(t, "path", files[i].Path, want.path)
		equal(t, "version", files[i].Version, want.version)
		equal(t, "title", files[i].Details.Title, "North")
		equal(t, "bytes", string(must(io.ReadAll(must(node.Open(ctx, "maps", want.path))))), want.data)
	}

	must(node.Put(ctx, "maps", "gone", bytes.NewReader(nil), 0, actors.Details{}))
	equal(t, "the version after a tombstone", must(node.Files(ctx, "maps"))[1].Version, 3)
}
