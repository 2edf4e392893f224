package actors

import (
	"errors"
	"fmt"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/files/publish"
	"github.com/passby-net/passby/messages"
)

var errChannelLimit = errors.New("this node is at its limit")

// paths counts a channel's files, the deleted ones too, since they cost as much to remember.
func (k *catalog) paths(tag messages.ChannelTag) int {
	if !k.index.Has(tag) {
		return 0
	}
	count := k.index.Files(tag)
	for _, path := range []string{messages.SealPath, messages.AboutPath} {
		if k.index.Get(tag, messages.FileIDOf(tag, path)).Version > 0 {
			count--
		}
	}
	return count
}

// roomFor says why a channel cannot take a certificate of path, or returns nil.
func (k *catalog) roomFor(tag messages.ChannelTag, path string) error {
	if !k.index.Has(tag) || k.index.Files(tag) < k.settings.MaxFiles || messages.Reserved(path) ||
		k.paths(tag) < k.settings.MaxFiles || k.index.Get(tag, messages.FileIDOf(tag, path)).Version > 0 {
		return nil
	}
	return publish.TooManyFiles(k.settings.MaxFiles)
}

// roomForChannel refuses a new channel beyond the limit. Those that are only
// carried have a limit of their own.
func (k *catalog) roomForChannel(s subscription) error {
	if ch := k.channels[s.Ticket.Channel().Tag()]; s.Carried || ch != nil && !ch.Carried || len(k.channels) < k.settings.MaxChannels {
		return nil
	}
	chosen := 0
	for _, ch := range k.channels {
		if !ch.Carried {
			chosen++
		}
	}
	if chosen < k.settings.MaxChannels {
		return nil
	}
	return fmt.Errorf("%w of %d channels; unsubscribe from one, or raise max_channels", errChannelLimit, k.settings.MaxChannels)
}

// certificateCost is what a certificate of a carried channel counts for.
func certificateCost(cert *messages.Certificate) int {
	const least = 512
	if cert == nil {
		return 0
	}
	return max(messages.Len(cert), least)
}

// roomToCarry returns what cert would add to a carried channel's cost, and whether that fits.
func (k *catalog) roomToCarry(ch *channel, cert *messages.Certificate) (more int, ok bool) {
	if !ch.Carried {
		return 0, true
	}
	held, _ := k.store.File(ch.tag, cert.File()) // none, or Accept will meet the error
	more, sum := certificateCost(cert)-certificateCost(held.Latest), 0
	for _, tag := range k.wishes {
		if other := k.channels[tag]; other != nil && other.Carried {
			sum += other.cost
		}
	}
	return more, more <= 0 || sum+more <= config.MaxCarriedCertificateBytes
}
