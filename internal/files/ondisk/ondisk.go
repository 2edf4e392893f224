// Package ondisk is what publishing and exporting both need to know about a
// file on the user's disk: its stamp, its hash, its drive, and whether it is
// one of passby's temporary files.
package ondisk

import (
	"errors"
	"io/fs"
	"os"
	"regexp"
	"strings"
)

var tempPattern = regexp.MustCompile(`^\.passby-[0-9a-f]{16}-[A-Z2-7]{12}\.tmp$`)

// IsTemp reports whether name is that of a file that an exporter is still writing.
func IsTemp(name string) bool {
	return strings.HasPrefix(name, ".passby-") && tempPattern.MatchString(name)
}

// Cause drops the system call and the path from an error of package os.
func Cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	if e, ok := errors.AsType[*os.LinkError](err); ok {
		return e.Err
	}
	return err
}
