// Receive prints the first file of the channel with a ticket, over a radio.
package main

import (
	"context"
	"io"
	"os"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/messages"
)

func main() {
	ctx, settings := context.Background(), config.Default()
	settings.Radios = os.Args[2:]
	node := must(actors.Start(actors.Options{Config: &settings}))
	defer node.Close()
	events := node.Events(ctx)
	must(0, node.Subscribe(ctx, must(messages.ParseTicket(os.Args[1])), actors.SubscribeOptions{}))
	for e := range events {
		if e.Kind == actors.FileWhole {
			must(io.Copy(os.Stdout, must(node.Open(ctx, e.Channel, e.Path))))
			return
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
