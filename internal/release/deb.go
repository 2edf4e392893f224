package main

import (
	"crypto/md5"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
)

//go:embed deb
var debFiles embed.FS

const (
	configPath = "etc/passby/config.yaml"
	docFolder  = "usr/share/doc/passby/"
)

var completionPaths = map[string]string{
	".bash": "usr/share/bash-completion/completions/passby",
	".zsh":  "usr/share/zsh/vendor-completions/_passby",
	".fish": "usr/share/fish/vendor_completions.d/passby.fish",
}

func embedded(name string, mode fs.FileMode) file {
	data, _ := debFiles.ReadFile("deb/" + name) // a test sees any that is missing
	return file{name, data, mode}
}

// installed returns what the Debian package puts on the disk.
func (r release) installed(program, licenses file) []file {
	files := []file{
		program.at("usr/bin/passby"), licenses.at(docFolder + licenses.path),
		embedded("passby.service", 0).at("usr/lib/systemd/system/passby.service"),
	}
	for _, f := range r.docs {
		if f.path == exampleName {
			files = append(files, f.at(configPath))
		} else {
			files = append(files, f.at(docFolder+f.path))
		}
	}
	for _, f := range r.manuals {
		files = append(files, file{path: "usr/share/man/man1/" + path.Base(f.path) + ".gz", data: gzipped(f.data)})
	}
	for _, f := range r.completions {
		if place, ok := completionPaths[path.Ext(f.path)]; ok {
			files = append(files, f.at(place))
		}
	}
	return files
}

// deb returns a package as deb(5) describes it: an ar archive of a version and two tar files.
func (r release) deb(arch string, program, licenses file) (file, error) {
	version := strings.ReplaceAll(r.version, "-", "~") // which sorts a pre-release before its release
	files, size := r.installed(program, licenses), 0
	var sums []byte
	for _, f := range files {
		size, sums = size+len(f.data)/1024+1, fmt.Appendf(sums, "%x  %s\n", md5.Sum(f.data), f.path)
	}
	control, controlErr := r.tar("./", []file{
		{path: "control", data: fmt.Appendf(nil, string(embedded("control", 0).data), version, arch, size)},
		{path: "conffiles", data: []byte("/" + configPath + "\n")},
		{path: "md5sums", data: sums},
		embedded("postinst", 0o755), embedded("prerm", 0o755), embedded("postrm", 0o755),
	})
	data, dataErr := r.tar("./", files)
	deb := file{path: fmt.Sprintf("passby_%s_%s.deb", version, arch), data: []byte("!<arch>\n")}
	for _, member := range []file{{path: "debian-binary", data: []byte("2.0\n")}, {path: "control.tar.gz", data: control}, {path: "data.tar.gz", data: data}} {
		deb.data = fmt.Appendf(deb.data, "%-16s%-12d%-6d%-6d%-8o%-10d`\n%s", member.path, r.time.Unix(), 0, 0, 0o100644, len(member.data), member.data)
		if len(deb.data)%2 == 1 {
			deb.data = append(deb.data, '\n')
		}
	}
	return deb, errors.Join(controlErr, dataErr)
}
