package export

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
)

// maxHashes bounds a Recognizer's memory. Beyond it, the Recognizer starts afresh.
const maxHashes = 1 << 18

// A Recognizer tells a publisher which files are passby's exports: those that
// stand where an exporter wrote them, with the bytes that it wrote. This node's
// ledgers tell of its own, and the marks of those of any node on the machine.
// What a temporary export wrote counts only for the channel that it came from.
type Recognizer struct {
	registry *Registry
	channel  messages.ChannelTag // that is being published
	followed []Folder

	mu           sync.Mutex
	changes      int64 // the registry's, when the folders were read
	folders      []resolvedFolder
	dir, realDir string // of the last file, as given and without links
	hashes       map[string]knownHash
}

type resolvedFolder struct {
	Folder
	realDir string
}

// evidence is one write of an exporter, with its proof if this node has one.
type evidence struct {
	receipt receipt
	proof   proof
}

type knownHash struct {
	stamp     ondisk.Stamp
	chunkSize uint32
	content   messages.ContentTag
}

// Recognizer returns one for the publisher of a channel. followed are the folders
// of the node's subscriptions, which the first release did not put in the Registry.
func (r *Registry) Recognizer(channel messages.ChannelTag, followed []Folder) *Recognizer {
	return &Recognizer{registry: r, channel: channel, followed: followed, changes: -1, hashes: map[string]knownHash{}}
}

// IsExport reports whether the regular file at an absolute path is an export.
// For a file outside this node's export folders, that costs one system call.
func (r *Recognizer) IsExport(ctx context.Context, path string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.readFolders()
	if dir := filepath.Dir(path); dir != r.dir {
		r.dir, r.realDir = dir, resolve(dir)
	}
	path = filepath.Join(r.realDir, filepath.Base(path))
	const tries = 3 // an exporter may replace the file meanwhile
	for range tries {
		before := r.evidence(path)
		if len(before) == 0 {
			return false
		}
		if r.hasAny(ctx, path, before) {
			return true
		}
		if slices.Equal(before, r.evidence(path)) {
			return false
		}
	}
	return true
}

func (r *Recognizer) readFolders() {
	changes := r.registry.changes.Load()
	if changes == r.changes {
		return
	}
	registered, err := r.registry.folders()
	if err != nil { // the next file tries again
		return
	}
	r.changes, r.folders, r.dir = changes, nil, ""
	for _, f := range r.followed {
		if !slices.ContainsFunc(registered, func(other Folder) bool { return other.Channel == f.Channel && other.Dir == f.Dir }) {
			registered = append(registered, f)
		}
	}
	for _, f := range registered {
		if !f.Temporary || f.Channel == r.channel {
			r.folders = append(r.folders, resolvedFolder{f, resolve(f.Dir)})
		}
	}
}

// evidence lists what exporters say that they wrote at a path without links.
func (r *Recognizer) evidence(path string) (found []evidence) {
	marked, l, ok := decodeMark(markAt(path))
	if ok && (l.Temporary == 0 || l.Temporary == shortTag(r.channel)) && l.describes(path, r.registry.drives) {
		found = append(found, evidence{receipt: marked})
	}
	for _, f := range r.folders {
		if within(path, f.realDir) {
			name, _ := filepath.Rel(f.realDir, path) // both are absolute
			found = append(found, r.recorded(f.Folder, filepath.ToSlash(name))...)
		}
	}
	return found
}

// recorded lists what a folder's ledger has for a name. An error of the store
// counts as no record, and will stop the publisher too.
func (r *Recognizer) recorded(f Folder, name string) (found []evidence) {
	ledger := r.registry.ledger(f)
	name = norm.NFC.String(name)
	ids := []messages.FileID{messages.FileIDOf(f.Channel, name)}
	if id, exact, ok, _ := ledger.claimant(name); ok && exact == name && id != ids[0] {
		ids = append(ids, id)
	}
	for _, id := range ids {
		// An intent is dropped after its entry is written, so it is read first.
		begun, _ := ledger.recent(kindIntent, id)
		lost, _ := ledger.recent(kindLost, id)
		for _, written := range append(begun, lost...) {
			found = append(found, evidence{receipt: written})
		}
		if e, _ := ledger.entry(id); e.Own && e.target == name {
			p, _ := ledger.proof(id)
			found = append(found, evidence{e.Receipt, p})
		}
	}
	return found
}

// hasAny reports whether the file at path has the bytes of one of the writes.
func (r *Recognizer) hasAny(ctx context.Context, path string, writes []evidence) bool {
	info, err := os.Lstat(path)
	if err != nil {
		return false
	}
	proved := func(e evidence) bool {
		return e.proof.Stamp == ondisk.StampOf(info) && e.proof.Content == e.receipt.Content
	}
	hashed := func(e evidence) bool {
		return e.receipt.Size == info.Size() && r.hash(ctx, path, info, e.receipt) == e.receipt.Content
	}
	return slices.ContainsFunc(writes, proved) || slices.ContainsFunc(writes, hashed)
}

// hash returns 0 for a file that cannot be read.
func (r *Recognizer) hash(ctx context.Context, path string, info fs.FileInfo, like receipt) messages.ContentTag {
	h := knownHash{stamp: ondisk.StampOf(info), chunkSize: like.ChunkSize}
	if known := r.hashes[path]; known.stamp == h.stamp && known.chunkSize == h.chunkSize {
		return known.content
	}
	f, err := os.OpenFile(path, os.O_RDONLY|ondisk.OpenWithoutWaiting, 0)
	if err != nil {
		return 0
	}
	defer func() { _ = f.Close() }()
	if h.content, err = hashFile(ctx, f, like); err != nil {
		return 0
	}
	if len(r.hashes) == maxHashes {
		clear(r.hashes)
	}
	r.hashes[path] = h
	return h.content
}
