package mirror

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/passby-net/passby/internal/feeds/feed"
)

// maxGone bounds the episodes that are remembered after they have left both feed and channel.
const maxGone = 1000

// Traits are what an episode is known by. Feeds change any of them, and repeat any of them.
type traits struct{ guid, url, bareURL, title, date string }

func (e *episode) traits() traits {
	t := traits{guid: e.GUID, url: e.Link, bareURL: e.BareLink, title: e.Title}
	if !e.Stated.IsZero() {
		t.date = strconv.FormatInt(e.Stated.Unix(), 10)
	}
	return t
}

// key joins traits. If any of them is empty, the key is empty, and matches nothing.
func key(parts ...string) string {
	if slices.Contains(parts, "") {
		return ""
	}
	return strings.Join(parts, "\x00")
}

// matchKeys returns the ways to recognise an episode, the surest first. repeated holds
// the guids that the feed has used for several episodes.
func matchKeys(repeated map[string]bool) []func(traits) string {
	when := func(condition bool, k string) string {
		if condition {
			return k
		}
		return ""
	}
	return []func(traits) string{
		func(t traits) string { return key(t.guid, t.url, t.title, t.date) },
		func(t traits) string { return key(t.guid, t.url) },
		func(t traits) string { return key(t.guid, t.date) },
		func(t traits) string { return when(!repeated[t.guid], t.guid) },
		func(t traits) string { return key(t.url, t.date) },
		func(t traits) string { return key(t.title, t.date) },
		// A bulletin may have one URL and title for good, and a new guid and date each hour.
		func(t traits) string {
			return when(t.guid == "" || t.date == "" || repeated[t.guid], key(t.bareURL, t.title))
		},
		func(t traits) string { return when(t.guid == "" && t.date == "", t.url) },
	}
}

// merge brings the episodes in line with the feed's items.
func (r *record) merge(items []feed.Item, now time.Time) {
	found := episodesOf(items)
	known := recognise(r.Episodes, found)
	first, ids := len(r.Episodes) == 0, map[string]bool{}
	for _, e := range r.Episodes {
		e.Gone, ids[e.ID] = true, true
	}
	date := now.UTC().Truncate(time.Second)
	for _, e := range found {
		if old := known[e]; old != nil {
			old.GUID, old.Title, old.Description, old.Stated, old.Gone = e.GUID, e.Title, e.Description, e.Stated, false
			old.Link, old.BareLink = e.Link, e.BareLink
			old.mergeEnclosures(e.Enclosures)
			continue
		}
		// An episode without a date is dated when it turned up. In a new feed, its position orders it.
		date = date.Add(-time.Second)
		e.Date = cmp.Or(e.Stated, date)
		if first {
			date = e.Date
		}
		for ids[e.ID] {
			e.ID = digest(e.ID + fmt.Sprint(e.traits()))
		}
		ids[e.ID], r.Episodes = true, append(r.Episodes, e)
	}
	slices.SortStableFunc(r.Episodes, func(a, b *episode) int { return b.Date.Compare(a.Date) })
	gone := 0
	r.Episodes = slices.DeleteFunc(r.Episodes, func(e *episode) bool {
		if !e.Gone || e.held() {
			return false
		}
		gone++
		return gone > maxGone
	})
}

// episodesOf returns the feed's items as episodes, each only once.
func episodesOf(items []feed.Item) (found []*episode) {
	seen := map[traits]bool{}
	for _, item := range items {
		e := &episode{ID: item.GUID, Title: item.Title, Description: item.Description, Stated: item.Date}
		e.Link, e.BareLink = digest(item.Enclosures[0].URL), digest(withoutQuery(item.Enclosures[0].URL))
		if item.GUID != "" {
			e.GUID = digest(item.GUID)
		}
		for _, file := range item.Enclosures {
			e.Enclosures = append(e.Enclosures, &enclosure{URL: file.URL, MediaType: file.MediaType})
		}
		t := e.traits()
		// The id is published, and a guid that is a URL may hold a subscriber's secret.
		if e.ID == "" || len(e.ID) > 100 || strings.Contains(e.ID, "://") {
			e.ID = cmp.Or(e.GUID, digest(fmt.Sprint(t)))
		}
		sameGUID, sameText := traits{guid: t.guid, url: t.url}, traits{url: t.url, title: t.title, date: t.date}
		if !seen[sameText] && (t.guid == "" || !seen[sameGUID]) {
			found = append(found, e)
		}
		seen[sameGUID], seen[sameText] = t.guid != "", true
	}
	return found
}

// recognise maps found episodes to known episodes, one to one.
func recognise(known, found []*episode) map[*episode]*episode {
	repeated := map[string]bool{}
	for _, list := range [][]*episode{known, found} {
		seen := map[string]bool{}
		for _, e := range list {
			repeated[e.GUID], seen[e.GUID] = repeated[e.GUID] || seen[e.GUID], true
		}
	}
	matches, claimed := map[*episode]*episode{}, map[*episode]bool{}
	for _, likeness := range matchKeys(repeated) {
		free := map[string][]*episode{}
		for _, e := range known {
			if k := likeness(e.traits()); k != "" && !claimed[e] {
				free[k] = append(free[k], e)
			}
		}
		for _, e := range found {
			if k := likeness(e.traits()); matches[e] == nil && len(free[k]) > 0 {
				matches[e], claimed[free[k][0]], free[k] = free[k][0], true, free[k][1:]
			}
		}
	}
	return matches
}

// mergeEnclosures matches enclosures by URL, then by URL without the query, and then by position.
func (e *episode) mergeEnclosures(found []*enclosure) {
	left, matched := e.Enclosures, make([]bool, len(found))
	for _, likeness := range []func(string) string{func(url string) string { return url }, withoutQuery, func(string) string { return "" }} {
		for i, file := range found {
			at := slices.IndexFunc(left, func(old *enclosure) bool { return likeness(old.URL) == likeness(file.URL) })
			if matched[i] || at < 0 {
				continue
			}
			old := left[at]
			if withoutQuery(old.URL) != withoutQuery(file.URL) {
				old.retry = retry{}
			}
			old.URL, old.MediaType = file.URL, cmp.Or(file.MediaType, old.MediaType)
			found[i], matched[i], left = old, true, slices.Delete(left, at, at+1)
		}
	}
	// An enclosure that the feed has dropped stays as long as its episode does.
	e.Enclosures = slices.Concat(found, slices.DeleteFunc(left, func(old *enclosure) bool { return old.Source == "" }))
}

// held reports whether any of the episode is in the channel.
func (e *episode) held() bool {
	return slices.ContainsFunc(e.Enclosures, func(file *enclosure) bool { return file.Source != "" })
}

// split returns the episodes to mirror, and those to delete. An episode goes only
// once enough newer ones are held, so dead enclosures never empty a channel.
func (r *record) split() (wanted, surplus []*episode) {
	offered, held := 0, 0
	for _, e := range r.Episodes {
		switch {
		case e.Gone && !e.held():
		case r.Limit == All || offered < r.Limit || e.held() && held < r.Limit:
			wanted = append(wanted, e)
			offered++
			if e.held() {
				held++
			}
		case e.held():
			surplus = append(surplus, e)
		}
	}
	return wanted, surplus
}
