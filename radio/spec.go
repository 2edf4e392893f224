package radio

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Kind names a driver.
type Kind string

// The kinds.
const (
	UDP       Kind = "udp"        // IPv4 broadcast, and IPv6 for neighbors that it does not reach
	UDP6      Kind = "udp6"       // IPv6 link-local multicast alone
	Ether     Kind = "ether"      // frames straight on the link
	TCP       Kind = "tcp"        // a connection to a TCPListen
	TCPListen Kind = "tcp-listen" // connections from any number of TCP
	KISS      Kind = "kiss"       // a modem on a serial port or a TCP socket
)

// A Spec says which radio to open: KIND[:TARGET][,OPTION=VALUE]...
// docs/radios.md has the options. Make one with ParseSpec, which checks their ranges.
type Spec struct {
	Kind      Kind   // which driver opens it
	Interface string // empty for every suitable one
	Port      uint16 // UDP's; 0 for the driver's own
	Address   string // HOST:PORT of TCP, or of a modem
	Device    string // a modem's serial port

	MTU  int   // 0 for what the link carries
	Rate int64 // a cap on sending, in bytes a second; 0 for none
	Wait bool  // start even if the interface or device is not there

	Only, Skip []string         // patterns for the names of interfaces
	Neighbors  []netip.AddrPort // get copies instead of broadcasts; port 0 means the radio's own
	Modem      Modem            // for KISS
}

// A Modem is the options of KISS.
type Modem struct {
	Baud int     // of the serial port; 0 for the driver's own
	Duty float64 // the share of the time that it may transmit; 0 for all
	Port uint8   // on a modem that has several, from 0 to 15

	// These are sent to the modem whenever it is opened. If one is nil, the modem keeps its own value.
	TxDelay     *time.Duration // from keying up to the first bit: up to 2550 ms, in steps of 10
	SlotTime    *time.Duration // between looks at a busy channel, in the same steps
	Persistence *uint8         // the chance to transmit in a slot is (Persistence+1)/256
	FullDuplex  *bool          // whether it transmits without listening first
}

type syntax struct {
	form    string
	target  func(s *Spec, target string) error // reads what follows "KIND:"
	options []string                           // beside mtu and rate
}

// kinds has a row for each case of opener.open, in internal/link/drivers.
var kinds = map[Kind]syntax{
	UDP:       {"udp, udp:IFACE or udp:IFACE:PORT", parseInterfaceAndPort, []string{"neighbor", "only", "skip", "wait"}},
	UDP6:      {"udp6:IFACE or udp6:IFACE:PORT", parseInterfaceAndPort, []string{"wait"}},
	Ether:     {"ether:IFACE", func(s *Spec, name string) error { s.Interface = name; return nil }, []string{"wait"}},
	TCP:       {"tcp:HOST:PORT", parseAddress, nil},
	TCPListen: {"tcp-listen:HOST:PORT, or tcp-listen::PORT for every address", parseAddress, nil},
	KISS: {"kiss:DEVICE or kiss:HOST:PORT", parseModem,
		[]string{"baud", "duplex", "duty", "persistence", "port", "slottime", "txdelay", "wait"}},
}

// ParseSpec reads a spec such as udp, udp:wlan0:7000 or udp:wlan0,mtu=250,rate=1Mbit/s.
func ParseSpec(text string) (Spec, error) {
	var s Spec
	parts := strings.Split(text, ",")
	err := s.parseHead(strings.TrimSpace(parts[0]))
	if err == nil {
		err = s.parseOptions(parts[1:])
	}
	if err != nil {
		return Spec{}, fmt.Errorf("radio %q: %w", text, err)
	}
	return s, nil
}

// Name is the spec without its options.
func (s Spec) Name() string {
	name := string(s.Kind)
	if target := s.Interface + s.Address + s.Device; target != "" {
		name += ":" + target
	}
	if s.Port != 0 {
		name += ":" + strconv.Itoa(int(s.Port))
	}
	return name
}

func (s *Spec) parseHead(head string) error {
	kind, target, hasTarget := strings.Cut(head, ":")
	s.Kind, target = Kind(strings.ToLower(kind)), strings.TrimSpace(target)
	syntax, ok := kinds[s.Kind]
	var err error
	switch {
	case strings.Contains(kind, "="):
		return fmt.Errorf("an option needs a radio before it, as in udp,%s; in a YAML list, put the spec in quotes", head)
	case !ok:
		return fmt.Errorf("unknown kind %q: the kinds are %v, as in udp:wlan0", kind, slices.Sorted(maps.Keys(kinds)))
	case s.Kind == UDP && !hasTarget:
	case target == "":
		err = errors.New("no interface, address or device is named")
	default:
		err = syntax.target(s, target)
	}
	if err != nil {
		return fmt.Errorf("%w: write %s", err, syntax.form)
	}
	return nil
}

func parseInterfaceAndPort(s *Spec, target string) (err error) {
	name, port, hasPort := strings.Cut(target, ":")
	s.Interface = strings.TrimSpace(name)
	if s.Interface == "" {
		return errors.New("no interface after the colon")
	}
	if hasPort {
		s.Port, err = parsePort(port)
	}
	return err
}

func parsePort(text string) (uint16, error) {
	n, err := strconv.ParseUint(text, 10, 16)
	if err != nil || n == 0 {
		return 0, fmt.Errorf("port %q is not a number from 1 to 65535", text)
	}
	return uint16(n), nil
}

func parseAddress(s *Spec, target string) error {
	host, port, err := net.SplitHostPort(target)
	if err != nil || host == "" && s.Kind != TCPListen {
		return fmt.Errorf("%q is not a host and a port (an IPv6 address goes in brackets)", target)
	}
	s.Address = target
	_, err = parsePort(port)
	return err
}

func parseModem(s *Spec, target string) error {
	if strings.ContainsAny(target, `/\`) || !strings.Contains(target, ":") { // the paths of USB ports hold colons
		s.Device = target
		return nil
	}
	return parseAddress(s, strings.TrimPrefix(target, "tcp:"))
}
