package discover

import (
	"bytes"
	"slices"

	"github.com/passby-net/passby/messages"
)

// maxJoining bounds the certificates being joined. The oldest is dropped, and comes again.
const maxJoining = 64

// Fragments joins certificates that are longer than a frame.
type Fragments struct{ joining []*joining }

type joining struct {
	from    messages.SenderID // or any neighbor could spoil it
	sum     uint32
	parts   [][]byte
	missing int
	bytes   int
}

// Add returns the certificate that f completes, if any. Its signature is yet to be checked.
func (fs *Fragments) Add(from messages.SenderID, f *messages.Fragment) (*messages.Certificate, error) {
	i := slices.IndexFunc(fs.joining, func(j *joining) bool { return j.from == from && j.sum == f.Sum && len(j.parts) == f.Count })
	if i < 0 {
		if len(fs.joining) == maxJoining {
			fs.joining = slices.Delete(fs.joining, 0, 1)
		}
		i, fs.joining = len(fs.joining), append(fs.joining, &joining{from: from, sum: f.Sum, parts: make([][]byte, f.Count), missing: f.Count})
	}
	j := fs.joining[i]
	if j.parts[f.Index] == nil {
		j.parts[f.Index], j.missing, j.bytes = bytes.Clone(f.Data), j.missing-1, j.bytes+len(f.Data)
	}
	if j.missing > 0 && j.bytes <= messages.MaxCertificate {
		return nil, nil
	}
	fs.joining = slices.Delete(fs.joining, i, i+1)
	return messages.ParseCertificate(bytes.Join(j.parts, nil))
}
