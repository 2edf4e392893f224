package actors_test

import (
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func start(t *testing.T, o actors.Options) *actors.Node {
	n, err := actors.Start(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { check(n.Close()) })
	return n
}

func TestHomeOutlivesTheNode(t *testing.T) {
	home, source, ctx := t.TempDir(), filepath.Join(t.TempDir(), "a.txt"), t.Context()
	check(os.WriteFile(source, []byte("kept"), 0o666))
	first := start(t, actors.Options{Home: home})
	published, err := first.Publish(ctx, "c", source, actors.PublishOptions{Details: &actors.Details{Title: "A"}})
	check(err)
	if _, err := actors.Start(actors.Options{Home: home}); !errors.Is(err, storage.ErrLocked) {
		t.Errorf("a second node on the home: %v", err)
	}
	events := first.Events(ctx)
	check(first.Close())
	if _, err := first.Files(ctx, ""); !errors.Is(err, actors.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
	if e, open := <-events; open {
		t.Errorf("after Close: %+v", e)
	}

	second := start(t, actors.Options{Home: home})
	r, err := second.Open(ctx, published.Ticket.String(), "a.txt")
	check(err)
	data, err := io.ReadAll(r)
	check(err)
	files, err := second.Files(ctx, "c")
	check(err)
	if string(data) != "kept" || len(files) != 1 || files[0].Details.Title != "A" {
		t.Errorf("read %q of %+v", data, files)
	}
}

func TestPutMakesAVersionOnlyForAChange(t *testing.T) {
	n := start(t, actors.Options{})
	for _, step := range []struct {
		text, title string
		version     uint64
	}{{"a", "", 1}, {"a", "", 1}, {"b", "", 2}, {"b", "B", 3}, {"b", "B", 3}} {
		_, err := n.Put(t.Context(), "c", "f", strings.NewReader(step.text), 1, actors.Details{Title: step.title})
		check(err)
		if files, err := n.Files(t.Context(), "c"); err != nil || files[0].Version != step.version {
			t.Errorf("after %+v: %+v, %v", step, files, err)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	n, ctx := start(t, actors.Options{}), t.Context()
	put := func(channel, path string, size int64) error {
		_, err := n.Put(ctx, channel, path, strings.NewReader("abc"), size, actors.Details{})
		return err
	}
	subscribe := func(o actors.SubscribeOptions) error { return n.Subscribe(ctx, messages.Ticket{Name: "c"}, o) }
	bad := config.Default()
	bad.Radios, bad.BeaconGaps = nil, 0
	_, startErr := actors.Start(actors.Options{Config: &bad})
	for want, err := range map[string]error{
		"beacon_gaps":         startErr,
		"slash":               put("a/b", "f", 3),
		"authorities":         put("passby trust", "f", 3),
		"climbs":              put("c", "../f", 3),
		"own use":             put("c", messages.SealPath, 3),
		"[x":                  subscribe(actors.SubscribeOptions{Include: []string{"[x"}}),
		"latest":              subscribe(actors.SubscribeOptions{Order: "latest"}),
		"priority":            subscribe(actors.SubscribeOptions{Priority: 101}),
		"nowhere":             n.Unsubscribe(ctx, "nowhere"),
		"missing":             n.Delete(ctx, "c", "missing"),
		"trust the authority": n.Collect(ctx, "c", actors.SubscribeOptions{}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want it to name %q", err, want)
		}
	}
	if files, err := n.Files(ctx, ""); put("c", "short", 4) == nil || len(files) != 0 || err != nil {
		t.Errorf("left %+v, %v", files, err)
	}
}

func TestADamagedKeyIsNotBlamedOnTheStore(t *testing.T) {
	home, folder, ctx := t.TempDir(), t.TempDir(), t.Context()
	check(os.WriteFile(filepath.Join(folder, "a"), []byte("a"), 0o666))
	first := start(t, actors.Options{Home: home})
	_, err := first.Publish(ctx, "c", folder, actors.PublishOptions{Watch: true})
	check(errors.Join(err, first.Close()))
	check(os.WriteFile(filepath.Join(home, "key.pem"), []byte("spoiled"), 0o600))

	settings, warnings := config.Default(), make(lines, 8)
	settings.Radios = []string{"tcp-listen:127.0.0.1:27732"}
	n := start(t, actors.Options{Home: home, Config: &settings, Logger: slog.New(slog.NewTextHandler(warnings, &slog.HandlerOptions{Level: slog.LevelWarn}))})
	if line := <-warnings; !strings.Contains(line, "publishing is paused") || !strings.Contains(line, "key.pem") {
		t.Errorf("warned %q", line)
	}
	_, err = n.Channels(ctx) // the catalog has finished with the watcher's news
	check(err)
	if n.Counters().StoreErrors != 0 {
		t.Errorf("blamed the store: %q", <-warnings)
	}
}

type lines chan string

func (l lines) Write(p []byte) (int, error) {
	l <- string(p)
	return len(p), nil
}
