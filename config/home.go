package config

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"github.com/passby-net/passby/internal/base/advice"
)

// DefaultHome returns passby's folder in the user's data folder. It does not
// make it, and does not look at PASSBY_HOME.
func DefaultHome() (string, error) {
	folder, err := dataFolder(runtime.GOOS)
	if err != nil {
		return "", fmt.Errorf("no data folder for this user (%w): "+advice.NameHome, err)
	}
	return filepath.Join(folder, "passby"), nil
}

func dataFolder(system string) (string, error) {
	variable, below := "XDG_DATA_HOME", ".local/share"
	switch system {
	case "windows": // not the roaming profile: a store is large
		variable, below = "LOCALAPPDATA", "AppData/Local"
	case "darwin":
		below = "Library/Application Support"
	}
	if folder := os.Getenv(variable); filepath.IsAbs(folder) {
		return folder, nil
	}
	user, err := os.UserHomeDir()
	return filepath.Join(user, filepath.FromSlash(below)), err
}
