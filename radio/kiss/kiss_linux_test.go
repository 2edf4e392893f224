package kiss

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/radio"
)

const fast = ",baud=4000000"

func open(text string) (radio.Radio, error) {
	spec, err := radio.ParseSpec("kiss:" + text)
	if err != nil {
		return nil, err
	}
	return Open(spec)
}

func mustOpen(t *testing.T, text string) radio.Radio {
	t.Helper()
	r, err := open(text)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestContractOnSerialPorts(t *testing.T) {
	var modems drivertest.Modems
	drivertest.Contract(t, func(t *testing.T) radio.Radio {
		path, _ := modems.Plug(t)
		return mustOpen(t, path+fast)
	})
}

// dialled is up only once the modem has taken its connection.
type dialled struct {
	radio.Radio
	accept func()
}

func (d dialled) Start(deliver func([]radio.Frame)) error {
	err := d.Radio.Start(deliver)
	if err == nil {
		d.accept()
	}
	return err
}

func TestContractOnSockets(t *testing.T) {
	var modems drivertest.Modems
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	drivertest.Contract(t, func(t *testing.T) radio.Radio {
		return dialled{mustOpen(t, listener.Addr().String()+",rate=10Mbit/s"), func() {
			conn, err := listener.Accept()
			if err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { _ = conn.Close() })
			modems.Join(conn)
			go modems.Serve(conn)
		}}
	})
}

func TestParametersGoFirstAndDutyIsKept(t *testing.T) {
	far, path := drivertest.Terminal(t)
	s := drivertest.Listen(t, mustOpen(t, path+",duty=5%,port=1,persistence=192,slottime=100ms"))
	start := time.Now()
	s.Say(radio.Frame{Data: []byte("a")}, radio.Frame{Data: []byte("b")})
	want := "\xc0\x12\xdb\xdc\xc0" + "\xc0\x13\x0a\xc0" + "\xc0\x10a\xc0" + "\xc0\x10b\xc0"
	got := make([]byte, len(want))
	if _, err := io.ReadFull(far, got); err != nil || string(got) != want {
		t.Errorf("got % x, %v", got, err)
	}
	if least := 4*20*time.Second/960 - writeAhead; time.Since(start) < least {
		t.Errorf("the second frame went before %v", least)
	}
}

func TestComesBackWhenPluggedInAgain(t *testing.T) {
	testsize.SkipIfQuick(t)
	var modems drivertest.Modems
	link := filepath.Join(t.TempDir(), "modem")
	if _, err := open(link); err == nil || !strings.Contains(err.Error(), "plug the modem in, or add the option wait") {
		t.Errorf("got %v", err)
	}
	path, _ := modems.Plug(t)
	a, b := drivertest.Listen(t, mustOpen(t, link+fast+",wait")), drivertest.Listen(t, mustOpen(t, path+fast))
	for range 2 {
		path, unplug := modems.Plug(t)
		if err := os.Symlink(path, link); err != nil {
			t.Fatal(err)
		}
		drivertest.AwaitAir(t, a)
		frames := drivertest.Frames(radio.Broadcast, 100)
		a.Say(frames...)
		b.Expect(frames...)
		if err := os.Remove(link); err != nil {
			t.Fatal(err)
		}
		unplug()
		drivertest.Await(t, "the loss to be noticed", func() bool { return a.Info().Down != "" })
		a.Say(frames...) // dropped without an error
	}
}

func TestAStuckModemBlocksNeitherSendNorClose(t *testing.T) {
	_, path := drivertest.Terminal(t)
	s := drivertest.Listen(t, mustOpen(t, path+fast+",mtu=4000"))
	frames := drivertest.Frames(radio.Broadcast, slices.Repeat([]int{4000}, 10)...)
	refused := 0
	drivertest.Await(t, "the line to be full", func() bool {
		if err := s.Send(frames); err != nil && strings.Contains(err.Error(), "lost 10 of 10") {
			refused++
		} else {
			refused = 0
		}
		return refused == 10
	})
}
