package group

import "github.com/passby-net/passby/messages"

// Fragments holds, for each sender, the start of a sealed message that takes several frames.
type Fragments map[messages.SenderID]*fragmented

type fragmented struct {
	sealed []byte
	next   int
}

// Add returns the sealed message that a part ends, or nil. Parts must come in order.
func (f Fragments) Add(from messages.SenderID, part *messages.Group) []byte {
	if part.Parts == 1 {
		return part.Data
	}
	if part.Part == 0 {
		if len(f) >= 2*MaxMembers { // senders that never finish must not pile up
			clear(f)
		}
		f[from] = new(fragmented)
	}
	message := f[from]
	if message == nil || message.next != part.Part {
		return nil
	}
	message.sealed, message.next = append(message.sealed, part.Data...), message.next+1
	if message.next < part.Parts {
		return nil
	}
	delete(f, from)
	return message.sealed
}
