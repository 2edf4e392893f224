package compat

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/passby-net/passby/actors"
)

// After an upgrade the old node runs on until it is restarted, and a script may keep an old program.
func TestCommandsWorkWithANodeOfTheOtherRelease(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ cli, daemon age }{{released, today}, {today, released}} {
		t.Run(fmt.Sprintf("%s commands, %s node", c.cli, c.daemon), func(t *testing.T) {
			t.Parallel()
			pair := newChain(t, []age{c.daemon, c.cli})
			n, neighbor := pair[0], pair[1]
			n.cli = c.cli
			n.run()
			neighbor.run()
			equal(t, "running", n.status().Running, true)
			events := n.start(c.cli, "events", "--json")
			events.awaitOutput("Listening")

			usePublishing(t, n)
			useSharing(t, n, neighbor)
			useSubscribing(t, n, neighbor)
			useTrust(t, n, neighbor)

			events.awaitOutput(`"path":"theirs"`)
			events.stop()
			wantIn(t, n.do("neighbors", "--ping", "--json"), neighbor.status().ID)
			wantIn(t, n.do("doctor", "--listen", "30s"), "All is well")
			found := ask[actors.Verified](n, "verify")
			equal(t, "verify finds files, and no damage", found.Files > 0 && found.DamagedChunks == 0, true)
			n.stop()
		})
	}
}

func wantIn(t *testing.T, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Errorf("want %q in:\n%s", part, text)
	}
}

func usePublishing(t *testing.T, n *node) {
	source := newFolder(t, map[string]int{"a": 300_000, "b": 10})
	equal(t, "added", n.publish("own", source, "--channel-title", "First", "--unlisted").Added, 2)
	equal(t, "cat gives the file", n.do("cat", "own", "a") == string(must(os.ReadFile(source.path("a")))), true)
	_, err := n.try("cat", "own", "nothing")
	wantIn(t, fmt.Sprint(err), "not found")

	n.do("publish", "own", "--channel-title", "Second")
	about := n.channel("own").About
	equal(t, "retitled, and still unlisted", about.Title == "Second" && about.Unlisted, true)
	n.do("publish", "own", "--unlisted=false")
	about = n.channel("own").About
	equal(t, "listed, and still titled", about.Title == "Second" && !about.Unlisted, true)

	equal(t, "unchanged", n.publish("own", source, "--watch").Unchanged, 2)
	source.write("a", 0, 10)
	source.remove("b")
	await(t, func() string {
		if got := fmt.Sprint(n.versions("own")); got != "map[a:2]" {
			return "the watch has published " + got
		}
		return ""
	})
	n.do("publish", "own", "--unwatch")
	equal(t, "folders watched", len(n.channel("own").Watching), 0)
}

func useSharing(t *testing.T, n, neighbor *node) {
	source := newFolder(t, map[string]int{"shared": 5000})
	share := n.start(n.cli, "share", source.dir, "--channel", "shared")
	share.awaitOutput("passby1")
	neighbor.do("get", n.channel("shared").Ticket.String(), neighbor.out)
	equal(t, "what was shared", source.difference(neighbor.out), "")
	share.stop()
}

func useSubscribing(t *testing.T, n, neighbor *node) {
	source := newFolder(t, map[string]int{"theirs": 200_000})
	ticket, once := neighbor.publish("news", source).Ticket.String(), t.TempDir()
	n.do("get", ticket, once)
	equal(t, "what get wrote", source.difference(once), "")

	n.do("subscribe", ticket, "--to", n.out, "--priority", "5")
	source.write("later", 0, 100)
	neighbor.publish("news", source)
	n.awaitCopy("news", source)
	equal(t, "priority", n.channel("news").Priority, 5)
	n.do("unsubscribe", ticket)
	equal(t, "files after unsubscribing", strings.Contains(n.do("ls"), "theirs"), false)
}

func useTrust(t *testing.T, n, authority *node) {
	statements := filepath.Join(t.TempDir(), "statements.pem")
	authority.do("trust", "certify", n.key(), "--name", "north")
	authority.do("trust", "export", statements)
	n.do("trust", "add", authority.key())
	n.do("trust", "import", statements)
	wantIn(t, n.do("trust", "list"), "north")
	n.do("trust", "remove", authority.key())
	equal(t, "authorities", strings.TrimSpace(n.do("trust", "--json")), "[]")
}
