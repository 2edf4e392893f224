package export

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// An Action is what Export did about one file.
type Action int

// The actions.
const (
	Unchanged   Action = iota // the folder was right already, or the store has nothing to write
	Written                   // the version stands under its name
	Removed                   // the file was deleted
	KeptBoth                  // its name was taken, so the version stands under another
	KeptChanged               // it was deleted in the channel, but the copy here is the user's
	Failed                    // Err says why; another Export tries again
)

func (a Action) String() string {
	return [...]string{"unchanged", "written", "removed", "kept both", "kept changed", "failed"}[a]
}

// An Outcome is the result of Export for one file.
type Outcome struct {
	File    messages.FileID
	Path    string
	Version uint64
	Size    int64
	// Target is the absolute path where the file stands, or stood.
	Target string
	Action Action
	// Note, if not empty, is a sentence for the user.
	Note string
	Err  error
}

// An Exporter keeps one folder in line with one channel. It is for one
// goroutine, and between calls holds only its drafts open.
type Exporter struct {
	store   *storage.Store
	channel messages.ChannelTag
	dir     string
	ledger  ledger
	swept   map[string]bool // folders cleared of an earlier run's temporary files
	drafts  []*draft

	// Tests replace these two to play another kind of disk.
	admit   admission
	setMark func(*os.File, []byte) bool
}

// NewExporter returns an Exporter into dir, which is made when it is first needed.
func NewExporter(store *storage.Store, channel messages.ChannelTag, dir string) *Exporter {
	if absolute, err := filepath.Abs(dir); err == nil {
		dir = absolute
	}
	return &Exporter{
		store: store, channel: channel, dir: dir,
		ledger: ledger{store, notes.AppendID(notes.AppendID(nil, channel), notes.TagOf(dir))},
		swept:  map[string]bool{}, admit: systemAdmission, setMark: setMark,
	}
}

// Export brings the given files' state on disk in line with the store, and
// returns an outcome for each, in order. After those come outcomes for other
// files that had been set aside and have now moved to a name that fell free.
func (e *Exporter) Export(ctx context.Context, ids []messages.FileID) []Outcome {
	outcomes := make([]Outcome, 0, len(ids))
	var d *disk
	err := os.MkdirAll(e.dir, 0o777)
	if err == nil {
		d, err = e.openDisk()
	}
	if err != nil {
		for _, id := range ids {
			j := e.load(id)
			j.fail(fmt.Errorf("cannot use the folder %s: %w", e.dir, ondisk.Cause(err)))
			outcomes = append(outcomes, j.Outcome)
		}
		return outcomes
	}
	defer func() { _ = d.root.Close() }()
	for asked := true; len(ids) > 0; asked = false {
		var next []messages.FileID
		for part := range slices.Chunk(ids, batchFiles) {
			b := batch{Exporter: e, disk: d}
			for _, j := range b.run(ctx, part) {
				if asked || j.Action != Unchanged {
					outcomes = append(outcomes, j.Outcome)
				}
			}
			for _, name := range b.freed {
				waiting, _ := e.ledger.waiting(name) // those missed stay where they are, and Pending finds them
				next = append(next, waiting...)
			}
		}
		ids = next
	}
	return outcomes
}

// Pending yields the files that Export would do something about. It reads no
// file's bytes. An error ends it.
func (e *Exporter) Pending() iter.Seq2[messages.FileID, error] {
	return func(yield func(messages.FileID, error) bool) {
		d, err := e.openDisk()
		if err == nil {
			defer func() { _ = d.root.Close() }()
		} else if !errors.Is(err, fs.ErrNotExist) {
			yield(0, fmt.Errorf("cannot use the folder %s: %w", e.dir, ondisk.Cause(err)))
			return
		}
		b := batch{Exporter: e, disk: d}
		for f, err := range e.store.Files(e.channel) {
			if err != nil {
				yield(0, err)
				return
			}
			j := e.newJob(f)
			if j.cert == nil && j.Err == nil {
				continue
			}
			behind := j.Err != nil || !j.cert.Deleted || j.old.target != ""
			if d != nil && j.Err == nil {
				behind, err = b.behind(j)
			}
			// Export names the file and the cause if the trouble lasts.
			if (behind || err != nil) && !yield(j.File, nil) {
				return
			}
		}
	}
}

// Target returns the absolute path where a version was exported, or "" if it has
// not been. It asks only the store, so it may run beside another Exporter of the folder.
func (e *Exporter) Target(c *messages.Certificate) (string, error) {
	held, err := e.ledger.entry(c.File())
	if err != nil || held.target == "" || held.Receipt.Record != c.Record() {
		return "", err
	}
	return e.absolute(held.target), nil
}

func (e *Exporter) openDisk() (*disk, error) {
	root, err := os.OpenRoot(e.dir)
	if err != nil {
		return nil, err
	}
	d := &disk{root, e.admit, map[string]bool{}}
	e.sweep(d, ".")
	return d, nil
}
