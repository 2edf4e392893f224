package driverkit

import (
	"strconv"
	"testing"
)

func TestNamesAreBounded(t *testing.T) {
	names := Names[int]{}
	for origin := range 3 * maxNames {
		if got := names.Of(origin, strconv.Itoa); string(got) != strconv.Itoa(origin) || len(names) > maxNames {
			t.Fatalf("%d is named %q, with %d names kept", origin, got, len(names))
		}
	}
}
