package system

import (
	"encoding/json"
	"html"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/passby-net/passby/actors"
)

// Escape sequences in their 7-bit and 8-bit forms, a forged line, and characters that reorder or hide.
const (
	invisible = "\u202e\u2066\u2028\u200b"
	tricks    = "\x1b[2J\x1b]0;x\a\u009b2J\x7f\r\nforged\t" + invisible + "<script>"
)

var rawTrick = regexp.MustCompile("[\x00-\x08\x0b-\x1f\x7f-\u009f" + invisible + "]|(?m:^forged)")

func TestAnotherNodesNamesStayText(t *testing.T) {
	t.Parallel()
	const mark, channel = "mark", "mark" + invisible
	source, n, radio, folder := newNode(t), newNode(t), newRadio(t), t.TempDir()
	name := mark + tricks
	n.must(os.WriteFile(filepath.Join(folder, name), []byte("theirs"), 0o666))
	var ticket string
	for _, channel := range []string{channel + "2", channel} {
		ticket = ask[actors.Published](source, "publish", channel, folder, "--title", name, "--description", name, "--episode", name,
			"--channel-title", name, "--channel-description", name).Ticket.String()
	}
	expectText := func(what, text string) {
		t.Helper()
		if trick := rawTrick.FindString(text); trick != "" || !utf8.ValidString(text) || !strings.Contains(text, mark) {
			t.Errorf("%s lacks the name, or has %q in it: %q", what, trick, text)
		}
	}
	start := func(args ...string) (*exec.Cmd, *node) {
		words, output := n.words(args...), &node{TB: t, log: filepath.Join(t.TempDir(), "output")}
		cmd := exec.CommandContext(t.Context(), words[0], words[1:]...)
		file, err := os.Create(output.log)
		cmd.Stdout, cmd.Stderr = file, file
		n.must(err)
		n.must(cmd.Start())
		n.must(file.Close())
		return cmd, output
	}
	check := func(args ...string) {
		t.Helper()
		cmd, output := start(args...)
		_ = cmd.Wait() // refusals quote names too
		expectText(strings.Join(args, " "), output.logged())
	}

	n.run(radio, "--http", "0", "--log-level", "debug", "--log-format", "json")
	var listeners []*node
	for _, args := range [][]string{{"events"}, {"events", "--json"}} {
		cmd, output := start(args...)
		t.Cleanup(func() { _ = cmd.Wait() }) // the context has killed it
		output.awaitLog("Listening")
		listeners = append(listeners, output)
	}
	source.run(radio)
	n.must(os.Mkdir(n.out, 0o777))
	n.must(os.WriteFile(filepath.Join(n.out, name), []byte("mine, which makes for a warning"), 0o666))
	check("get", ticket, n.out)
	n.await("both channels are heard of", func() bool { return len(ask[[]json.RawMessage](n, "channels")) == 2 })
	for _, format := range []string{"--json=false", "--json"} {
		for _, args := range [][]string{{"ls"}, {"channels"}, {"subscribe", ticket}, {"get", ticket, n.out}, {"cat", ticket, name + "?"}} {
			if args[0] != "cat" || format != "--json" {
				check(append(args, format)...)
			}
		}
	}
	for _, listener := range append(listeners, n) {
		listener.awaitLog(mark)
		expectText("a log", listener.logged())
	}

	server := regexp.MustCompile(`http://[\d.:]+`).FindString(n.logged())
	for _, path := range []string{"/feeds.opml", "/feeds/" + url.PathEscape(channel) + ".xml", "/v1/files", "/v1/channels", "/v1/listings"} {
		response, err := http.Get(server + path)
		n.must(err)
		body, err := io.ReadAll(response.Body)
		n.must(err)
		n.must(response.Body.Close())
		text := string(body)
		if strings.HasPrefix(path, "/feeds") { // as a player sees it
			text = strings.ReplaceAll(html.UnescapeString(text), "\nforged", "")
		}
		expectText(path, text)
		if strings.Contains(text, "<script>") && strings.HasPrefix(path, "/feeds") {
			t.Errorf("%s has markup in it: %q", path, text)
		}
	}

	n.stop()
	check("unsubscribe", channel)
	n.must(os.Remove(n.log))
	n.subscribe(ticket)
	n.run(radio, "--log-level", "debug")
	n.awaitLog(mark)
	expectText("the log as text", n.logged())
}
