package commands

import (
	"context"
	"path/filepath"
	"runtime"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
)

func (a *app) stateDir() (string, error) {
	if dir := a.Getenv("UCPKIT_STATE_DIR"); dir != "" {
		return dir, nil
	}
	if base := a.Getenv("XDG_STATE_HOME"); base != "" {
		return filepath.Join(base, "ucpkit"), nil
	}
	if base := a.Getenv("LocalAppData"); base != "" && runtime.GOOS == "windows" {
		return filepath.Join(base, "ucpkit"), nil
	}
	if home := a.Getenv("HOME"); home != "" {
		return filepath.Join(home, ".local", "state", "ucpkit"), nil
	}
	return "", exit.BadInput("there is no home folder to keep carts and checkouts in: set UCPKIT_STATE_DIR")
}

// newRecord returns a record that gets its name when it is first saved.
func (a *app) newRecord(c *saved.ConnectionSettings) (*saved.Record, error) {
	dir, err := a.stateDir()
	if err != nil {
		return nil, err
	}
	return saved.New(dir, *c)
}

func (a *app) load(kind, name string) (*saved.Record, error) {
	dir, err := a.stateDir()
	if err != nil {
		return nil, err
	}
	return saved.Load(dir, kind, name)
}

// saved loads the record that a command's first argument names.
func (a *app) onSaved(kind string, do func(ctx context.Context, r *saved.Record, rest []string) error) func(context.Context, []string) error {
	return func(ctx context.Context, args []string) error {
		r, err := a.load(kind, args[0])
		if err != nil {
			return err
		}
		return do(ctx, r, args[1:])
	}
}
