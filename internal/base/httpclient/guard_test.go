package httpclient

import (
	"net/netip"
	"strings"
	"testing"
)

// These addresses are only classified, never dialled.
func TestPrivateAddresses(t *testing.T) {
	for want, list := range map[bool]string{
		true: "127.0.0.1 0.0.0.0 0.1.2.3 10.1.2.3 172.31.0.1 192.168.1.1 169.254.1.1 100.64.0.1 198.18.0.1 224.0.0.1 255.255.255.255 " +
			":: ::1 fe80::1%eth0 fd00::1 fec0::1 ff02::1 ::ffff:10.0.0.1 ::10.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::1 2002:a00:1::1",
		false: "192.0.2.1 172.32.0.1 100.128.0.1 2001:db8::1 ::ffff:192.0.2.1 64:ff9b::192.0.2.1",
	} {
		for text := range strings.FieldsSeq(list) {
			if IsPrivate(netip.AddrPortFrom(netip.MustParseAddr(text), 80)) != want {
				t.Errorf("%s: want %v", text, want)
			}
		}
	}
}
