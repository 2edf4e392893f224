package export

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/passby-net/passby/internal/files/filestest"
	"github.com/passby-net/passby/messages"
)

var threeChunks = strings.Repeat("0123456789", defaultChunkSize/4)

// drafted puts a file of three chunks in the store, and drafts the last and the first.
func (r *rig) drafted(name string) string {
	r.put(name, threeChunks)
	content := r.latest(name).Content
	if content.DataChunks() != 3 {
		r.Fatalf("%+v", content)
	}
	check(os.MkdirAll(r.out, 0o777))
	r.exporter.Draft(r.Context(), content, []messages.ChunkIndex{2, 0, 3}) // 3 is the hash chunk
	return filepath.Join(r.out, r.exporter.drafts.open[0].name)
}

func TestDraftBecomesTheFile(t *testing.T) {
	r := newRig(t)
	draft := must(os.Stat(r.drafted("a/b")))
	o := r.export("a/b", Written)
	r.exported(tree{"a/b": threeChunks})
	if !os.SameFile(draft, must(os.Stat(o.Target))) {
		t.Error("the file was written again")
	}
}

func TestDraftThatWasRemovedIsNotUsed(t *testing.T) {
	r := newRig(t)
	if err := os.Remove(r.drafted("a")); err != nil {
		t.Skip("an open file cannot be removed here")
	}
	r.export("a", Written)
	r.exported(tree{"a": threeChunks})
}

func TestIdleDraftIsRemoved(t *testing.T) {
	r := newRig(t)
	r.drafted("a")
	if !r.exporter.DropDrafts(false) || r.exporter.DropDrafts(false) {
		t.Error("a draft must last just one call without growing")
	}
	r.equal(filestest.Read(r.out), tree{})
}

func TestDraftThatWasChangedIsNotUsed(t *testing.T) {
	for _, moreArrives := range []bool{false, true} {
		r := newRig(t)
		f := must(os.OpenFile(r.drafted("a"), os.O_WRONLY, 0))
		must(f.WriteString("XXXX"))
		check(f.Close())
		if moreArrives {
			r.exporter.Draft(t.Context(), r.latest("a").Content, []messages.ChunkIndex{1})
		}
		r.export("a", Written)
		r.exported(tree{"a": threeChunks})
	}
}
