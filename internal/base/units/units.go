// Package units reads and prints the sizes, rates and times that people type.
// It imports nothing else of passby.
package units

import (
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"
)

// prefixes runs from the largest down. Parsing is done here because humanize
// reads "1,5MB" as 15 MB and cannot tell bits from bytes.
var prefixes = []struct {
	name  string
	scale int64
}{
	{"Ti", 1 << 40}, {"T", 1e12}, {"Gi", 1 << 30}, {"G", 1e9},
	{"Mi", 1 << 20}, {"M", 1e6}, {"Ki", 1 << 10}, {"k", 1e3}, {"", 1},
}

// ParseSize reads a number of bytes: 4096, 384kB, 1.5 MiB.
func ParseSize(text string) (int64, error) {
	number, unit := split(text)
	prefix, isBytes := strings.CutSuffix(strings.ToLower(unit), "b")
	bytes, ok := scaled(number, prefix)
	if !ok || !isBytes && unit != "" {
		return 0, fmt.Errorf("%q is not a size: write it like 4096, 384kB, 128KiB or 1.5GB", text)
	}
	if !bytes.IsInt() && bytes.Cmp(big.NewRat(1024, 1)) < 0 {
		return 0, fmt.Errorf("%q is not a whole number of bytes: round it, or give a larger unit", text)
	}
	return floor(text, bytes)
}

// ParseRate reads a rate, such as 6Mbit/s or 125kB/s, as bytes a second.
func ParseRate(text string) (int64, error) {
	number, unit := split(text)
	// "mb/s" is left out on purpose: people mean either by it.
	for _, form := range []struct {
		suffix  string
		perByte int64
	}{{"bit/s", 8}, {"Bit/s", 8}, {"bit", 8}, {"bps", 8}, {"B/s", 1}} {
		prefix, found := strings.CutSuffix(unit, form.suffix)
		rate, ok := scaled(number, prefix)
		if !found || !ok {
			continue
		}
		bytes, err := floor(text, rate.Quo(rate, big.NewRat(form.perByte, 1)))
		if err == nil && bytes == 0 {
			return 0, fmt.Errorf("%q is too slow: the least rate is 1B/s", text)
		}
		return bytes, err
	}
	return 0, fmt.Errorf("%q is not a rate: write bits like 6Mbit/s, or bytes like 125kB/s", text)
}

// ParseDuration reads a time that is not negative: 100ms, 2s, 1h30m.
func ParseDuration(text string) (time.Duration, error) {
	number, unit := split(text)
	d, err := time.ParseDuration(number + unit)
	if err != nil || d < 0 || unit != strings.TrimLeft(unit, "0123456789.") {
		return 0, fmt.Errorf("%q is not a time: write it like 100ms, 2s, 10m or 1h30m", text)
	}
	return d, nil
}

// Size prints bytes for people, rounded: 1.5 MB.
func Size(bytes int64) string { return humanize.Bytes(uint64(max(bytes, 0))) }

// Rate prints bytes a second for people, rounded: 125 kB/s.
func Rate(bytesPerSecond int64) string { return Size(bytesPerSecond) + "/s" }

// ExactSize prints bytes so that ParseSize gives the same number back: 128KiB.
func ExactSize(bytes int64) string {
	for _, p := range prefixes {
		if bytes != 0 && bytes%p.scale == 0 {
			return strconv.FormatInt(bytes/p.scale, 10) + p.name + "B"
		}
	}
	return "0"
}

// Duration prints d exactly, without the zeros that Go adds: 10m.
func Duration(d time.Duration) string {
	text := d.String()
	if strings.HasSuffix(text, "m0s") {
		text = strings.TrimSuffix(text, "0s")
	}
	if strings.HasSuffix(text, "h0m") {
		text = strings.TrimSuffix(text, "0m")
	}
	return text
}

func split(text string) (number, unit string) {
	text = strings.TrimSpace(text)
	unit = strings.TrimLeft(text, "0123456789.")
	return text[:len(text)-len(unit)], strings.TrimLeftFunc(unit, unicode.IsSpace)
}

func scaled(number, prefix string) (*big.Rat, bool) {
	n, ok := new(big.Rat).SetString(number)
	for _, p := range prefixes {
		if ok && strings.EqualFold(p.name, prefix) {
			return n.Mul(n, big.NewRat(p.scale, 1)), true
		}
	}
	return nil, false
}

func floor(text string, n *big.Rat) (int64, error) {
	whole := new(big.Int).Quo(n.Num(), n.Denom())
	if !whole.IsInt64() {
		return 0, fmt.Errorf("%q is too large: check the number and its unit", text)
	}
	return whole.Int64(), nil
}
