package radio

import (
	"errors"
	"fmt"
	"net/netip"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/messages"
)

var options = map[string]func(s *Spec, value string) error{
	"mtu":      parseMTU,
	"rate":     func(s *Spec, value string) (err error) { s.Rate, err = units.ParseRate(value); return err },
	"wait":     parseWait,
	"only":     func(s *Spec, value string) error { return s.addPattern(&s.Only, value) },
	"skip":     func(s *Spec, value string) error { return s.addPattern(&s.Skip, value) },
	"neighbor": parseNeighbor,
	"baud":     parseBaud,
	"duty":     parseDuty,
	"port": func(s *Spec, value string) error {
		n, err := parseNumber(value, 0, 15)
		s.Modem.Port = uint8(n)
		return err
	},
	"txdelay":  func(s *Spec, value string) (err error) { s.Modem.TxDelay, err = parseModemTime(value); return err },
	"slottime": func(s *Spec, value string) (err error) { s.Modem.SlotTime, err = parseModemTime(value); return err },
	"persistence": func(s *Spec, value string) error {
		n, err := parseNumber(value, 0, 255)
		s.Modem.Persistence = new(uint8(n))
		return err
	},
	"duplex": func(s *Spec, value string) error {
		if value != "half" && value != "full" {
			return fmt.Errorf("%q is neither half nor full", value)
		}
		s.Modem.FullDuplex = new(value == "full")
		return nil
	},
}

var repeatable = []string{"only", "skip", "neighbor"}

func (s *Spec) parseOptions(parts []string) error {
	known, seen := append([]string{"mtu", "rate"}, kinds[s.Kind].options...), map[string]bool{}
	for _, part := range parts {
		name, value, _ := strings.Cut(part, "=")
		name = strings.ToLower(strings.TrimSpace(name))
		if !slices.Contains(known, name) {
			return fmt.Errorf("unknown option %q: the options of %s are %v, and "+advice.OneRadioEach, name, s.Kind, known)
		}
		if seen[name] && !slices.Contains(repeatable, name) {
			return fmt.Errorf("%s is given twice: keep one", name)
		}
		seen[name] = true
		if err := options[name](s, strings.TrimSpace(value)); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

func (s *Spec) addPattern(to *[]string, pattern string) error {
	if s.Interface != "" {
		return errors.New("it chooses among interfaces, so it goes with plain udp")
	}
	if _, err := path.Match(pattern, ""); err != nil || pattern == "" {
		return fmt.Errorf("%q is not a name or a pattern like wl*", pattern)
	}
	*to = append(*to, pattern)
	return nil
}

func parseNumber(value string, least, most int) (int, error) {
	n, err := strconv.Atoi(value)
	if err != nil || n < least || n > most {
		return 0, fmt.Errorf("%q is not a whole number from %d to %d", value, least, most)
	}
	return n, nil
}

func parseMTU(s *Spec, value string) error {
	const most = 65535
	n, err := units.ParseSize(value)
	if err != nil || n < messages.MinMTU || n > most {
		return fmt.Errorf("%q is not a number of bytes from %d to %d", value, messages.MinMTU, most)
	}
	s.MTU = int(n)
	return nil
}

func parseWait(s *Spec, value string) error {
	s.Wait = true
	if value != "" {
		return errors.New("it takes no value: write wait, or leave it out")
	}
	return nil
}

func parseNeighbor(s *Spec, value string) error {
	if s.Interface == "" {
		return fmt.Errorf("name the interface that leads there, as in udp:wlan0,neighbor=%s", value)
	}
	host, portText, hasPort := strings.Cut(value, ":")
	address, err := netip.ParseAddr(host)
	if err != nil || !address.IsGlobalUnicast() && !address.IsLoopback() && !address.IsLinkLocalUnicast() {
		return fmt.Errorf("%q is not one host's IPv4 address, like 192.168.1.7 or 192.168.1.7:7000; for a name or IPv6, use a tcp radio", value)
	}
	var port uint16
	if hasPort {
		port, err = parsePort(portText)
	}
	s.Neighbors = append(s.Neighbors, netip.AddrPortFrom(address, port))
	return err
}

func parseBaud(s *Spec, value string) (err error) {
	if s.Device == "" {
		return errors.New("a socket has none: give the modem's speed on the air as rate=")
	}
	s.Modem.Baud, err = parseNumber(value, 300, 4_000_000)
	return err
}

func parseDuty(s *Spec, value string) error {
	number, isPercent := strings.CutSuffix(value, "%")
	percent, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if inRange := percent >= 0.1 && percent <= 100; err != nil || !isPercent || !inRange {
		return fmt.Errorf("%q is not a share from 0.1%% to 100%%", value)
	}
	s.Modem.Duty = percent / 100
	return nil
}

// parseModemTime reads what a modem holds in one byte.
func parseModemTime(value string) (*time.Duration, error) {
	const unit = 10 * time.Millisecond
	d, err := units.ParseDuration(value)
	if err != nil || d > 255*unit || d%unit != 0 {
		return nil, fmt.Errorf("%q is not a time from 0ms to 2550ms, in steps of 10ms", value)
	}
	return &d, nil
}
