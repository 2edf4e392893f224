package system

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/control"
)

var kills = flag.Int("kills", 4, "rounds of kill -9")

// A sum stands for a file's bytes. The zero sum stands for no file.
type sum [sha256.Size]byte

// A changingFolder is a published folder that keeps changing.
type changingFolder struct {
	testing.TB
	dir     string
	random  *rand.ChaCha8
	paths   int
	largest int
	now     map[string]sum
	ever    map[sum]string   // the path of every version
	allowed map[string][]sum // the version last acknowledged, and those tried since
}

func newChangingFolder(t testing.TB, paths, largest int) *changingFolder {
	return &changingFolder{t, t.TempDir(), rand.NewChaCha8([32]byte{byte(rand.Int())}), paths, largest, map[string]sum{}, map[sum]string{}, map[string][]sum{}}
}

// change adds, replaces or deletes one file, but never the last.
func (s *changingFolder) change() {
	name := fmt.Sprint("f", rand.N(s.paths))
	if s.allowed[name] == nil {
		s.allowed[name] = []sum{{}}
	}
	var err error
	if _, there := s.now[name]; there && len(s.now) > 1 && rand.N(4) == 0 {
		delete(s.now, name)
		err = os.Remove(filepath.Join(s.dir, name))
	} else {
		data := make([]byte, 16+rand.N(s.largest>>(4*rand.N(3))))
		_, _ = s.random.Read(data) // never fails
		s.now[name] = sha256.Sum256(data)
		s.ever[s.now[name]] = name
		err = os.WriteFile(filepath.Join(s.dir, name), data, 0o666)
	}
	s.allowed[name] = append(s.allowed[name], s.now[name])
	if err != nil {
		s.Fatal(err)
	}
}

func (s *changingFolder) acknowledged() {
	for name := range s.allowed {
		s.allowed[name] = []sum{s.now[name]}
	}
}

// expectIn checks that a publisher's store has lost nothing that it acknowledged.
func (s *changingFolder) expectIn(n *node) {
	store, err := control.Home{Dir: n.home, Config: config.Default()}.Open(s.Context())
	n.must(err)
	defer func() { n.must(store.Close()) }()
	for _, name := range slices.Sorted(maps.Keys(s.allowed)) {
		var data bytes.Buffer
		var got sum
		if _, err := store.Copy(s.Context(), &data, "c", name); !errors.Is(err, actors.ErrNotFound) {
			n.must(err)
			got = sha256.Sum256(data.Bytes())
		}
		if !slices.Contains(s.allowed[name], got) {
			s.Fatalf("the publisher has lost %s: it holds %x, and not one of %x", name, got, s.allowed[name])
		}
	}
}

// expectOnlyWholeIn checks that each file shown in an export is a version of that file.
func (s *changingFolder) expectOnlyWholeIn(n *node) {
	entries, err := os.ReadDir(n.out)
	n.must(err)
	for _, e := range entries {
		data, err := os.ReadFile(filepath.Join(n.out, e.Name()))
		if strings.HasPrefix(e.Name(), ".") || errors.Is(err, fs.ErrNotExist) {
			continue
		}
		n.must(err)
		if s.ever[sha256.Sum256(data)] != e.Name() {
			s.Fatalf("the %d bytes exported as %s were never published so", len(data), e.Name())
		}
	}
}

func (n *node) expectClean() {
	n.Helper()
	if v := ask[actors.Verified](n, "verify"); v.DamagedChunks > 0 || v.Rebuilt != "" {
		n.Fatalf("%+v", v)
	}
}

// In each round files change, and a node, both, or a publish that has the store to itself is killed.
func TestKillsLoseNothing(t *testing.T) {
	t.Parallel()
	files, source, receiver, radio := newChangingFolder(t, 16, 4*MB), newNode(t), newNode(t), newRadio(t)+",rate=10MB/s"
	files.change()
	start := time.Now()
	receiver.subscribe(source.publish(files.dir))
	files.acknowledged()
	window, cutShort, unfinished := 2*time.Since(start), 0, 0
	runBoth := func() {
		for _, n := range []*node{source, receiver} {
			if n.process == nil {
				n.run(radio, "--reclaim-after", "1s", "--fault", "loss=0.05")
			}
		}
	}
	catchUp := func() {
		runBoth()
		source.publish(files.dir)
		files.acknowledged()
		receiver.await("it has caught up", func() bool { return receiver.channel().Complete && receiver.differences(files.dir) == "" })
	}
	round := 0
	for ; round < *kills || cutShort == 0 || unfinished == 0; round++ { // kills that interrupt nothing show nothing
		if round > *kills+40 {
			t.Fatalf("%d kills cut a publish short, and %d came before the receiver had caught up", cutShort, unfinished)
		}
		if round >= *kills {
			window /= 2
		}
		runBoth()
		killed := [][]*node{{source}, {receiver}, {source, receiver}, {source}}[round%4]
		alone := round%4 == 3
		if alone {
			source.stop()
		}
		for range 1 + rand.N(8) {
			files.change()
		}
		words := source.words("publish", "c", files.dir)
		publish := exec.Command(words[0], words[1:]...)
		source.must(publish.Start())
		time.Sleep(rand.N(window))
		for _, n := range killed {
			n.kill()
		}
		if alone {
			_ = publish.Process.Kill() // it may have ended already
		}
		// The window follows the machine's speed, so that about half of the kills cut a publish short.
		if publish.Wait() == nil {
			files.acknowledged()
			if round%4 != 1 {
				window -= window / 8
			}
		} else {
			cutShort, window = cutShort+1, window+window/8
		}
		files.expectOnlyWholeIn(receiver)
		if receiver.differences(files.dir) != "" {
			unfinished++
		}
		if round/4%2 == 1 { // a node meets what the kill left, and not a command
			runBoth()
		}
		for _, n := range killed {
			n.expectClean()
		}
		files.expectIn(source)
		if round%10 == 9 {
			catchUp()
		}
	}
	catchUp()
	t.Logf("of %d rounds, %d cut a publish short, and %d came before the receiver had caught up", round, cutShort, unfinished)
}
