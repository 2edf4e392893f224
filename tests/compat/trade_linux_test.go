package compat

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/passby-net/passby/actors"
)

// newChain returns nodes of which each shares a radio only with the one before and the one after.
func newChain(t *testing.T, ages []age) []*node {
	var links []string
	for range len(ages) - 1 {
		links = append(links, newRadio(t))
	}
	var chain []*node
	for i, a := range ages {
		chain = append(chain, newNode(t, a, links[max(i-1, 0):min(i+1, len(links))]...))
	}
	return chain
}

func TestFilesUpdatesAndDeletionsCrossReleases(t *testing.T) {
	t.Parallel()
	for _, ages := range [][]age{
		{released, today},
		{today, released},
		{released, today, released},
		{today, released, today},
	} {
		t.Run(fmt.Sprint(ages), func(t *testing.T) {
			t.Parallel()
			chain, source := newChain(t, ages), newMixedFolder(t)
			publisher, subscribers, last := chain[0], chain[1:], chain[len(chain)-1]
			ticket := publisher.publish("maps", source, "--channel-title", "Maps", "--title", "A map").Ticket.String()
			for _, n := range subscribers {
				n.do("subscribe", ticket, "--to", n.out)
			}
			for i, n := range chain {
				n.run("--fault", fmt.Sprint("loss=0.05,seed=", i+1)) // so that repair blocks cross too
			}
			arrives := func() {
				t.Helper()
				for _, n := range subscribers {
					n.awaitCopy("maps", source)
					equal(t, "versions", fmt.Sprint(n.versions("maps")), fmt.Sprint(publisher.versions("maps")))
				}
			}
			arrives()
			equal(t, "the channel's title", last.channel("maps").About.Title, "Maps")
			equal(t, "a file's title", ask[[]actors.File](last, "ls", "maps")[0].Details.Title, "A map")

			source.edit()
			p := publisher.publish("maps", source)
			equal(t, "added, changed and deleted", [...]int{p.Added, p.Changed, p.Deleted}, [...]int{2, 5, 2})
			arrives()

			source.write("one byte", 0, 2) // over its tombstone
			source.remove("large")
			publisher.publish("maps", source)
			arrives()
			equal(t, "the version after a tombstone", last.versions("maps")["one byte"], 3)

			for _, n := range chain[:len(chain)-1] {
				equal(t, "repair blocks were sent", n.status().Counters.RepairBlocksSent > 0, true)
			}
			if heard := last.status().Neighbors; len(heard) != 1 || heard[0].ID != chain[len(chain)-2].status().ID {
				t.Errorf("the last node should have heard only the one before it: %+v", heard)
			}
			for _, n := range chain {
				n.stop()
			}
		})
	}
}

func TestReleasesSendToEachOtherAtOnceOnAPrivateNetwork(t *testing.T) {
	t.Parallel()
	pair := newChain(t, []age{released, today})
	sources := []*folder{newFolder(t, map[string]int{"a": 2 << 20}), newFolder(t, map[string]int{"b": 2 << 20})}
	for i, n := range pair {
		other := pair[1-i]
		other.do("subscribe", n.publish(string(n.daemon), sources[i]).Ticket.String(), "--to", other.out)
	}
	for _, n := range pair {
		n.env = append(n.env, "PASSBY_NETWORK_KEY=correct horse battery staple")
		n.run()
	}
	for i, n := range pair {
		pair[1-i].awaitCopy(string(n.daemon), sources[i])
		equal(t, "private", n.status().Private, true)
	}
}

// Today's program withdraws its needs for a version that is replaced, and asks for one that a
// holder has whole. The release knows neither, and must not be confused by them.
func TestAFileThatChangesInMidTransferCrossesReleases(t *testing.T) {
	t.Parallel()
	const size = 8 * chunk
	for _, ages := range [][]age{{released, today}, {today, released}} {
		t.Run(fmt.Sprint(ages), func(t *testing.T) {
			t.Parallel()
			radio := newRadio(t)
			publisher, subscriber := newNode(t, ages[0], radio+",rate=500kB/s"), newNode(t, ages[1], radio)
			source := newFolder(t, map[string]int{"film": size})
			subscriber.do("subscribe", publisher.publish("films", source).Ticket.String(), "--to", subscriber.out)
			publisher.run()
			subscriber.run()
			// Only the file is compared, since the temporary file of a replaced version may stay for half a minute.
			isExported := func() bool {
				got, _ := os.ReadFile(filepath.Join(subscriber.out, "film"))
				return bytes.Equal(got, must(os.ReadFile(source.path("film"))))
			}
			for range 3 {
				before := subscriber.status().Counters.BlocksKept
				await(t, func() string {
					if subscriber.status().Counters.BlocksKept == before && !isExported() {
						return "no block comes"
					}
					return ""
				})
				source.write("film", 0, size)
				publisher.publish("films", source)
			}
			await(t, func() string {
				if !isExported() || !subscriber.channel("films").Complete {
					return "the last version has not arrived"
				}
				return ""
			})
			if exported := subscriber.status().Counters.FilesExported; exported >= 4 {
				t.Skip("this machine is so slow that each version was whole before the next came")
			}
			publisher.stop()
			subscriber.stop()
		})
	}
}
