package tcp_test

import (
	"fmt"
	"log"

	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/tcp"
)

// Every driver opens in this way. This one dials nothing until it is started.
func ExampleOpen() {
	spec, err := radio.ParseSpec("tcp:127.0.0.1:7000,mtu=1000")
	if err != nil {
		log.Fatal(err)
	}
	r, err := tcp.Open(spec)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(r.Info().Name, r.Info().MTU, r.Close())
	// Output: tcp:127.0.0.1:7000 1000 <nil>
}
