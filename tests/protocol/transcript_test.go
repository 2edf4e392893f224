package protocol

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
)

// A transcript records a scene's frames, to be compared with a file in testdata.
type transcript struct {
	*scene
	text   strings.Builder
	blocks []sentBlock
}

type sentBlock struct {
	*messages.Block
	from *world.Host
}

// record starts a transcript, which opens with what a reader should notice.
// It leaves out frames that hold only beacons and probes; encounter.txt shows those.
func (s *scene) record(notice string) *transcript {
	tr := &transcript{scene: s}
	for line := range strings.Lines(notice) {
		tr.note(strings.TrimSpace(line))
	}
	tr.text.WriteString("\n")
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		if slices.ContainsFunc(f.Messages, isAboutFiles) {
			fmt.Fprintln(&tr.text, s.line(tx, f))
		}
		for _, m := range f.Messages {
			if b, ok := m.(*messages.Block); ok {
				tr.blocks = append(tr.blocks, sentBlock{b, tx.From})
			}
		}
	})
	return tr
}

func isAboutFiles(m messages.Message) bool {
	switch m.(type) {
	case *messages.Beacon, *messages.Probe, *messages.Hears:
		return false
	}
	return true
}

func (tr *transcript) note(line string) { fmt.Fprintln(&tr.text, "#", line) }

// wantBlocks checks all the blocks that a host has sent, each as "chunk/index".
func (tr *transcript) wantBlocks(from *world.Host, want string) {
	tr.t.Helper()
	var got []string
	for _, b := range tr.blocks {
		if b.from == from {
			got = append(got, fmt.Sprintf("%d/%d", b.Chunk, b.Index))
		}
	}
	if strings.Join(got, " ") != want {
		tr.t.Errorf("%s sent the blocks %v, want [%s]", tr.name(from), got, want)
	}
}

func (tr *transcript) compare(name string) {
	tr.t.Helper()
	path := "testdata/" + name + ".txt"
	if *update {
		tr.must(os.WriteFile(path, []byte(tr.text.String()), 0o666))
	}
	want, err := os.ReadFile(path)
	tr.must(err)
	if tr.text.String() != strings.ReplaceAll(string(want), "\r", "") {
		tr.t.Errorf("the frames differ from %s; -update rewrites it:\n%s", path, &tr.text)
	}
}

func chunksOf(size int) func(*world.Host) { return func(h *world.Host) { h.Config.ChunkSize = size } }

func TestTranscriptOfAnUpdate(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source, data := s.host(chunksOf(2*kB)), s.RandomBytes(8*kB)
	receiver := s.subscribers(1, s.put(source, "notes", "report", data))[0]
	s.air.Everyone(0)
	s.finish(time.Second, receiver)
	s.Run(time.Second)

	tr := s.record(`B holds a file of four chunks, and A publishes a version in which chunk 2 differs.
		B first asks only for chunk 4, which has the hashes of the others. From those it
		finds that it holds three chunks already, so only chunk 2 crosses the air.`)
	data = bytes.Clone(data)
	data[5*kB]++
	s.put(source, "notes", "report", data)
	s.finish(time.Second, receiver)
	tr.wantBlocks(source, "4/0 2/0 2/1")
	tr.compare("update")
}

func TestTranscriptOfACrowd(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source := s.host()
	ticket := s.put(source, "notes", "first", nil)
	crowd := s.subscribers(3, ticket)
	s.air.Everyone(0)
	s.finish(time.Second, crowd...)
	s.Run(time.Second)

	tr := s.record(`A publishes a file of four blocks, which B, C and D all want. It is broadcast once.
		B misses block 0, C block 1 and D block 2. Each then lacks one block, and a single
		repair block, of index 4, makes the file whole for all three.`)
	missed := map[*world.Host]bool{}
	s.air.Loss = func(from, to *world.Host) float64 {
		if from == source && len(tr.blocks) == slices.Index(crowd, to) && source.Counters().DataBlocksSent > 0 && !missed[to] {
			missed[to] = true
			return 1
		}
		return 0
	}
	s.put(source, "notes", "report", s.RandomBytes(5*kB))
	s.finish(time.Second, crowd...)
	tr.wantBlocks(source, "0/0 0/1 0/2 0/3 0/4")
	for _, h := range crowd {
		tr.wantBlocks(h, "")
		if c := h.Counters(); c.BlocksKept != 4 || c.BlocksSurplus != 0 {
			t.Errorf("%s should have missed one block of five, but kept %d and had no use for %d", s.name(h), c.BlocksKept, c.BlocksSurplus)
		}
	}
	tr.compare("crowd")
}

func TestTranscriptOfARelay(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source := s.host()
	hosts := s.subscribers(2, s.put(source, "notes", "report", s.RandomBytes(2*kB)))
	relay, far := hosts[0], hosts[1]

	tr := s.record(`A publishes a file, and never meets C. B meets A, and later C.
		The two encounters are alike: B passes on A's certificates as they were signed,
		and then the blocks, just as a publisher does.`)
	s.only(0, source, relay)
	s.finish(time.Second, relay)
	s.must(source.Stop())
	if files := s.progress(far).Files; files > 0 {
		t.Errorf("C knows of %d files before it has met anyone", files)
	}
	tr.note("A leaves, and B comes into range of C.")
	s.only(0, relay, far)
	s.finish(time.Second, far)
	tr.wantBlocks(source, "0/0 0/1")
	tr.wantBlocks(relay, "0/0 0/1")
	tr.compare("relay")
}

func TestTranscriptOfAResumedTransfer(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source := s.host()
	hosts := s.subscribers(2, s.put(source, "notes", "report", s.RandomBytes(7*kB)))
	receiver, other := hosts[0], hosts[1]
	s.only(0, source, other)
	s.finish(time.Second, other)
	s.only(0)
	s.Run(time.Second)

	tr := s.record(`B gets three of a file's five blocks from A before the contact ends, and then restarts.
		It meets C, which knows nothing of that. B's first needs say that two blocks are
		lacking, and C sends just two. Those from index 5 are repair blocks: any five will do.`)
	s.air.Loss = func(from, to *world.Host) float64 {
		if from == other || to == other || len(tr.blocks) >= 3 {
			return 1
		}
		return 0
	}
	s.until(10*time.Second, "the contact ends", func() bool { return len(tr.blocks) >= 5 })
	if kept := receiver.Counters().BlocksKept; kept != 3 {
		t.Errorf("B has %d blocks when the contact ends", kept)
	}
	s.must(source.Stop())
	s.restart(receiver)
	tr.note("B has restarted, and comes into range of C.")
	s.only(0, receiver, other)
	s.finish(10*time.Second, receiver)
	if c := other.Counters(); c.DataBlocksSent+c.RepairBlocksSent != 2 {
		t.Errorf("C sent %d data blocks and %d repair blocks, want two in all", c.DataBlocksSent, c.RepairBlocksSent)
	}
	tr.compare("resume")
}

func TestTranscriptOfALiar(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	source := s.host()
	ticket := s.put(source, "notes", "first", nil)
	receiver := s.subscribers(1, ticket)[0]
	s.air.Everyone(0)
	s.finish(time.Second, receiver)
	s.Run(time.Second)
	liar := s.NewHost(s.air) // it runs no node
	s.hosts = append(s.hosts, liar)

	tr := s.record(`While A sends B a file of four blocks, C slips in a well-formed block of wrong bytes.
		The chunk fails its hash, and B cannot tell whose block was wrong. So it keeps each
		sender's blocks apart, and A's four make the right chunk. That shows that C lied, and
		B shuts C out. B never has to ask again, so the lie costs A nothing.`)
	s.air.Watch(func(tx world.Transmission, f messages.Frame) {
		if tx.From == source && world.Has[*messages.Block](f) && len(tr.blocks) == 1 {
			wrong := *tr.blocks[0].Block
			wrong.Index, wrong.Data = 3, make([]byte, len(wrong.Data))
			s.must(s.air.Inject(liar, messages.Frame{Sender: 7, Messages: []messages.Message{&wrong}}.Append(nil)))
		}
	})
	s.put(source, "notes", "report", s.RandomBytes(5*kB))
	s.finish(10*time.Second, receiver)
	tr.wantBlocks(liar, "0/3")
	tr.wantBlocks(source, "0/0 0/1 0/2 0/3")
	if c := receiver.Counters(); c.WrongChunks != 1 || c.NeighborsShutOut != 1 {
		t.Errorf("B met %d wrong chunks, and shut out %d neighbors; want one of each", c.WrongChunks, c.NeighborsShutOut)
	}
	tr.compare("liar")
}
