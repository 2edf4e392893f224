package connlimit

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

const (
	limit      = 8
	answerSize = 1 << 20
)

// A rig is a server on pipes, which have no buffers, in virtual time.
type rig struct {
	t        *testing.T
	incoming chan net.Conn
	closed   chan struct{}
	close    func()
	finish   chan struct{} // ends the requests for /work
	handlers atomic.Int32
}

func (r *rig) Addr() net.Addr { return nil }
func (r *rig) Close() error   { r.close(); return nil }

func (r *rig) Accept() (net.Conn, error) {
	select {
	case c := <-r.incoming:
		return c, nil
	case <-r.closed:
		return nil, net.ErrClosed
	}
}

func (r *rig) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	r.handlers.Add(1)
	defer r.handlers.Add(-1)
	switch request.URL.Path {
	case "/file":
		_, _ = w.Write(make([]byte, answerSize))
	case "/list":
		Holds(request, maxStalledBytes/2)
		_, _ = w.Write(make([]byte, answerSize))
	case "/events":
		Endless(request)
		<-request.Context().Done()
	case "/work":
		if _, err := io.Copy(io.Discard, request.Body); err == nil {
			<-r.finish
		}
	}
}

func inRig(t *testing.T, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, incoming: make(chan net.Conn, 1000), closed: make(chan struct{}), finish: make(chan struct{})}
		r.close = sync.OnceFunc(func() { close(r.closed) })
		server := &http.Server{Handler: r}
		go func() { _ = Serve(server, r, limit) }()
		test(r)
		_ = server.Close()
	})
}

func (r *rig) send(text string) net.Conn {
	client, server := net.Pipe()
	r.t.Cleanup(func() { _ = client.Close() })
	r.incoming <- server
	go func() { _, _ = io.WriteString(client, text) }()
	return client
}

func get(path string) string { return "GET " + path + " HTTP/1.1\r\nHost: a\r\n\r\n" }

func post(path string, length int, body string) string {
	return fmt.Sprintf("POST %s HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n%s", path, length, body)
}

// read returns the size of the answer on c.
func read(c net.Conn) (int64, error) {
	_ = c.SetReadDeadline(time.Now().Add(5 * time.Second))
	response, err := http.ReadResponse(bufio.NewReader(c), nil)
	if err != nil {
		return 0, err
	}
	defer func() { _ = response.Body.Close() }()
	return io.Copy(io.Discard, response.Body)
}

func TestStalledClientsKeepNobodyOut(t *testing.T) {
	for name, request := range map[string]string{
		"silent": "", "half a header": "GET / HT", "idle": get("/"), "not reading": get("/file"), "endless": get("/events"),
		"half a body": post("/work", 10, "a"), "half a body that nobody reads": post("/", 10, "a"),
	} {
		t.Run(name, func(t *testing.T) {
			inRig(t, func(r *rig) {
				working := r.send(post("/work", 1, "a"))
				for range 10 * limit {
					r.send(request)
				}
				if _, err := read(r.send(get("/"))); err != nil {
					r.t.Errorf("a newcomer: %v", err)
				}
				synctest.Wait() // for the handler whose connection has just been closed
				if n := r.handlers.Load(); n > limit {
					r.t.Errorf("%d requests are under way", n)
				}
				close(r.finish)
				if _, err := read(working); err != nil {
					r.t.Errorf("the client whose request took long: %v", err)
				}
			})
		})
	}
}

func TestAPausedPlayerOutlastsIdleClients(t *testing.T) {
	inRig(t, func(r *rig) {
		player := r.send(get("/file"))
		time.Sleep(time.Hour)
		for range 10 * limit {
			r.send("")
		}
		time.Sleep(time.Hour)
		if n, err := read(player); n != answerSize || err != nil {
			r.t.Errorf("got %d bytes, and %v", n, err)
		}
	})
}

func TestStalledAnswersAreBoundedInMemory(t *testing.T) {
	inRig(t, func(r *rig) {
		for range limit {
			r.send(get("/list"))
		}
		time.Sleep(3 * memoryStall)
		if n := r.handlers.Load(); n != 2 {
			r.t.Errorf("%d answers are held, where 2 fit", n)
		}
	})
}
