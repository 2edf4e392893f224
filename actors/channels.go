package actors

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/passby-net/passby/messages"
)

// A Channel is one that a Node publishes or follows.
type Channel struct {
	Name    string          `json:"name"`
	Ticket  messages.Ticket `json:"ticket"`
	Own     bool            `json:"own"`     // it is published here
	Carried bool            `json:"carried"` // it is held only for neighbors
	About   About           `json:"about"`
	SubscribeOptions
	Watching []string `json:"watching,omitempty"`

	Files      int   `json:"files"` // that are wanted here
	WholeFiles int   `json:"whole_files"`
	Bytes      int64 `json:"bytes"`
	HaveBytes  int64 `json:"have_bytes"`
	// AllKnown is true once the Node knows every file that the publisher had
	// signed at some moment, and no later one.
	AllKnown bool `json:"all_known"`
	// Complete is true if all its files are known, and every wanted file is whole and exported.
	Complete bool `json:"complete"`
	// Exporting is true while whole files are on their way to the folder.
	Exporting bool `json:"exporting"`
	// Trouble says what keeps it from being completed, other than the air.
	Trouble string `json:"trouble,omitempty"`
}

// Channels returns the Node's channels, by name.
func (n *Node) Channels(ctx context.Context) ([]Channel, error) {
	have, err := n.progress(ctx)
	if err != nil {
		return nil, err
	}
	all, err := askCatalog(ctx, n, listChannels{newReply[[]Channel](), have})
	if err == nil {
		err = n.checkExports(ctx, all)
	}
	for i, ch := range all { // done here and not in the catalog actor, since it looks at the user's disks
		if !ch.Own {
			continue
		}
		if trouble := n.publisher.Trouble(ch.Ticket.Channel().Tag(), ch.Watching, ch.AllKnown); trouble != "" {
			all[i].Trouble, all[i].Complete = joinTroubles(trouble, ch.Trouble), false
		}
	}
	return all, err
}

// joinTroubles makes one sentence of those that are not empty.
func joinTroubles(troubles ...string) string {
	return strings.Join(slices.DeleteFunc(troubles, func(s string) bool { return s == "" }), "; ")
}

// mostNamedFiles bounds the files that one sentence names.
const mostNamedFiles = 3

// nameSome quotes the first few of count paths.
func nameSome(paths []string, count int) string {
	var quoted []string
	for _, path := range paths[:min(len(paths), mostNamedFiles)] {
		quoted = append(quoted, fmt.Sprintf("%q", path))
	}
	text := strings.Join(quoted, ", ")
	if count > len(quoted) {
		text += fmt.Sprintf(" and %d more", count-len(quoted))
	}
	return text
}
