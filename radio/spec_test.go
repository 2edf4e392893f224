package radio

import (
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestParseSpec(t *testing.T) {
	for text, want := range map[string]Spec{
		"udp":                               {Kind: UDP},
		"udp,rate=125kB/s":                  {Kind: UDP, Rate: 125_000},
		"udp:lo:7000":                       {Kind: UDP, Interface: "lo", Port: 7000},
		"udp:wlan0,mtu=250,rate=1Mbit/s":    {Kind: UDP, Interface: "wlan0", MTU: 250, Rate: 125_000},
		"UDP:Ethernet 2 , MTU = 100":        {Kind: UDP, Interface: "Ethernet 2", MTU: 100},
		"udp,only=wl*,only=eth0,skip=wlan1": {Kind: UDP, Only: []string{"wl*", "eth0"}, Skip: []string{"wlan1"}},
		"udp:wg0,neighbor=192.0.2.1:7":      {Kind: UDP, Interface: "wg0", Neighbors: []netip.AddrPort{netip.MustParseAddrPort("192.0.2.1:7")}},
		"ether:usb0,wait":                   {Kind: Ether, Interface: "usb0", Wait: true},
		"tcp:[::1]:7000":                    {Kind: TCP, Address: "[::1]:7000"},
		"tcp-listen::7000":                  {Kind: TCPListen, Address: ":7000"},
		"kiss:COM3,baud=1200,duty=1%":       {Kind: KISS, Device: "COM3", Modem: Modem{Baud: 1200, Duty: 0.01}},
		"kiss:/dev/usb-0:1:1.0":             {Kind: KISS, Device: "/dev/usb-0:1:1.0"},
		"kiss:tcp:localhost:8001,port=2,txdelay=300ms,duplex=full": {
			Kind: KISS, Address: "localhost:8001", Modem: Modem{Port: 2, TxDelay: new(300 * time.Millisecond), FullDuplex: new(true)},
		},
	} {
		if got, err := ParseSpec(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
}

func TestWrongSpecs(t *testing.T) {
	for text, want := range map[string]string{
		"":                          `unknown kind ""`,
		"wlan0":                     `unknown kind "wlan0"`,
		"mtu=250":                   "needs a radio before it",
		"udp:":                      "no interface",
		"udp::7000":                 "no interface",
		"udp:lo:0":                  `port "0"`,
		"udp:lo:65536":              `port "65536"`,
		"udp:lo,mut=250":            `unknown option "mut": the options of udp are [mtu rate `,
		"ether":                     "write ether:IFACE",
		"tcp::7000":                 "write tcp:HOST:PORT",
		"tcp-listen:7000":           "tcp-listen::PORT",
		"tcp:host:1,baud=9600":      `unknown option "baud"`,
		"kiss:host:1,baud=9600":     "rate=",
		"kiss:COM1,duty=1":          "from 0.1% to 100%",
		"kiss:COM1,duty=NaN%":       "from 0.1% to 100%",
		"kiss:COM1,txdelay=3s":      "to 2550ms",
		"kiss:COM1,port=16":         "from 0 to 15",
		"udp,neighbor=192.0.2.1":    "name the interface",
		"udp:lo,neighbor=224.0.0.1": "one host's IPv4 address",
		"udp:lo,neighbor=pi.local":  "use a tcp radio",
		"udp:lo,skip=x":             "plain udp",
		"udp,skip=[":                "pattern",
		"udp:lo,udp:eth0":           "a spec of its own",
		"udp,mtu=99":                "from 100 to 65535",
		"udp,mtu":                   `mtu: ""`,
		"udp,mtu=200,mtu=300":       "twice",
		"udp,rate=6":                `rate: "6" is not a rate`,
	} {
		if _, err := ParseSpec(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestName(t *testing.T) {
	for _, name := range []string{"udp", "udp:lo", "udp:lo:7000", "ether:eth0", "tcp-listen::1", "kiss:/dev/ttyUSB0"} {
		if s, err := ParseSpec(name + ",mtu=200"); err != nil || s.Name() != name {
			t.Errorf("got %q, %v; want %q", s.Name(), err, name)
		}
	}
}
