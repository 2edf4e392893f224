package compat

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/passby-net/passby/actors"
)

// upgrade gives a stopped home to today's program, which must say of it all that the release says.
func (n *node) upgrade() {
	n.t.Helper()
	questions := [][]string{{"key"}, {"token"}, {"config"}, {"channels"}, {"ls"}, {"trust"}, {"verify"}}
	var before []json.RawMessage
	for _, question := range questions {
		before = append(before, ask[json.RawMessage](n, question...))
	}
	n.cli, n.daemon = today, today
	for i, question := range questions {
		wantKept(n.t, question[0], before[i], ask[json.RawMessage](n, question...))
	}
}

// wantKept fails unless the JSON value after says all that before does. Objects may have gained fields.
func wantKept(t *testing.T, path string, before, after json.RawMessage) {
	t.Helper()
	var oldObject, newObject map[string]json.RawMessage
	var oldList, newList []json.RawMessage
	switch {
	case json.Unmarshal(before, &oldObject) == nil && json.Unmarshal(after, &newObject) == nil && oldObject != nil:
		for name, value := range oldObject {
			wantKept(t, path+"."+name, value, newObject[name])
		}
	case json.Unmarshal(before, &oldList) == nil && json.Unmarshal(after, &newList) == nil && len(oldList) == len(newList):
		for i := range oldList {
			wantKept(t, fmt.Sprint(path, ".", i), oldList[i], newList[i])
		}
	case string(before) != string(after):
		t.Errorf("%s was %s, and is now %s", path, before, after)
	}
}

func TestAReleasedPublisherGoesOnAfterAnUpgrade(t *testing.T) {
	t.Parallel()
	pair := newChain(t, []age{released, released})
	publisher, subscriber := pair[0], pair[1]
	watched, byHand := newMixedFolder(t), newFolder(t, map[string]int{"a": 10, "b": 2 << 20, "c": 30})
	publisher.run()
	publisher.publish("notes", byHand, "--unlisted", "--title", "A note")
	ticket := publisher.publish("maps", watched, "--watch", "--channel-title", "Maps").Ticket.String()
	subscriber.do("subscribe", ticket, "--to", subscriber.out)
	subscriber.run()
	subscriber.awaitCopy("maps", watched)
	want := publisher.versions("maps")
	learned := subscriber.status().Counters.CertificatesLearned
	publisher.stop()

	publisher.upgrade()
	t.Log("The watch goes on, and signs only a new file and the seal that lists it.")
	watched.write("while stopped", 0, 10)
	want["while stopped"] = 1
	publisher.run()
	subscriber.awaitCopy("maps", watched)
	equal(t, "versions", fmt.Sprint(publisher.versions("maps")), fmt.Sprint(want))
	equal(t, "certificates learned", subscriber.status().Counters.CertificatesLearned-learned, 2)
	watched.edit()
	subscriber.awaitCopy("maps", watched)

	t.Log("The store still knows which folder published what, so a file that goes from it is deleted.")
	p := publisher.publish("notes", byHand)
	equal(t, "added, changed, deleted and unchanged", [...]int{p.Added, p.Changed, p.Deleted, p.Unchanged}, [...]int{0, 0, 0, 3})
	byHand.write("b", 0, 10)
	byHand.remove("c")
	publisher.publish("notes", byHand)
	equal(t, "versions", fmt.Sprint(publisher.versions("notes")), "map[a:1 b:2]")
	equal(t, "still unlisted", publisher.channel("notes").About.Unlisted, true)
	publisher.stop()
	subscriber.stop()
}

func TestAReleasedSubscriberGoesOnAfterAnUpgrade(t *testing.T) {
	t.Parallel()
	const slowSize = 24 * chunk
	radio := newRadio(t)
	publisher, subscriber, source := newNode(t, released, radio), newNode(t, released, radio), newMixedFolder(t)
	subscriber.do("subscribe", publisher.publish("maps", source).Ticket.String(), "--to", subscriber.out, "--exclude", "*.tmp", "--priority", "7")
	publisher.run()
	subscriber.run()
	subscriber.awaitCopy("maps", source)
	publisher.stop()
	exported := inodes(subscriber.out)

	t.Log("The release is killed in the middle of a transfer.")
	source.write("slow", 0, slowSize)
	publisher.publish("maps", source)
	publisher.run("--radio", radio+",rate=300kB/s")
	held := func() int64 {
		files := ask[[]actors.File](subscriber, "ls", "maps")
		if i := slices.IndexFunc(files, func(f actors.File) bool { return f.Path == "slow" }); i >= 0 {
			return files[i].HaveBytes
		}
		return 0
	}
	await(t, func() string {
		if held() < 4*chunk {
			return "the transfer has not begun"
		}
		return ""
	})
	publisher.process.stop()
	subscriber.do("verify") // which flushes the store
	check(t, subscriber.process.cmd.Process.Kill())
	_ = subscriber.process.cmd.Wait() // it says that it was killed
	kept := held()
	if kept < 4*chunk || kept == slowSize {
		t.Fatalf("the release left %d of %d bytes, which is no unfinished transfer", kept, slowSize)
	}

	subscriber.upgrade()
	t.Log("Today's program fetches only the rest, and writes only that file.")
	publisher.run()
	subscriber.run()
	subscriber.awaitCopy("maps", source)
	c := subscriber.status().Counters
	equal(t, "chunks fetched", c.ChunksVerified, (slowSize-kept)/chunk)
	equal(t, "files exported", c.FilesExported, 1)
	source.remove("slow")
	publisher.publish("maps", source)
	subscriber.awaitCopy("maps", source)
	equal(t, "the files that the release exported", inodes(subscriber.out), exported)

	t.Log("It knows those files for its own, so it replaces and deletes them.")
	source.edit()
	publisher.publish("maps", source)
	subscriber.awaitCopy("maps", source)
	subscriber.stop()
}

func TestAUsersEditInAReleasedExportOutlivesAnUpgrade(t *testing.T) {
	t.Parallel()
	pair := newChain(t, []age{released, released})
	publisher, subscriber, source := pair[0], pair[1], newFolder(t, map[string]int{"report.txt": 100})
	subscriber.do("subscribe", publisher.publish("maps", source).Ticket.String(), "--to", subscriber.out)
	publisher.run()
	subscriber.run()
	subscriber.awaitCopy("maps", source)
	mine, aside := filepath.Join(subscriber.out, "report.txt"), filepath.Join(subscriber.out, "report.passby.txt")
	check(t, os.WriteFile(mine, []byte("mine"), 0o600))
	updateIsSetAside := func() {
		source.write("report.txt", 0, 100)
		publisher.publish("maps", source)
		await(t, func() string {
			if got, _ := os.ReadFile(aside); !slices.Equal(got, must(os.ReadFile(source.path("report.txt")))) {
				return "the new version is not in " + aside
			}
			return ""
		})
		equal(t, "the user's file", string(must(os.ReadFile(mine))), "mine")
	}
	updateIsSetAside()
	subscriber.stop()

	subscriber.upgrade()
	subscriber.run()
	updateIsSetAside()
	subscriber.stop()
	equal(t, "files in the export", len(must(os.ReadDir(subscriber.out))), 2)
}

func TestReleasedTrustAndSettingsGoOnAfterAnUpgrade(t *testing.T) {
	t.Parallel()
	radio := newRadio(t)
	authority, sink := newNode(t, released), newNode(t, released, radio)
	sensors := map[string]*node{"north": newNode(t, released, radio), "south": newNode(t, released, radio)}
	handOver := func() {
		statements := filepath.Join(t.TempDir(), "statements.pem")
		authority.do("trust", "export", statements)
		sink.do("trust", "import", statements)
	}
	readings := map[string]*folder{}
	for _, name := range slices.Sorted(maps.Keys(sensors)) {
		readings[name] = newFolder(t, map[string]int{name + ".csv": 2000})
		sensors[name].publish("readings", readings[name])
		sensors[name].run()
	}
	arrives := func(name string) {
		t.Helper()
		await(t, func() string { return readings[name].difference(filepath.Join(sink.out, name)) })
	}
	authority.do("trust", "certify", sensors["north"].key(), "--name", "north", "--valid-for", "90d")
	sink.do("trust", "add", authority.key())
	check(t, os.WriteFile(filepath.Join(sink.home, "config.yaml"), []byte(sink.do("config", "--example")+"\nquota: 1GB\nbeacon_interval: 500ms\n"), 0o600))
	handOver()
	sink.do("subscribe", "--all", "readings", "--to", sink.out)
	sink.run()
	arrives("north")
	sink.stop()

	authority.upgrade()
	sink.upgrade()
	wantIn(t, sink.do("config"), "500ms")
	sink.run()
	readings["north"].write("north.csv", 2000, 100)
	sensors["north"].publish("readings", readings["north"])
	arrives("north")
	if _, err := os.Stat(filepath.Join(sink.out, "south")); err == nil {
		t.Error("the sink follows a sensor that nobody has certified")
	}
	authority.do("trust", "certify", sensors["south"].key(), "--name", "south")
	handOver()
	arrives("south")
	sink.stop()
}
