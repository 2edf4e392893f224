package tcp

import (
	"bufio"
	"bytes"
	"io"
	"testing"
	"time"
)

// The frames read from any stream, written again, are its whole records that are not empty.
func FuzzRecords(f *testing.F) {
	f.Add([]byte{0, 1, 'a', 0, 0, 0x80, 2, 'b', 'c', 0, 9, 'd'}, uint16(4))
	in := bufio.NewReaderSize(nil, 2*(headerSize+maxFrame))
	f.Fuzz(func(t *testing.T, stream []byte, cut uint16) {
		var want []byte
		for rest := stream; len(rest) >= headerSize && len(rest) >= recordSize(rest); rest = rest[recordSize(rest):] {
			if recordSize(rest) > headerSize {
				want = append(want, rest[:recordSize(rest)]...)
			}
		}
		at := min(int(cut), len(stream))
		in.Reset(io.MultiReader(bytes.NewReader(stream[:at]), bytes.NewReader(stream[at:])))
		c := &connection{peer: "peer"}
		for batch, err := c.readBatch(in); err == nil; batch, err = c.readBatch(in) {
			for _, frame := range batch {
				if !frame.Unicast {
					frame.Peer = ""
				}
				if err := c.queue(frame, time.Time{}); err != nil {
					t.Skip("the stream is longer than a queue")
				}
			}
		}
		if !bytes.Equal(c.queued, want) {
			t.Fatalf("got % x, want % x", c.queued, want)
		}
	})
}
