package export

import (
	"os"

	"github.com/passby-net/passby/internal/files/ondisk"
)

// maxFolderStamps bounds the work of one comparison. Scans cover further folders.
const maxFolderStamps = 4096

// folderStamps are those of the exported files' folders, by absolute path. A
// folder's stamp changes when a file in it is removed or replaced, so a few of
// them tell when many files need a scan.
type folderStamps map[string]ondisk.Stamp

// record takes the stamps of the folders that a disk has visited. Those already
// known are taken again only if the exporter may have changed them itself.
func (all folderStamps) record(d *disk, wrote bool) {
	take := func(folder string) {
		path := d.absolute(folder)
		if _, known := all[path]; known && wrote || !known && len(all) < maxFolderStamps {
			all[path] = stampAt(path)
		}
	}
	take(".")
	for folder := range d.plain {
		take(folder)
	}
}

// changed lists the folders whose stamps are no longer the recorded ones.
func (all folderStamps) changed() (folders []string) {
	for path, stamp := range all {
		if stampAt(path) != stamp {
			folders = append(folders, path)
		}
	}
	return folders
}

func stampAt(path string) ondisk.Stamp {
	info, err := os.Lstat(path)
	if err != nil {
		return ondisk.Stamp{}
	}
	return ondisk.StampOf(info)
}
