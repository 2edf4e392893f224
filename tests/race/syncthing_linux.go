package main

import (
	"fmt"
	"html"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/passby-net/passby/tests/rig"
)

// syncthingOptions give it the shortest redial, and turn every outside service off.
var syncthingOptions = map[string]string{
	"globalAnnounceEnabled": "false", "relaysEnabled": "false", "natEnabled": "false", "urAccepted": "-1",
	"crashReportingEnabled": "false", "autoUpgradeIntervalH": "0", "stunKeepaliveStartS": "0",
	"reconnectionIntervalS": "5", "listenAddress": "tcp://0.0.0.0:22000", "setLowPriority": "false",
}

// prepareSyncthing pairs the hosts in advance, at fixed addresses. Its timed
// runs include the start of the receivers.
func prepareSyncthing(h *heat) func() {
	home := func(host int) string { return h.private("syncthing", host) }
	serve := func(host int) {
		h.spawn(host, "syncthing", "serve", "--home="+home(host), "--no-browser", "--no-restart", "--no-upgrade")
	}
	ids := make([]string, h.hosts)
	for host := range ids {
		h.output(host, "syncthing", "generate", "--home="+home(host), "--no-default-folder", "--skip-port-probing")
		ids[host] = strings.TrimSpace(string(h.output(host, "syncthing", "serve", "--home="+home(host), "--device-id")))
	}
	for host := range ids {
		folder := h.copyFolder(0, host)
		if h.isSource(host) {
			folder = h.sourceFolder(host)
		}
		h.do(func() error { return configureSyncthing(filepath.Join(home(host), "config.xml"), folder, ids, host) })
	}
	serve(0)
	h.sleep(6 * time.Second) // the source hashes its files
	return func() {
		for _, host := range h.receivers() {
			serve(host)
		}
		if h.contact > 0 {
			h.sleep(3 * time.Second) // they are up before the contact
		}
	}
}

func configureSyncthing(path, folder string, ids []string, me int) error {
	generated, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var members, devices string
	for host, id := range ids {
		members += fmt.Sprintf(`<device id="%s"/>`, id)
		if host != me {
			devices += fmt.Sprintf(`<device id="%s" compression="never"><address>tcp://%s:22000</address></device>`, id, rig.Address(host))
		}
	}
	shared := fmt.Sprintf(`<folder id="race" path="%s" type="sendreceive">%s</folder>`, html.EscapeString(folder), members)
	edits := map[string]string{`<gui enabled="true"`: `<gui enabled="false"`, "</configuration>": shared + devices + "</configuration>"}
	for name, value := range syncthingOptions {
		edits["<"+name+">[^<]*"] = "<" + name + ">" + value
	}
	config := string(generated)
	for pattern, replacement := range edits {
		at := regexp.MustCompile(pattern).FindStringIndex(config)
		if at == nil {
			return fmt.Errorf("%s has no %s: this race is written for Syncthing 1.19", path, pattern)
		}
		config = config[:at[0]] + replacement + config[at[1]:]
	}
	return os.WriteFile(path, []byte(config), 0o600)
}
