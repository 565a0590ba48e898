// Package saved keeps carts and checkouts between runs of the command, and
// the attempts to pay for them.
package saved

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/cart"
	"github.com/ucpkit/ucpkit/checkout"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/files"
	"github.com/ucpkit/ucpkit/internal/checkouts"
	"github.com/ucpkit/ucpkit/ucp"
)

const stateFormat = 1

// The kinds of record.
const (
	KindCart     = "cart"
	KindCheckout = "checkout"
)

// A Record is a cart or a checkout as it was last shown to the user. It goes
// by a name such as checkout-1, since its id can hold a secret.
type Record struct {
	Format int `json:"format"`
	ConnectionSettings
	// Endpoint is where a checkout was last reached. A business can have several origins.
	Endpoint string             `json:"endpoint,omitzero"`
	Cart     *cart.Cart         `json:"cart,omitzero"`
	Checkout *checkout.Checkout `json:"checkout,omitzero"`

	Name string `json:"-"`
	dir  string
}

// Numbers lists the saved records of a kind, oldest first.
func Numbers(dir, kind string) (list []int, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, e := range entries {
		if name, ok := strings.CutSuffix(e.Name(), ".json"); ok && Number(kind, name) > 0 {
			list = append(list, Number(kind, name))
		}
	}
	slices.Sort(list)
	return list, nil
}

// NameOf returns a name such as checkout-1.
func NameOf(kind string, n int) string { return kind + "-" + strconv.Itoa(n) }

// Number returns the 1 of checkout-1, or 0 if name is not of that form.
func Number(kind, name string) int {
	n, _ := strconv.Atoi(strings.TrimPrefix(name, kind+"-"))
	if n < 1 || name != NameOf(kind, n) {
		return 0
	}
	return n
}

// New returns a record that gets its name when it is first saved.
func New(dir string, c ConnectionSettings) (*Record, error) {
	return &Record{Format: stateFormat, ConnectionSettings: c, dir: dir}, os.MkdirAll(dir, 0o700)
}

// Load reads the record of that kind and name.
func Load(dir, kind, name string) (*Record, error) {
	err := fs.ErrNotExist
	r := &Record{dir: dir, Name: name}
	if Number(kind, name) > 0 {
		err = readState(r.path(".json"), r)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, exit.WithHint(exit.BadInput("no %s is saved as %q", kind, name), "'ucpkit %s list' shows the names, such as %s.", kind, NameOf(kind, 1))
	case err != nil:
		return nil, err
	case kind == KindCart && r.Cart == nil, kind == KindCheckout && r.Checkout == nil:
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

func (r *Record) path(extension string) string { return filepath.Join(r.dir, r.Name+extension) }

// encode leaves out whatever of a checkout could pay.
func (r *Record) encode() (_ []byte, err error) {
	stored := struct {
		*Record
		Checkout json.RawMessage `json:"checkout,omitzero"`
	}{Record: r}
	if r.Checkout != nil {
		if stored.Checkout, err = checkouts.WithoutCredentials(r.Checkout); err != nil {
			return nil, err
		}
	}
	return json.Marshal(stored)
}

// Save writes the record, in place of the old one.
func (r *Record) Save() error {
	data, err := r.encode()
	if err != nil {
		return err
	}
	if r.Name == "" {
		return r.saveNew(data)
	}
	return files.ReplacePrivate(r.path(".json"), data)
}

// saveNew takes the next free name, which another process may be after too.
func (r *Record) saveNew(data []byte) error {
	kind := KindCheckout
	if r.Cart != nil {
		kind = KindCart
	}
	taken, err := Numbers(r.dir, kind)
	if err != nil {
		return err
	}
	for n := slices.Max(append(taken, 0)) + 1; ; n++ {
		r.Name = NameOf(kind, n)
		if _, err := os.Lstat(r.path(attemptExtension)); err == nil {
			continue // left by a checkout that the user deleted
		}
		if err := files.CreatePrivate(r.path(".json"), data); !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
}

// A ConnectionSettings is how one business is spoken to. A saved cart or checkout keeps
// its own, so that it ends as it began.
type ConnectionSettings struct {
	Business   string        `json:"business"`
	Release    ucp.Version   `json:"release,omitzero"`
	Transport  ucp.Transport `json:"transport,omitzero"`
	ProfileURL string        `json:"profile_url,omitzero"`
	// Served says that ProfileURL was the command's own server.
	Served bool `json:"served,omitzero"`
	// Trial says that ProfileURL is Shopify's ready-made profile.
	Trial   bool         `json:"trial,omitzero"`
	BuyerIP string       `json:"buyer_ip,omitzero"`
	Context *ucp.Context `json:"context,omitzero"`
}

// Adopt gives r the name that co is saved under already, if it is. Under two
// names, an attempt to pay by one would not hold back the other.
func (r *Record) Adopt(co *checkout.Checkout) error {
	taken, err := Numbers(r.dir, KindCheckout)
	for _, n := range taken {
		if old, err := Load(r.dir, KindCheckout, NameOf(KindCheckout, n)); err == nil && r.sameBusiness(old) && old.Checkout.ID == co.ID {
			r.Business = old.Business
			r.Name, r.Checkout, r.ProfileURL, r.Served, r.Trial = old.Name, old.Checkout, old.ProfileURL, old.Served, old.Trial
		}
	}
	return err
}

func (r *Record) sameBusiness(other *Record) bool {
	return r.Business == other.Business || r.Endpoint != "" && r.Endpoint == other.Endpoint
}
