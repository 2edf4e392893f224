package feed

import (
	"regexp"
	"strings"
	"time"
)

// zones has the zone names of RFC 822 and of Europe. gofeed takes most of them for UTC.
var zones = map[string]string{
	"ut": "+0000", "utc": "+0000", "gmt": "+0000", "z": "+0000",
	"est": "-0500", "edt": "-0400", "cst": "-0600", "cdt": "-0500", "mst": "-0700", "mdt": "-0600", "pst": "-0800", "pdt": "-0700",
	"bst": "+0100", "cet": "+0100", "cest": "+0200", "eet": "+0200", "eest": "+0300", "aest": "+1000", "aedt": "+1100", "jst": "+0900",
}

// mailDate is RFC 822's form with its usual faults: any weekday or none, a month
// spelled out, the month first, and no seconds.
var mailDate = regexp.MustCompile(`^(?:\pL+\.?,? *)??(?:(\d\d?)(?:st|nd|rd|th)? ([a-z]{3})[a-z]*\.?|([a-z]{3})[a-z]*\.? (\d\d?)(?:st|nd|rd|th)?),? ` +
	`(\d{4}|\d\d),?(?: (\d\d?:\d\d)(:\d\d)?(?: ?(?:gmt|utc)?([+-]\d\d):?(\d\d)| ([a-z]+))?)?$`)

// date returns the time that text names, or else gofeed's reading, or else zero.
func date(text string, fallback *time.Time) time.Time {
	t, ok := parseMailDate(strings.ToLower(oneLine(text)))
	if !ok && fallback != nil {
		t = *fallback
	}
	if t.Unix() <= 0 || t.Year() > 2200 { // what programs write when they have no date
		return time.Time{}
	}
	return t.UTC().Truncate(time.Second)
}

func parseMailDate(text string) (time.Time, bool) {
	m := mailDate.FindStringSubmatch(text)
	if m == nil {
		return time.Time{}, false
	}
	day, month, year, clock, seconds, zone := m[1]+m[4], m[2]+m[3], m[5], m[6], m[7], m[8]+m[9]
	switch {
	case m[10] != "":
		zone = zones[m[10]]
	case zone == "":
		zone = "+0000"
	}
	if clock == "" {
		clock = "0:00"
	}
	if seconds == "" {
		seconds = ":00"
	}
	layout := "2 Jan " + "2006"[4-len(year):] + " 15:04:05 -0700"
	t, err := time.Parse(layout, day+" "+month+" "+year+" "+clock+seconds+" "+zone)
	return t, err == nil
}
