package kiss

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/passby-net/passby/radio"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestEncoding(t *testing.T) {
	for port, want := range map[uint8]string{0: "\xc0\x00", 5: "\xc0\x50", 12: "\xc0\xdb\xdc"} {
		got := appendFrame(nil, typeByte(port, sendData), []byte("a\xc0\xdb\xdc\xdd"))
		if string(got) != want+"a\xdb\xdc\xdb\xdd\xdc\xdd\xc0" {
			t.Errorf("port %d: got % x", port, got)
		}
	}
}

func TestDecoding(t *testing.T) {
	for name, stream := range map[string]string{
		"noise first":      "cmd: \xc0\x00ok\xc0",
		"empty frames":     "\xc0\xc0\xc0\x00\xc0\x00ok\xc0\xc0",
		"another port":     "\xc0\x10no\xc0\x00ok\xc0",
		"a command":        "\xc0\x06no\xc0\x00ok\xc0",
		"a wrong escape":   "\xc0\x00o\xdbxk\xc0",
		"an escape at end": "\xc0\xdb\xc0\x00ok\xc0",
		"endless":          "\xc0\x00" + strings.Repeat("x", 3*maxFrame) + "\xc0\x00ok\xc0",
	} {
		var d decoder
		if got := d.feed([]byte(stream)); len(got) != 1 || string(got[0]) != "ok" || cap(d.frame) > 2*maxFrame {
			t.Errorf("%s: got %.20q", name, got)
		}
	}
}

func TestAnyFramesSurviveAnyCuts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		special := rapid.SampledFrom([]byte{fend, fesc, tfend, tfesc, 0, 'x'})
		frames := rapid.SliceOf(rapid.SliceOfN(special, 1, 20)).Draw(t, "frames")
		d := decoder{kind: typeByte(rapid.Uint8Range(0, 15).Draw(t, "port"), sendData)}
		var stream []byte
		for _, f := range frames {
			stream = appendFrame(stream, d.kind, f)
		}
		var got [][]byte
		for part := range slices.Chunk(stream, rapid.IntRange(1, 9).Draw(t, "cut")) {
			got = append(got, d.feed(part)...)
		}
		if !slices.EqualFunc(got, frames, bytes.Equal) {
			t.Fatalf("got % x", got)
		}
	})
}

func TestPace(t *testing.T) {
	for text, want := range map[string]time.Duration{ // for 120 bytes on the line
		"kiss:COM1,baud=9600":                              125 * time.Millisecond,
		"kiss:COM1,baud=9600,rate=1Mbit/s":                 125 * time.Millisecond,
		"kiss:COM1,baud=9600,rate=1kbit/s":                 960 * time.Millisecond,
		"kiss:COM1,baud=9600,duty=10%":                     1250 * time.Millisecond,
		"kiss:COM1":                                        125 * time.Millisecond,
		"kiss:COM1,rate=9600bit/s":                         100 * time.Millisecond,
		"kiss:host:1":                                      800 * time.Millisecond,
		"kiss:host:1,rate=9600bit/s,duty=1%,txdelay=100ms": 20 * time.Second,
	} {
		spec, err := radio.ParseSpec(text)
		if got := newPace(spec).time(120).Round(time.Millisecond); err != nil || got != want {
			t.Errorf("%s: got %v, %v; want %v", text, got, err, want)
		}
	}
}

func TestSettings(t *testing.T) {
	for options, want := range map[string]string{
		"":                                   "",
		",duplex=half,txdelay=0ms":           "\xc0\x01\x00\xc0\xc0\x05\x00\xc0",
		",port=2,duplex=full,txdelay=2550ms": "\xc0\x21\xff\xc0\xc0\x25\x01\xc0",
	} {
		spec, err := radio.ParseSpec("kiss:COM1" + options)
		if got := settings(spec.Modem); err != nil || string(got) != want {
			t.Errorf("%q: got % x, %v", options, got, err)
		}
	}
}
