package publish

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const (
	// troublesTable holds a trouble, as JSON, under each channel tag and path tag.
	troublesTable storage.Table = "troubles"
	// mostNamed bounds the files that a trouble names.
	mostNamed = 5
)

// A trouble is what the last run of a path could not publish.
type trouble struct {
	Channel messages.ChannelTag `json:"channel"`
	Path    string              `json:"path"`
	Files   []failure           `json:"files,omitempty"`
	More    int                 `json:"more,omitempty"`
	Paused  string              `json:"paused,omitempty"` // why a watch publishes nothing
}

type failure struct {
	Problem
	Disk []byte `json:"disk"` // its absolute path
	// Tried is set if the commit of a version failed. The journal, or another run, may yet publish that.
	Tried attempt `json:"tried,omitzero"`
}

// An attempt names a file, and the version that a failed one was to follow.
type attempt struct {
	File  messages.FileID `json:"file"`
	After uint64          `json:"after"`
}

// isOver reports whether the version that failed, or one in its place, has been published after all.
func (f failure) isOver(store *storage.Store, channel messages.ChannelTag) bool {
	if f.Tried == (attempt{}) {
		return false
	}
	held, err := store.File(channel, f.Tried.File)
	return err == nil && held.Latest.Version > f.Tried.After
}

// troubles keeps the troubles of all channels. They are in memory too, since a
// full disk is one of them. It is safe for concurrent use.
type troubles struct {
	store *storage.Store

	mu       sync.Mutex
	byKey    map[string]trouble // nil until the store has been read
	unsealed map[messages.ChannelTag]bool
}

func (t *troubles) load() {
	if t.byKey != nil {
		return
	}
	t.byKey, t.unsealed = map[string]trouble{}, map[messages.ChannelTag]bool{}
	for note, err := range t.store.Notes(troublesTable, nil) {
		var found trouble
		if err == nil && json.Unmarshal(note.Value, &found) == nil {
			t.byKey[string(note.Key)] = found
		}
	}
}

// set replaces the trouble of one source. If the store cannot keep it, it lasts until the node stops.
func (t *troubles) set(source notes.PathTag, now trouble) {
	t.mu.Lock()
	t.load()
	key := notes.AppendID(notes.AppendID(nil, now.Channel), source)
	before, had := t.byKey[string(key)]
	over := len(now.Files) == 0 && now.Paused == ""
	t.byKey[string(key)] = now
	if over {
		delete(t.byKey, string(key))
	}
	t.mu.Unlock()
	switch {
	case over && had:
		_ = t.store.DeleteNote(troublesTable, key)
	case !over && !reflect.DeepEqual(before, now):
		value, _ := json.Marshal(now) // of plain fields
		_ = t.store.PutNote(troublesTable, key, value)
	}
}

func (t *troubles) setUnsealed(channel messages.ChannelTag, unsealed bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.load()
	t.unsealed[channel] = unsealed
}

func (t *troubles) of(channel messages.ChannelTag) (all []trouble, unsealed bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.load()
	for found := range maps.Values(t.byKey) {
		if found.Channel == channel {
			all = append(all, found)
		}
	}
	slices.SortFunc(all, func(a, b trouble) int { return cmp.Compare(a.Path, b.Path) })
	return all, t.unsealed[channel]
}

// Trouble says what keeps a channel from holding all that the user has published
// into it, or returns "". isSealed is whether its seal is up to date.
func (p *Publisher) Trouble(channel messages.ChannelTag, watched []string, isSealed bool) string {
	all, unsealed := p.troubles.of(channel)
	var parts []string
	for _, t := range all {
		isWatched, named := slices.Contains(watched, t.Path), 0
		if t.Paused != "" && isWatched {
			parts = append(parts, "publishing is paused: "+t.Paused)
		}
		for _, f := range t.Files {
			if f.isOver(p.store, channel) {
				continue
			}
			// Without a watch, no later run notices that the user has removed the file.
			if _, err := os.Lstat(string(f.Disk)); isWatched || !errors.Is(err, fs.ErrNotExist) {
				parts, named = append(parts, fmt.Sprintf("%q is not published: %s", f.Path, f.Reason)), named+1
			}
		}
		if t.More > 0 && named > 0 {
			parts = append(parts, fmt.Sprintf("nor are %d more files", t.More))
		}
	}
	if unsealed && !isSealed {
		parts = append(parts, "its list of files is not signed, since publishing was cut short or the store was damaged; publish it again")
	}
	return strings.Join(parts, "; ")
}
