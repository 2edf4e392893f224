package kiss

import (
	"bytes"
	"slices"
	"testing"
)

// Whatever noise is on the line, and however it is cut, the next frame gets through.
func FuzzDecoder(f *testing.F) {
	f.Add(appendFrame([]byte("noise"), 0, []byte{fend, fesc, tfend, 'x'}), uint8(0), uint8(2))
	f.Add([]byte{fend, fesc, tfend, 1, fesc, fend, fesc}, uint8(fend), uint8(0))
	f.Fuzz(func(t *testing.T, noise []byte, kind, cut uint8) {
		data := append([]byte{1}, noise[:min(len(noise), maxFrame-2)]...)
		stream := appendFrame(bytes.Clone(noise), kind, data)
		whole, inParts := decoder{kind: kind}, decoder{kind: kind}
		var got [][]byte
		for part := range slices.Chunk(stream, 1+int(cut)) {
			got = append(got, inParts.feed(part)...)
			if len(inParts.frame) > maxFrame+1 {
				t.Fatalf("%d bytes are held", len(inParts.frame))
			}
		}
		if want := whole.feed(stream); !slices.EqualFunc(got, want, bytes.Equal) || len(got) == 0 || !bytes.Equal(got[len(got)-1], data) {
			t.Fatalf("got % x in parts, and % x whole", got, want)
		}
	})
}
