package demo

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/api/web"
)

const (
	// watchedSeconds is how long one copy would take on the air, without loss or silence.
	watchedSeconds = 8
	// readingTime is the pause after each part of the story.
	readingTime = 2 * time.Second
)

// Watch is Run for people: it serves Ben's page on address, begins when that is opened,
// slows the air down, and after it has called finished, goes on serving until ctx ends.
func Watch(ctx context.Context, path, address string, say func(line string), finished func(Result) error) error {
	story := &story{say: say, opened: make(chan struct{})}
	return stage(path, story.tell, func(d *demo, path string) (err error) {
		size, err := sizeOf(path)
		if err != nil {
			return err
		}
		d.rate = min(1+size*8/watchedSeconds/1e6, fullRate)
		server, err := web.Listen(address)
		if err != nil {
			return err
		}
		defer func() { _ = server.Close() }() // the server holds nothing unsaved
		home := d.home("Ben")
		token, err := home.Token()
		if err != nil {
			return err
		}
		started, err := home.Run(ctx)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, started.Close()) }()
		ben := started.(*control.Local) // the home is new, so no other node has it
		d.add("Ben", ben.Node)
		server.Story = story.current
		if err := errors.Join(server.Serve(ben, slog.New(slog.DiscardHandler)), d.offerMore(ctx)); err != nil {
			return err
		}
		say("The demo begins when you open Ben's page: " + web.Link(server.URL(), token))
		select {
		case <-story.opened:
		case <-ctx.Done():
			return ctx.Err()
		}
		story.tell("This is Ben's page.")
		result, err := d.play(ctx, path)
		if err != nil {
			return err
		}
		story.tell("Ben's page stays until you interrupt the demo. Subscribe to Cleo's notes in it, or publish a file.")
		if err := finished(result); err != nil {
			return err
		}
		<-ctx.Done()
		return nil
	})
}

// offerMore gives the page a channel to subscribe to.
func (d *demo) offerMore(ctx context.Context) error {
	const note = "You subscribed on Ben's page, and this came from Cleo over the air.\n"
	cleo, err := d.start("Cleo")
	if err == nil {
		_, err = cleo.Describe(ctx, "notes", actors.About{Title: "Cleo's notes"})
	}
	if err == nil {
		_, err = cleo.Put(ctx, "notes", "welcome.txt", strings.NewReader(note), int64(len(note)), actors.Details{})
	}
	return err
}

func sizeOf(root string) (size int64, err error) {
	err = filepath.WalkDir(root, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			size += info.Size()
		}
		return err
	})
	return size, err
}

// A story keeps the part that is being told, for the page.
type story struct {
	say    func(line string)
	opened chan struct{} // closed when the page first asks
	open   sync.Once

	mu    sync.Mutex
	lines []string
}

// tell adds a line. An empty line ends a part. Indented lines are progress, and only the last one is kept.
func (s *story) tell(line string) {
	if line == "" {
		time.Sleep(readingTime)
	}
	s.say(line)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lines = slices.DeleteFunc(s.lines, func(old string) bool { return line == "" || strings.HasPrefix(old, " ") })
	if line != "" {
		s.lines = append(s.lines, line)
	}
}

func (s *story) current() []string {
	s.open.Do(func() { close(s.opened) })
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.lines)
}
