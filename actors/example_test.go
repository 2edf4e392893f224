package actors_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"
	"sync/atomic"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/storage"
)

// Two nodes in one program, which meet over loopback. Real ones would each have
// a Home, and the default radio.
func Example() {
	ctx, settings := context.Background(), config.Default()
	settings.Radios = []string{"tcp-listen:127.0.0.1:27731"}
	publisher, err := actors.Start(actors.Options{Config: &settings})
	check(err)
	defer func() { check(publisher.Close()) }()
	const text = "The bridge is open again.\n"
	ticket, err := publisher.Put(ctx, "news", "today.txt", strings.NewReader(text), int64(len(text)), actors.Details{})
	check(err)

	settings.Radios = []string{"tcp:127.0.0.1:27731"}
	reader, err := actors.Start(actors.Options{Config: &settings})
	check(err)
	defer func() { check(reader.Close()) }()
	events := reader.Events(ctx)
	check(reader.Subscribe(ctx, ticket, actors.SubscribeOptions{}))
	for e := range events {
		if e.Kind == actors.FileWhole {
			fmt.Println(e.Channel, e.Path, e.Version)
			break
		}
	}
	file, err := reader.Open(ctx, "news", "today.txt")
	check(err)
	_, err = io.Copy(os.Stdout, file)
	check(err)
	// Output:
	// news today.txt 1
	// The bridge is open again.
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// An experiment with a failing disk: what a call has confirmed outlives a power cut.
func Example_faultyDisk() {
	var failing atomic.Bool
	ctx, disk := context.Background(), storage.NewFaulty(func(op storage.Op) error {
		if op == storage.OpFlush && failing.Load() {
			return errors.New("the disk is failing")
		}
		return nil
	})
	node, err := actors.Start(actors.Options{Store: disk.Store})
	check(err)
	for _, path := range []string{"saved", "refused"} {
		_, err = node.Put(ctx, "log", path, strings.NewReader(""), 0, actors.Details{})
		fmt.Println(path, err)
		failing.Store(true)
	}
	_ = node.Close() // fails too

	disk, err = disk.CutPower()
	check(err)
	failing.Store(false)
	node, err = actors.Start(actors.Options{Store: disk.Store})
	check(err)
	defer func() { check(node.Close()) }()
	files, err := node.Files(ctx, "log")
	check(err)
	fmt.Println(len(files), files[0].Path)
	// Output:
	// saved <nil>
	// refused the disk is failing
	// 1 saved
}
