package publish

import (
	"slices"
	"time"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// mostWins bounds how often a version outranks rivals only because it was signed
// after their files were written. Two machines with one key could both claim that for ever.
const mostWins = 3

// A Verdict says what became of the rivals, by path.
type Verdict struct {
	// Kept are the files whose version here is newer, and has been signed again.
	Kept []string
	// Withdrawn are the files that the folder has lost since their rivals were signed.
	Withdrawn []string
	// Adopted are the files whose rivals are now the channel's versions.
	Adopted []string
}

// Overtaken takes in rivals: certificates from the air that bear this node's own
// signature and outrank those that it holds. That happens when a home is restored
// from a backup. Of a rival and the version here, the later change wins.
// hasSeal is false for a channel that State signs.
func (p *Publisher) Overtaken(ticket messages.Ticket, rivals []*messages.Certificate, hasSeal bool) (Verdict, error) {
	c := contest{store: p.store, channel: ticket.Channel().Tag(), now: p.now()}
	err := p.Recover()
	if err == nil {
		c.sources, err = p.sources.of(c.channel)
	}
	if err != nil {
		return Verdict{}, err
	}
	var proposals []*proposal
	for _, rival := range rivals {
		held, err := heldFile(p.store, rival.Channel, rival.File())
		if err != nil {
			return Verdict{}, err
		}
		if rival.Record().Compare(recordOf(held)) <= 0 {
			continue
		}
		d, err := c.answer(held, rival)
		if err != nil {
			return Verdict{}, err
		}
		d.base, d.above = new(recordOf(held)), rival.Version
		proposals = append(proposals, d)
	}
	if len(proposals) == 0 {
		return Verdict{}, nil
	}
	how := unsealed
	if hasSeal {
		how = resealed
	}
	if err := p.signer.commit(ticket, proposals, how); err != nil {
		return Verdict{}, err
	}
	return c.verdict(proposals)
}

// A contest decides between the versions of one channel and their rivals.
type contest struct {
	store     *storage.Store
	channel   messages.ChannelTag
	sources   []source
	noted     []notes.PathTag // up to two of the paths that the files' notes name; nil until needed
	now       time.Time
	withdrawn map[*proposal]bool
}

// answer returns the rival itself as a proposal, or the proposal that is to outrank it.
func (c *contest) answer(held storage.File, rival *messages.Certificate) (*proposal, error) {
	adopt := &proposal{cert: rival, adopted: true}
	ours := held.Latest
	if rival.Channel != c.channel || rival.Path == messages.SealPath || ours != nil && sameSubstance(ours, rival) {
		return adopt, nil
	}
	note, hasNote, err := readFileNote(c.store, c.channel, rival.File())
	if err != nil {
		return nil, err
	}
	var onDisk ondisk.Stamp
	if from, ok := sourceTagged(c.sources, note.Source); ok && hasNote {
		if _, info := from.find(rival.Path); info != nil {
			onDisk = ondisk.StampOf(info)
		}
	}
	// If only the home was restored, the folder still has what the rival says.
	folderAgrees := !rival.Deleted && looksAsBefore(ondisk.Stamp{Size: rival.Content.Size, Modified: rival.Modified.UnixNano()}, onDisk)
	switch {
	case ours != nil && ours.Deleted && !hasNote && c.isInAFolder(rival.Path):
		// The file has come back since the tombstone, whatever time it bears.
		if !rival.Deleted {
			return c.answerUnknown(adopt)
		}
	case ours != nil && (ours.Deleted || held.Complete()) && !folderAgrees && isNewer(ours, note, rival):
		again := &proposal{cert: new(*ours)}
		if hasNote {
			note.Wins = min(note.Wins+1, mostWins)
			again.note = &note
		}
		return again, nil
	case hasNote && ours != nil && !ours.Deleted:
		note.history = history{Behind: !folderAgrees && looksAsBefore(note.Stamp, onDisk)}
		note.Settled, adopt.note = false, &note
	case !rival.Deleted:
		return c.answerUnknown(adopt)
	}
	return adopt, nil
}

func (c *contest) isInAFolder(name string) bool {
	return slices.ContainsFunc(c.sources, func(s source) bool {
		_, info := s.find(name)
		return s.Folder && info != nil && info.Mode().IsRegular()
	})
}

// isNewer reports whether ours is a later change than rival. A file can be put in
// place with an old time, so the time at which ours was signed counts too.
func isNewer(ours *messages.Certificate, note fileNote, rival *messages.Certificate) bool {
	signedLater := note.Instance == ours.Instance() && note.SignedAt != 0 && time.Unix(note.SignedAt, int64(note.Nanos)).After(rival.Modified)
	return ours.Modified.After(rival.Modified) || signedLater && note.Wins < mostWins
}

// answerUnknown answers a rival of a file that no source here is known to have.
// Unless it is marked, it came from the channel's main folder.
func (c *contest) answerUnknown(adopt *proposal) (*proposal, error) {
	rival := adopt.cert
	if len(c.sources) == 0 && rival.Details[originDetail] == "" {
		return adopt, c.noteWithoutSources(adopt)
	}
	main, ok := mainSource(c.sources)
	if !ok || rival.Details[originDetail] != "" {
		return adopt, nil
	}
	adopt.note = &fileNote{sighting: sighting{Source: main.tag()}}
	if _, info := main.find(rival.Path); info != nil {
		return adopt, nil
	}
	if since, ok := main.goneSince(rival.Path); !ok || !since.After(rival.Modified) {
		adopt.note.Behind = true // the folder may be from the backup too
		return adopt, nil
	}
	tombstone := &proposal{cert: &messages.Certificate{Path: rival.Path, Deleted: true, Modified: c.now.UTC()}}
	if c.withdrawn == nil {
		c.withdrawn = map[*proposal]bool{}
	}
	c.withdrawn[tombstone] = true
	return tombstone, nil
}

// noteWithoutSources serves a home from the first release, which kept no sources. If all
// its files came from one path, so did the rival, and the next run of that path looks for it.
func (c *contest) noteWithoutSources(adopt *proposal) error {
	if c.noted == nil {
		noted := []notes.PathTag{}
		for stored, err := range c.store.Notes(publishedTable, notes.AppendID(nil, c.channel)) {
			if err != nil {
				return err
			}
			if note, ok := parseFileNote(stored.Value); ok && len(noted) < 2 && !slices.Contains(noted, note.Source) {
				noted = append(noted, note.Source)
			}
		}
		c.noted = noted
	}
	if len(c.noted) == 1 {
		adopt.note = &fileNote{sighting{Source: c.noted[0]}, history{Behind: true}}
	}
	return nil
}

// verdict returns an error if a rival must be weighed again, since its file changed meanwhile.
func (c *contest) verdict(proposals []*proposal) (v Verdict, err error) {
	for _, d := range proposals {
		switch {
		case isStale(d.err):
			err = d.err
		case d.err != nil, d.cert.Channel != c.channel, messages.Reserved(d.cert.Path):
		case d.adopted:
			v.Adopted = append(v.Adopted, d.cert.Path)
		case c.withdrawn[d]:
			v.Withdrawn = append(v.Withdrawn, d.cert.Path)
		default:
			v.Kept = append(v.Kept, d.cert.Path)
		}
	}
	return v, err
}
