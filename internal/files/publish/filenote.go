package publish

import (
	"maps"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// publishedTable holds a fileNote under each channel tag and file id.
const publishedTable storage.Table = "published"

// A fileNote says where a file's version came from, and how it looked there.
// Notes from the first release end after the sighting.
type fileNote struct {
	sighting
	history
}

type sighting struct {
	Source   notes.PathTag
	Instance messages.InstanceID
	Stamp    ondisk.Stamp // zero if the file has never been seen in the source
	Settled  bool         // if not, an equal stamp proves nothing
	Mounted  bool         // see entry
}

// A history is what decides between a file's version and a rival from the air.
type history struct {
	SignedAt int64 // in Unix seconds and nanoseconds; 0 if unknown
	Nanos    int32
	Wins     uint8 // how often the version has been signed again, to outrank a rival
	// Behind is true if the channel has taken a rival that is newer than the file in the source.
	Behind bool
}

func noteKey(tag messages.ChannelTag, id messages.FileID) []byte {
	return notes.AppendID(notes.AppendID(nil, tag), id)
}

func parseFileNote(value []byte) (n fileNote, ok bool) {
	var rest string
	n.sighting, rest, ok = notes.Decode[sighting](value)
	n.history, _, _ = notes.Decode[history]([]byte(rest))
	return n, ok
}

func readFileNote(store *storage.Store, tag messages.ChannelTag, id messages.FileID) (n fileNote, ok bool, err error) {
	var rest string
	n.sighting, rest, ok, err = notes.Read[sighting](store, publishedTable, noteKey(tag, id))
	n.history, _, _ = notes.Decode[history]([]byte(rest))
	return n, ok, err
}

func (n *fileNote) put(store *storage.Store, tag messages.ChannelTag, id messages.FileID) error {
	return store.PutNote(publishedTable, noteKey(tag, id), notes.Encode(n.sighting, string(notes.Encode(n.history, ""))))
}

// originDetail marks a file that does not come from its channel's main folder. A
// publisher that was restored from a backup then knows not to look for it there.
const originDetail = "origin"

// markOrigin returns details with or without the mark. It does not change its argument.
func markOrigin(details map[string]string, elsewhere bool) map[string]string {
	if _, marked := details[originDetail]; marked == elsewhere {
		return details
	}
	changed := map[string]string{originDetail: "other"}
	maps.Copy(changed, details)
	if !elsewhere {
		delete(changed, originDetail)
	}
	return changed
}
