package ondisk

import (
	"io/fs"
	"os"
	"syscall"
)

func changeTime(info fs.FileInfo) int64 { return info.Sys().(*syscall.Stat_t).Ctimespec.Nano() }

// IsOpenForWriting would report whether a program is writing a file, but this system does not say.
func IsOpenForWriting(*os.File) (open, known bool) { return false, false }
