package origin

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/passby-net/passby/internal/base/httpclient"
	"github.com/passby-net/passby/internal/fetch/group"
)

var (
	errChanged = group.Failure{Err: errors.New("the file has changed at the origin"), Kind: group.Changed}
	errRanges  = group.Failure{Err: errors.New("the origin does not answer ranges as they are asked for"), Kind: group.Unsplittable}
	errSeam    = group.Failure{Err: group.ErrSeam, Kind: group.Unsplittable}
	errShort   = errors.New("the download broke off: the origin sent less than it said")
)

// cut hands on the job's pieces as they come from body.
func (t *task) cut(body io.Reader) error {
	size, held := t.Edition.PieceSize(), 0
	buffer := make([]byte, size+group.Seam)
	for i, end := t.First, t.First+t.Count; i < end; i++ {
		_, length := t.Edition.Span(i, 1)
		for int64(held) < length {
			n, err := body.Read(buffer[held:length])
			held += n
			if int64(held) == length || errors.Is(err, io.EOF) && t.Edition.Size < 0 {
				break
			}
			if errors.Is(err, io.EOF) {
				return errShort
			}
			if err != nil {
				return err
			}
		}
		if t.Last && i == end-1 && t.rewritten() {
			return errChanged
		}
		if err := t.receiver.Piece(i, buffer[:held]); err != nil || held <= size {
			return err
		}
		held = copy(buffer, buffer[size:held])
	}
	if t.Edition.Size < 0 {
		return tooLarge(t.Edition)
	}
	return nil
}

// rewritten reports whether the origin is known to have another version now. A
// file that is overwritten in place changes under the answers that are on their way.
func (t *task) rewritten() bool {
	header, condition := http.Header{"Range": {"bytes=0-0"}}, "If-Modified-Since"
	if strings.HasPrefix(t.Edition.Validator, `"`) {
		condition = "If-None-Match"
	}
	header.Set(condition, t.Edition.Validator)
	a, err := t.get(header)
	if err != nil {
		return false
	}
	defer a.skip()
	return a.StatusCode/100 == 2 && !httpclient.SameVersion(a.Response, t.Edition.Validator)
}

// A part is the answer to a range, with how much of it has yet to be read.
type part struct {
	answer
	left int64
}

// A span reads a range of the file, and asks again for the rest when an answer ends early.
type span struct {
	task     *task
	part     *part // nil between answers
	at, end  int64
	tail     []byte // the last bytes read, which the next answer must repeat
	advanced bool   // in this answer
}

// pieces fetches the job's pieces, beginning with an answer that has come already, if any.
func (t *task) pieces(first *part) error {
	offset, length := t.Edition.Span(t.First, t.Count)
	s := &span{task: t, part: first, at: offset, end: offset + length}
	defer s.close()
	return t.cut(s)
}

func (s *span) close() {
	if s.part != nil {
		s.part.close()
	}
	s.part, s.advanced = nil, false
}

func (s *span) Read(p []byte) (int, error) {
	if s.part == nil {
		if err := s.open(); err != nil {
			return 0, err
		}
	}
	n, err := s.part.Read(p[:min(int64(len(p)), s.part.left)])
	s.at, s.part.left, s.advanced = s.at+int64(n), s.part.left-int64(n), s.advanced || n > 0
	s.tail = append(s.tail, p[max(n-group.Seam, 0):n]...)
	s.tail = s.tail[max(len(s.tail)-group.Seam, 0):]
	if _, final := errors.AsType[group.Failure](err); !final && s.advanced && (err != nil || s.part.left == 0) {
		s.close()
		return n, nil
	}
	return n, err
}

func (s *span) open() error {
	t, from := s.task, s.at-int64(len(s.tail))
	a, err := t.get(http.Header{"Range": {fmt.Sprintf("bytes=%d-%d", from, s.end-1)}, "If-Range": {t.Edition.Validator}})
	if err != nil {
		return err
	}
	first, last, total, ranged := httpclient.RangeOf(a.Response)
	s.part = &part{a, min(last+1, s.end) - s.at}
	switch status := a.StatusCode; {
	case status == http.StatusRequestedRangeNotSatisfiable || status == http.StatusPreconditionFailed:
		return errChanged
	case status != http.StatusOK && status != http.StatusPartialContent:
		return a.refused()
	case a.encoding() != "":
		return errRanges
	case !httpclient.SameVersion(a.Response, t.Edition.Validator) || ranged && total != t.Edition.Size:
		return errChanged
	case status == http.StatusOK || !ranged || first != from || s.part.left <= 0 || a.ContentLength >= 0 && a.ContentLength != last+1-first:
		return errRanges
	}
	again := make([]byte, len(s.tail))
	if _, err := io.ReadFull(a, again); err != nil {
		return err
	}
	if !bytes.Equal(again, s.tail) {
		return errSeam
	}
	return nil
}
