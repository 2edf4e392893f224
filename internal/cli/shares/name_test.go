package shares

import (
	"strings"
	"testing"

	"github.com/passby-net/passby/messages"
)

func TestEveryFileNameGivesDistinctChannelNames(t *testing.T) {
	for _, name := range []string{"photos", strings.Repeat("отчёт ", 20), "a\nb", "\xff", "cafe\u0301"} {
		first, second := Name("/home/"+name, 1), Name("/home/"+name, 2)
		if messages.CheckChannelName(first) != nil || messages.CheckChannelName(second) != nil || first == second {
			t.Errorf("%q gives %q and %q", name, first, second)
		}
	}
	if name := Name("/home/photos", 1); name != "photos" {
		t.Errorf("a plain name becomes %q", name)
	}
}
