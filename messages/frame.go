package messages

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
)

const (
	// The high bits make stray traffic on a shared port easy to tell.
	formatMark    = 0xB0
	formatVersion = 1

	headerLen = 7
	// FrameOverhead is the header and the checksum.
	FrameOverhead = headerLen + crc32.Size
	maxBody       = 1 << 16
)

// ErrForeign is returned for a frame of another protocol or format version.
var ErrForeign = errors.New("not a passby frame of this version")

// A SenderID names a node for one run. It is random, and never Anyone.
type SenderID uint32

// Anyone addresses every node in range.
const Anyone SenderID = 0

func (id SenderID) String() string { return fmt.Sprintf("%08x", uint32(id)) }

// A Seq numbers the frames of one sender on one radio, and wraps.
type Seq uint16

// A Frame is one transmission. It makes sense without any other.
type Frame struct {
	Sender   SenderID
	Seq      Seq
	Messages []Message
}

// A Message is a pointer to one of this package's message types.
type Message interface {
	kind() kind
	appendBody(b []byte) []byte
}

type kind uint8

const (
	kindBeacon kind = iota + 1
	kindHears
	kindNeeds
	kindBlock
	kindReport
	kindLack
	kindProbe
	kindPing
	kindStatus
	kindCertificate
	kindFragment
	kindAskChannels
	kindChannels
	kindAskDigests
	kindDigests
	kindFilters
	kindMatch
	kindRecords
	kindWishes
	kindGroup
	kindAskWhole
	kindAdvice
	kindOvertaken
)

func (*Certificate) kind() kind { return kindCertificate }

// parseBody returns nil for a kind that a later version defined.
func parseBody(k kind, r *reader) Message {
	switch k {
	case kindBeacon:
		return parseBeacon(r)
	case kindHears:
		return parseHears(r)
	case kindNeeds:
		return parseNeeds(r)
	case kindBlock:
		return parseBlock(r)
	case kindReport:
		return parseReport(r)
	case kindLack:
		return parseLack(r)
	case kindProbe:
		return &Probe{Reply: r.boolean(), Token: r.u32()}
	case kindPing:
		return &Ping{}
	case kindStatus:
		return parseStatus(r)
	case kindCertificate:
		return parseCertificate(r)
	case kindFragment:
		return parseFragment(r)
	case kindAskChannels:
		return parseAskChannels(r)
	case kindChannels:
		return parseChannels(r)
	case kindAskDigests:
		return parseAskDigests(r)
	case kindDigests:
		return parseDigests(r)
	case kindFilters:
		return parseFilters(r)
	case kindMatch:
		return parseMatch(r)
	case kindRecords:
		return parseRecords(r)
	case kindWishes:
		return parseWishes(r)
	case kindGroup:
		return parseGroup(r)
	case kindAskWhole:
		return parseAskWhole(r)
	case kindAdvice:
		return parseAdvice(r)
	case kindOvertaken:
		return &Overtaken{By: r.advised()}
	}
	r.remainder()
	return nil
}

// Len returns the bytes that m takes in a frame.
func Len(m Message) int {
	// The common kinds are named, so that their scratch stays on the stack.
	const scratch = 256
	n := 0
	switch m := m.(type) {
	case *Block:
		n = m.bodyLen()
	case *Beacon:
		n = len(m.appendBody(make([]byte, 0, scratch)))
	case *Hears:
		n = len(m.appendBody(make([]byte, 0, scratch)))
	case *Needs:
		n = len(m.appendBody(make([]byte, 0, scratch)))
	case *Advice:
		n = len(m.appendBody(make([]byte, 0, scratch)))
	case *Report:
		n = len(m.appendBody(make([]byte, 0, scratch)))
	default:
		n = len(m.appendBody(make([]byte, 0, scratch)))
	}
	return 1 + uvarintLen(uint64(n)) + n
}

func appendMessage(b []byte, m Message) []byte {
	b = append(b, byte(m.kind()))
	if block, ok := m.(*Block); ok { // spares moving the data to make room for its length
		return block.appendBody(appendCount(b, block.bodyLen()))
	}
	start := len(b)
	b = m.appendBody(b)
	return slices.Insert(b, start, appendCount(make([]byte, 0, binary.MaxVarintLen32), len(b)-start)...)
}

// Append appends f's encoding to b.
func (f Frame) Append(b []byte) []byte {
	start := len(b)
	b = appendSender(append(b, formatMark|formatVersion), f.Sender)
	b = binary.BigEndian.AppendUint16(b, uint16(f.Seq))
	for _, m := range f.Messages {
		b = appendMessage(b, m)
	}
	return binary.BigEndian.AppendUint32(b, crc32.Checksum(b[start:], castagnoli))
}

// ParseFrame reads a frame, whole or not at all, and skips messages of unknown
// kinds. The messages may point into b.
func ParseFrame(b []byte) (Frame, error) {
	if len(b) == 0 || b[0] != formatMark|formatVersion {
		return Frame{}, ErrForeign
	}
	end := len(b) - crc32.Size
	if end <= headerLen || crc32.Checksum(b[:end], castagnoli) != binary.BigEndian.Uint32(b[end:]) {
		return Frame{}, fmt.Errorf("%w: cut short, or wrong checksum", ErrMalformed)
	}
	r := reader{rest: b[1:end]}
	f := Frame{Sender: r.sender(), Seq: Seq(r.u16())}
	for r.more() {
		if m := parseMessage(&r); m != nil {
			f.Messages = append(f.Messages, m)
		}
	}
	if r.err != nil {
		return Frame{}, r.err
	}
	return f, nil
}

func parseMessage(r *reader) Message {
	k := kind(r.u8())
	body := reader{rest: r.sized(maxBody)}
	m := parseBody(k, &body)
	r.adopt(&body)
	return m
}

func (r *reader) sender() SenderID {
	id := SenderID(r.u32())
	r.require(id != Anyone, "sender id 0")
	return id
}

func appendSender(b []byte, id SenderID) []byte { return binary.BigEndian.AppendUint32(b, uint32(id)) }
