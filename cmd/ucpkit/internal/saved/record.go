package main

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
)

const (
	stateFormat = 1

	kindCart     = "cart"
	kindCheckout = "checkout"
)

// A record is a cart or a checkout as it was last shown to the user. It goes
// by a name such as checkout-1, since its id can hold a secret.
type record struct {
	Format int `json:"format"`
	dealing
	Cart     *cart.Cart         `json:"cart,omitzero"`
	Checkout *checkout.Checkout `json:"checkout,omitzero"`

	dir, name string
}

func (a *app) stateDir() (string, error) {
	if dir := a.getenv("UCPKIT_STATE_DIR"); dir != "" {
		return dir, nil
	}
	if base := a.getenv("XDG_STATE_HOME"); base != "" {
		return filepath.Join(base, "ucpkit"), nil
	}
	if base := a.getenv("LocalAppData"); base != "" && runtime.GOOS == "windows" {
		return filepath.Join(base, "ucpkit"), nil
	}
	if home := a.getenv("HOME"); home != "" {
		return filepath.Join(home, ".local", "state", "ucpkit"), nil
	}
	return "", badInput("there is no home folder to keep carts and checkouts in: set UCPKIT_STATE_DIR")
}

// newRecord returns a record that gets its name when it is first saved.
func (a *app) newRecord(d *dealing) (*record, error) {
	dir, err := a.stateDir()
	if err != nil {
		return nil, err
	}
	return &record{Format: stateFormat, dealing: *d, dir: dir}, os.MkdirAll(dir, 0o700)
}

// numbers lists the saved records of a kind, oldest first.
func numbers(dir, kind string) (list []int, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, e := range entries {
		if name, ok := strings.CutSuffix(e.Name(), ".json"); ok && number(kind, name) > 0 {
			list = append(list, number(kind, name))
		}
	}
	slices.Sort(list)
	return list, nil
}

func recordName(kind string, n int) string { return kind + "-" + strconv.Itoa(n) }

// number returns the 1 of checkout-1, or 0 if name is not of that form.
func number(kind, name string) int {
	n, _ := strconv.Atoi(strings.TrimPrefix(name, kind+"-"))
	if n < 1 || name != recordName(kind, n) {
		return 0
	}
	return n
}

func (a *app) load(kind, name string) (*record, error) {
	dir, err := a.stateDir()
	if err != nil {
		return nil, err
	}
	r := &record{dir: dir, name: name}
	if err = fs.ErrNotExist; number(kind, name) > 0 {
		err = readState(r.path(".json"), r)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, withHint(badInput("no %s is saved as %q", kind, name), "'ucpkit %s list' shows the names, such as %s.", kind, recordName(kind, 1))
	case err != nil:
		return nil, err
	case kind == kindCart && r.Cart == nil, kind == kindCheckout && r.Checkout == nil:
		return nil, fmt.Errorf("%s holds no %s", r.path(".json"), kind)
	}
	return r, nil
}

func readState(path string, v any) error {
	data, err := os.ReadFile(path) //nolint:gosec // in the user's own state folder
	if err != nil {
		return err
	}
	var head struct{ Format int }
	if err = json.Unmarshal(data, &head); err == nil && head.Format != stateFormat {
		return fmt.Errorf("%s has format %d, and this ucpkit reads %d", path, head.Format, stateFormat)
	}
	if err = cmp.Or(err, json.Unmarshal(data, v)); err != nil {
		return fmt.Errorf("%s is damaged: %w", path, err)
	}
	return nil
}

func (r *record) path(extension string) string { return filepath.Join(r.dir, r.name+extension) }

func (r *record) save() error {
	data, err := json.Marshal(r)
	if err != nil {
		return err
	}
	if r.name == "" {
		return r.saveNew(data)
	}
	temporary := r.path("." + rand.Text())
	if err := createPrivate(temporary, data); err != nil {
		return err
	}
	if err := os.Rename(temporary, r.path(".json")); err != nil {
		return errors.Join(err, os.Remove(temporary))
	}
	return nil
}

// saveNew takes the next free name, which another process may be after too.
func (r *record) saveNew(data []byte) error {
	kind := kindCheckout
	if r.Cart != nil {
		kind = kindCart
	}
	taken, err := numbers(r.dir, kind)
	if err != nil {
		return err
	}
	for n := slices.Max(append(taken, 0)) + 1; ; n++ {
		r.name = recordName(kind, n)
		if _, err := os.Lstat(r.path(attemptExtension)); err == nil {
			continue // left by a checkout that the user deleted
		}
		if err := createPrivate(r.path(".json"), data); !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
}

const attemptExtension = ".attempt"

// An attempt is a completion that may have reached the business, and has not
// been seen to fail. Its file is made before the request leaves and by one
// process only, so neither a crash nor a second shell can pay again.
type attempt struct {
	Format         int    `json:"format"`
	IdempotencyKey string `json:"idempotency_key"`
	// ProfileURL is the platform under whose name the business knows the key.
	ProfileURL string `json:"profile_url"`
}

// attempt returns nil if there is none.
func (r *record) attempt() (*attempt, error) {
	var at attempt
	if err := readState(r.path(attemptExtension), &at); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return &at, nil
}

// beginAttempt fails with fs.ErrExist if there is one already.
func (r *record) beginAttempt(key string) error {
	data, err := json.Marshal(attempt{stateFormat, key, r.ProfileURL})
	if err != nil {
		return err
	}
	return createPrivate(r.path(attemptExtension), data)
}

func (r *record) endAttempt() error {
	if err := os.Remove(r.path(attemptExtension)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
