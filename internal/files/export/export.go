package export

import (
	"context"
	"os"
	"slices"

	"github.com/passby-net/passby/messages"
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
	Content messages.ContentTag
	// Target is the absolute path where the file stands, or stood.
	Target string
	Action Action
	// Note, if not empty, is a sentence for the user.
	Note string
	Err  error

	staged bool // bytes were written for it
}

// An Exporter keeps one folder in line with one channel. It is for one
// goroutine, and between calls holds only its drafts open.
type Exporter struct {
	registry *Registry
	folder   Folder
	drafts   drafts
	swept    map[string]bool            // folders cleared of an earlier run's temporary files
	hashes   map[messages.FileID]hashes // of files that failed, so that a retry need not read them again
	seen     []identity                 // of the folder and the drives below it, at the last opening
	epoch    int
	stamps   folderStamps

	// Tests replace these two to play another kind of disk.
	admit   admission
	setMark func(*os.File, []byte) bool
}

// Exporter returns an Exporter into a folder, which is made when it is first needed.
func (r *Registry) Exporter(f Folder) *Exporter {
	return &Exporter{
		registry: r, folder: f, swept: map[string]bool{}, hashes: map[messages.FileID]hashes{},
		stamps: folderStamps{}, admit: systemAdmission, setMark: setMark,
	}
}

// Export brings the given files' state on disk in line with the store, and
// returns an outcome for each, in order. After those come outcomes for other
// files that had been set aside and have now moved to a name that fell free.
// An error is about the whole folder, and nothing was done.
func (e *Exporter) Export(ctx context.Context, ids []messages.FileID) ([]Outcome, error) {
	d, err := e.open()
	if err != nil {
		return nil, err
	}
	defer d.close()
	outcomes := make([]Outcome, 0, len(ids))
	for asked := true; len(ids) > 0; asked = false {
		var next []messages.FileID
		for part := range slices.Chunk(ids, batchFiles) {
			b := e.newBatch(d)
			for _, j := range b.run(ctx, part) {
				if asked || j.Action != Unchanged {
					outcomes = append(outcomes, j.Outcome)
				}
			}
			for _, name := range b.freed {
				waiting, _ := b.ledger.waiting(name) // those missed stay where they are until the next scan
				next = append(next, waiting...)
			}
		}
		ids = next
	}
	e.stamps.record(d, slices.ContainsFunc(outcomes, func(o Outcome) bool { return o.Action != Unchanged }))
	return outcomes, nil
}

// Files lists all that Export must be given to check the whole folder.
func (e *Exporter) Files() (ids []messages.FileID, err error) {
	for f, err := range e.registry.store.Files(e.folder.Channel) {
		if err != nil {
			return nil, err
		}
		if f.Latest.Deleted || f.Wanted && f.Readable != nil {
			ids = append(ids, f.Latest.File())
		}
	}
	return ids, nil
}

// Epoch goes up whenever the folder is found for the first time, made anew, back
// after an error, or on other drives. Any file may then be missing or old.
func (e *Exporter) Epoch() int { return e.epoch }

func (e *Exporter) open() (*disk, error) {
	d, err := e.registry.open(e.folder, true)
	if err != nil {
		e.seen = nil
		e.DropDrafts(true)
		return nil, err
	}
	d.admit, d.setMark, d.swept = e.admit, e.setMark, e.swept
	d.anchor = anchorOf(d.dir, e.registry.drives)
	if seen := d.identities(); d.created || !slices.Equal(seen, e.seen) {
		if err := e.registry.register(e.folder); err != nil {
			d.close()
			return nil, err
		}
		e.seen = seen
		e.epoch++
		e.DropDrafts(true)
		clear(e.swept)
	}
	d.sweep(e.folder.Channel, ".")
	return d, nil
}

func (e *Exporter) newBatch(d *disk) *batch {
	return &batch{Folder: e.folder, store: e.registry.store, ledger: e.registry.ledger(e.folder), disk: d, drafts: &e.drafts, hashes: e.hashes}
}
