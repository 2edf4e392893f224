package system

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/base/testsize"
)

// smallDisk mounts a tmpfs that only this test's thread, and what that starts, can see.
func smallDisk(t *testing.T, size string) string {
	dir := t.TempDir()
	runtime.LockOSThread() // for good, so that the thread ends with the test
	if err := syscall.Unshare(syscall.CLONE_NEWNS); err != nil {
		t.Skip("may not make a mount namespace: ", err)
	}
	if err := syscall.Mount("", "/", "", syscall.MS_REC|syscall.MS_PRIVATE, ""); err != nil {
		t.Skip("may not keep mounts private: ", err)
	}
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size="+size); err != nil {
		t.Skip("may not mount a tmpfs: ", err)
	}
	t.Cleanup(func() { _ = syscall.Unmount(dir, syscall.MNT_DETACH) }) // it goes with the namespace anyway
	return dir
}

// fill takes all the room on a disk, as another program might, until free is called.
func fill(t *testing.T, disk string) (free func()) {
	path := filepath.Join(disk, "filler")
	if err := os.WriteFile(path, make([]byte, 32*MB), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatal("the disk did not fill: ", err)
	}
	return func() { _ = os.Remove(path) } // or the test fails further on
}

func TestAFullDisk(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	disk, radio := smallDisk(t, "12m"), newRadio(t)
	small, _ := makeFiles(t, 3, 200*kB)
	large, _ := makeFiles(t, 1, 13*MB)
	source, tight, other := newNode(t), newNode(t), newNode(t)
	tight.home = filepath.Join(disk, "home")
	ticket := source.publish(small)
	tight.subscribe(ticket)
	source.run(radio)
	tight.run(radio, "--reclaim-after", "1s")
	tight.awaitComplete()

	t.Log("More is wanted than fits. The node says so, and can still be told to let go.")
	tight.refuses("the disk is full", "publish", "own", large)
	ask[json.RawMessage](tight, "subscribe", ask[actors.Published](source, "publish", "large", large).Ticket.String())
	tight.awaitLog("the disk is full")
	ask[json.RawMessage](tight, "unsubscribe", "large")
	tight.await("the room is back", func() bool {
		var usage syscall.Statfs_t
		tight.must(syscall.Statfs(disk, &usage))
		return usage.Bavail > usage.Blocks*3/4
	})

	t.Log("Another program takes the last byte. The node starts all the same, and serves.")
	tight.stop()
	source.stop()
	free := fill(t, disk)
	tight.run(radio)
	tight.refuses("free space", "unsubscribe", "c")
	other.subscribe(ticket)
	other.run(radio)
	other.awaitComplete()
	other.expectCopyOf(small)
	other.stop()

	t.Log("With room again it goes on by itself, also when the disk fills while it writes.")
	source.run(radio)
	for i := range 2 {
		source.must(os.WriteFile(filepath.Join(small, "new"), bytes.Repeat([]byte{byte(i)}, 300*kB), 0o666))
		before := tight.status().Counters.StoreErrors
		source.publish(small)
		tight.await("it has met the full disk", func() bool { return tight.status().Counters.StoreErrors > before+1 })
		free()
		tight.await("it has the new file", func() bool { return tight.channel().Complete && tight.differences(small) == "" })
		ask[json.RawMessage](tight, "publish", "own", "--channel-title", "It writes")
		free = fill(t, disk)
	}
	free()
	tight.kill()
	tight.expectClean()
}

func TestDeletedFilesMakeRoomForAnExportOnTheSameDisk(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	disk, radio := smallDisk(t, "100m"), newRadio(t)
	folder := t.TempDir()
	source, tight := newNode(t), newNode(t)
	tight.home, tight.out = filepath.Join(disk, "home"), filepath.Join(disk, "out")
	write := func(name string, size int) {
		data := make([]byte, size)
		_, _ = rand.Read(data) // it never fails
		source.must(os.WriteFile(filepath.Join(folder, name), data, 0o666))
	}
	write("old", 34*MB)
	tight.subscribe(source.publish(folder))
	source.run(radio)
	tight.run(radio)
	tight.awaitComplete()
	source.must(os.Remove(filepath.Join(folder, "old")))
	write("new", 38*MB)
	source.publish(folder)
	tight.await("it has the new file", func() bool { return tight.differences(folder) == "" })
}

// spoil flips bits in the store's files of one kind, every so many bytes.
func (n *node) spoil(pattern string, every int) {
	paths, err := filepath.Glob(filepath.Join(n.home, "store", pattern))
	n.must(err)
	if len(paths) == 0 {
		n.Fatal("the store has no ", pattern)
	}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		n.must(err)
		for at := min(every, len(data)) / 2; at < len(data); at += every {
			data[at] ^= 1
		}
		n.must(os.WriteFile(path, data, 0o600))
	}
}

// Nobody runs verify: the damage is met on the way, and a neighbor makes it good.
func TestFlippedBitsAreHealedFromNeighbors(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	folder, _ := makeFiles(t, 6, 300*kB)
	source, relay, radio := newNode(t), newNode(t), newRadio(t)
	ticket := source.publish(folder)
	relay.subscribe(ticket)
	source.run(radio)
	relay.run(radio)
	relay.awaitComplete()
	for _, damage := range []struct {
		files string
		every int
		log   string
	}{
		{"*.blob", 500 * kB, "damaged on the disk"},
		{"MANIFEST-*", 100, "has been rebuilt: of its 8 certificates, 0 lost chunks; check"},
		{"*.sst", 50, "some records could not be read"},
	} {
		relay.stop()
		relay.spoil(damage.files, damage.every)
		relay.must(errors.Join(os.Remove(relay.log), os.RemoveAll(relay.out), os.Mkdir(relay.out, 0o777))) // so that it reads every chunk
		relay.run(radio)
		relay.awaitLog(damage.log)
		relay.await("it is healed", func() bool { return relay.channel().Complete && relay.differences(folder) == "" })
	}

	t.Log("A publisher that has lost every record gets its own files back, and numbers versions on from there.")
	source.stop()
	source.spoil("*.sst", 50)
	source.refuses("come back from their sources", "verify")
	source.expectClean()
	source.run(radio)
	source.await("it has its files", func() bool { return ask[[]actors.Channel](source, "channels")[0].Complete })
	source.must(exec.Command("sh", "-c", `for f in "$0"/*; do echo changed >"$f"; done`, folder).Run())
	source.publish(folder)
	relay.await("the changes are there", func() bool { return relay.differences(folder) == "" })
}

func TestASecondNodeAndALaterStoreAreRefused(t *testing.T) {
	t.Parallel()
	n, radio := newNode(t), newRadio(t)
	n.run(radio)
	n.refuses("a node is already running on "+n.home, "run", "--radio", radio)
	n.stop()
	markers, err := filepath.Glob(filepath.Join(n.home, "store", "marker.format-version.*"))
	n.must(err)
	n.must(os.Rename(markers[0], markers[0]+"0"))
	n.refuses("a later passby wrote it; upgrade passby", "run", "--radio", radio)
}
