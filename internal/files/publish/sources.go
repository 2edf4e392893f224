package publish

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// SourcesTable holds a source, as JSON, under each channel tag and path tag. No
// neighbor could bring these notes back, so the node keeps a second copy.
const SourcesTable storage.Table = "sources"

// A source is a file or folder that has been published into a channel.
type source struct {
	Path   []byte `json:"path"` // bytes, since JSON would alter a name that is not UTF-8
	Folder bool   `json:"folder"`
	// Main is true for the folder that the channel began with.
	Main bool `json:"main,omitempty"`
	// PublishedAt is when the last run began that the user asked for and that
	// ended well. ChunkSize and Details are that run's.
	PublishedAt time.Time         `json:"published_at,omitzero"`
	ChunkSize   int               `json:"chunk_size,omitempty"`
	Details     map[string]string `json:"details"`
	// Unfinished is true while such a run is under way, and so after a crash in it.
	Unfinished bool `json:"unfinished,omitempty"`
}

func (s source) tag() notes.PathTag { return notes.TagOf(string(s.Path)) }

// find returns where a path of the channel stands in the source, and its state. info is nil if it is not there.
func (s source) find(name string) (disk string, info fs.FileInfo) {
	if !s.Folder {
		info, _ = os.Stat(string(s.Path))
		return string(s.Path), info
	}
	for _, spelling := range []string{name, norm.NFD.String(name)} {
		disk = filepath.Join(string(s.Path), filepath.FromSlash(spelling))
		if info, err := os.Lstat(disk); err == nil {
			return disk, info
		}
	}
	return disk, nil
}

// goneSince returns the time at which a file that is not in the folder went, at the latest.
// It returns false if the folder itself is gone or empty, as an unplugged drive is.
func (s source) goneSince(name string) (time.Time, bool) {
	top, err := os.Open(string(s.Path))
	if err != nil {
		return time.Time{}, false
	}
	names, _ := top.Readdirnames(1)
	_ = top.Close()
	for folder := name; folder != "." && len(names) > 0; {
		folder = path.Dir(folder)
		info, err := os.Stat(filepath.Join(string(s.Path), filepath.FromSlash(folder)))
		if err == nil {
			return info.ModTime(), true
		} else if errors.Is(err, fs.ErrPermission) {
			break
		}
	}
	return time.Time{}, false
}

func mainSource(all []source) (source, bool) {
	if i := slices.IndexFunc(all, func(s source) bool { return s.Main }); i >= 0 {
		return all[i], true
	}
	return source{}, false
}

func sourceTagged(all []source, tag notes.PathTag) (source, bool) {
	if i := slices.IndexFunc(all, func(s source) bool { return s.tag() == tag }); i >= 0 {
		return all[i], true
	}
	return source{}, false
}

// tagsOf returns the tags that a path has in notes: its own, and those of other ways to the same folder.
// The first is the one to write.
func tagsOf(all []source, path string) []notes.PathTag {
	tags := []notes.PathTag{notes.TagOf(path)}
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() {
		return tags
	}
	for _, s := range all {
		if other, err := os.Stat(string(s.Path)); err == nil && os.SameFile(info, other) {
			tags = append(tags, s.tag())
		}
	}
	if _, known := sourceTagged(all, tags[0]); !known && len(tags) > 1 {
		tags[0], tags[1] = tags[1], tags[0]
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		tags = append(tags, notes.TagOf(target))
	}
	return tags
}

// sources keeps the sources of all channels in the store.
type sources struct {
	store *storage.Store
	mu    sync.Mutex // held from reading a source until it is written
}

func (t *sources) of(channel messages.ChannelTag) (all []source, err error) {
	for note, err := range t.store.Notes(SourcesTable, notes.AppendID(nil, channel)) {
		if err != nil {
			return nil, err
		}
		var s source
		if json.Unmarshal(note.Value, &s) == nil { // else it is written anew at the next run
			all = append(all, s)
		}
	}
	return all, nil
}

// update changes the source that path leads to, which it adds if need be, and returns the channel's sources.
func (t *sources) update(channel messages.ChannelTag, path string, change func(*source)) ([]source, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	all, err := t.of(channel)
	if err != nil {
		return nil, err
	}
	tags := tagsOf(all, path)
	i := slices.IndexFunc(all, func(s source) bool { return s.tag() == tags[0] })
	var before []byte
	info, statErr := os.Stat(path)
	switch {
	case i >= 0:
		before, _ = json.Marshal(all[i]) // of plain fields
	case statErr != nil:
		return all, nil
	default:
		only, err := t.onlyFrom(channel, all, tags)
		if err != nil {
			return nil, err
		}
		i, all = len(all), append(all, source{Path: []byte(path), Main: only && info.IsDir()})
	}
	if statErr == nil {
		all[i].Folder = info.IsDir()
	}
	change(&all[i])
	after, err := json.Marshal(all[i])
	if err != nil || slices.Equal(before, after) {
		return all, err
	}
	return all, t.store.PutNote(SourcesTable, notes.AppendID(notes.AppendID(nil, channel), all[i].tag()), after)
}

// onlyFrom reports whether a channel has no source, and no file, but those with the given tags.
func (t *sources) onlyFrom(channel messages.ChannelTag, all []source, tags []notes.PathTag) (bool, error) {
	if slices.ContainsFunc(all, func(s source) bool { return !slices.Contains(tags, s.tag()) }) {
		return false, nil
	}
	for f, err := range t.store.Files(channel) {
		if err != nil {
			return false, err
		}
		if f.Latest.Deleted {
			continue
		}
		note, ok, err := readFileNote(t.store, channel, f.Latest.File())
		if !ok || !slices.Contains(tags, note.Source) || f.Latest.Details[originDetail] != "" {
			return false, err
		}
	}
	return true, nil
}

// OnlyFrom reports whether a channel has been fed from nothing but an absolute path.
func (p *Publisher) OnlyFrom(channel messages.ChannelTag, path string) (bool, error) {
	all, err := p.sources.of(channel)
	if err != nil {
		return false, err
	}
	return p.sources.onlyFrom(channel, all, tagsOf(all, path))
}
