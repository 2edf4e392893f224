package radio_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"strings"
	"sync"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/fault"
	"github.com/passby-net/passby/radio/private"
)

// A wire is one end of a radio made of two channels.
type wire struct {
	in        <-chan []byte
	out       chan<- []byte
	closed    chan struct{}
	receiving sync.WaitGroup
}

func newWires() (a, b *wire) {
	there, back := make(chan []byte, 256), make(chan []byte, 256)
	return &wire{in: back, out: there, closed: make(chan struct{})}, &wire{in: there, out: back, closed: make(chan struct{})}
}

func (w *wire) Info() radio.Info { return radio.Info{Name: "wire", MTU: 500} }

func (w *wire) Start(deliver func([]radio.Frame)) error {
	w.receiving.Go(func() {
		for {
			select {
			case data := <-w.in:
				deliver([]radio.Frame{{Data: data, At: time.Now()}})
			case <-w.closed:
				return
			}
		}
	})
	return nil
}

func (w *wire) Send(frames []radio.Frame) error {
	for _, f := range frames {
		select {
		case w.out <- bytes.Clone(f.Data): // the node reuses f.Data
		default: // a radio may lose frames
		}
	}
	return nil
}

func (w *wire) Close() error {
	close(w.closed)
	w.receiving.Wait()
	return nil
}

// Two nodes meet over a radio of the program's own, which is made lossy and private.
func Example() {
	network, err := private.NewNetwork("a key that both nodes know")
	check(err)
	start := func(r radio.Radio, seed uint64) *actors.Node {
		r, err := network.Wrap(fault.Wrap(r, fault.Spec{Loss: 0.2, Seed: seed}, radio.WallClock{}))
		check(err)
		node, err := actors.Start(actors.Options{Radios: []radio.Radio{r}})
		check(err)
		return node
	}
	a, b := newWires()
	publisher, reader := start(a, 1), start(b, 2)
	defer func() { check(publisher.Close()); check(reader.Close()) }()

	ctx, text := context.Background(), "The bridge is open again.\n"
	ticket, err := publisher.Put(ctx, "news", "today.txt", strings.NewReader(text), int64(len(text)), actors.Details{})
	check(err)
	events := reader.Events(ctx)
	check(reader.Subscribe(ctx, ticket, actors.SubscribeOptions{}))
	for e := range events {
		if e.Kind == actors.FileWhole {
			fmt.Println("received", e.Path)
			break
		}
	}
	// Output: received today.txt
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
