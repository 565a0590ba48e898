package identity

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// storedFormat is the version of every value that this package stores.
const storedFormat = 1

const maxDisposableBytes = 32 << 10

// A Link is a user's account at a business. It holds no token.
type Link struct {
	User     string
	Business string // its origin
	Issuer   string
	Scopes   []string
	// Provider is the issuer of the identity provider that it came through, or "".
	Provider string
	LinkedAt time.Time
	// ReturnTo is the Request's. Only Finish sets it.
	ReturnTo string
}

// A grantor is the server that a flow or a link belongs to.
type grantor struct {
	Business   string `json:"business"`
	Issuer     string `json:"issuer"`
	BasicOAuth bool   `json:"january,omitzero"`
}

// A record is a link as it is stored.
type record struct {
	grantor
	User     string    `json:"user"`
	Provider string    `json:"provider,omitzero"`
	Scopes   []string  `json:"scopes,omitzero"`
	LinkedAt time.Time `json:"linked_at"`
	// IssuedAt is LinkedAt by the issuer's clock, in Unix seconds, if a token told it.
	IssuedAt int64 `json:"issued_at,omitzero"`
	// Replaces: the server was seen to drop earlier scopes when granting more.
	Replaces bool `json:"replaces,omitzero"`
	// Unlinked: it is kept only so that revocation can be tried again.
	Unlinked bool `json:"unlinked,omitzero"`

	Access  ucp.Secret `json:"access_token"`
	Refresh ucp.Secret `json:"refresh_token,omitzero"`
	RenewAt time.Time  `json:"renew_at,omitzero"`
	Expiry  time.Time  `json:"expiry,omitzero"`

	// Superseded are earlier links' tokens, oldest first, which Unlink revokes too.
	Superseded []issued `json:"superseded,omitzero"`

	// Audience and Subjects say which security events are about it.
	Audience string   `json:"audience"`
	Subjects []string `json:"subjects,omitzero"`

	sealed []byte // as it was read
}

func (r *record) key() string { return linkKey(r.User, r.Business) }

func (r *record) link() *Link {
	return &Link{User: r.User, Business: r.Business, Issuer: r.Issuer, Scopes: slices.Clone(r.Scopes), Provider: r.Provider, LinkedAt: r.LinkedAt}
}

// take puts a token endpoint's reply into the record.
func (r *record) take(token *oauth2.Token) {
	r.Access, r.Expiry, r.RenewAt = ucp.NewSecret(token.AccessToken), token.Expiry, time.Time{}
	if token.RefreshToken != "" {
		r.Refresh = ucp.NewSecret(token.RefreshToken)
	}
	if !r.Expiry.IsZero() {
		r.RenewAt = r.Expiry.Add(-min(30*time.Second, max(0, time.Until(r.Expiry)/2)))
	}
	if granted, _ := token.Extra("scope").(string); granted != "" {
		r.Scopes = union(strings.Fields(granted), nil)
	}
	r.Subjects = union(r.Subjects, subjectsOf(token))
	r.Subjects = r.Subjects[:min(len(r.Subjects), maxSubjects)]
}

// storeKey hides its parts, which may be personal or secret.
func storeKey(kind string, parts ...string) string {
	return fmt.Sprintf("ucpkit:identity:%s:%x", kind, sha256.Sum256(fmt.Appendf(nil, "%x", parts)))
}

func linkKey(user, business string) string { return storeKey("link", user, business) }

type envelope[T any] struct {
	Format int `json:"v"`
	Value  T   `json:"value"`
}

// seal binds a value to its key, so that it opens nowhere else.
func (l *Linker) seal(key string, value any) ([]byte, error) {
	plain, err := json.Marshal(envelope[any]{storedFormat, value})
	if err != nil {
		return nil, err
	}
	return l.cfg.Keyring.Seal(plain, key)
}

// read opens the value under key into v. It returns nil if there is none.
// A value that no key opens is returned too, with an error that is unreadable.
func (l *Linker) read(ctx context.Context, key string, v any) (sealed []byte, err error) {
	sealed, err = l.cfg.Store.Get(ctx, key)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, storeError(err)
	}
	plain, err := l.cfg.Keyring.Open(sealed, key)
	var e envelope[json.RawMessage]
	if err == nil {
		err = json.Unmarshal(plain, &e)
	}
	if err == nil && e.Format != storedFormat {
		err = fmt.Errorf("a value has format %d, and this version of ucpkit reads format %d", e.Format, storedFormat)
	}
	if err == nil {
		err = json.Unmarshal(e.Value, v)
	}
	return sealed, storeError(err)
}

func (l *Linker) write(ctx context.Context, key string, v any, ttl time.Duration) error {
	sealed, err := l.seal(key, v)
	if err == nil {
		err = stores.Set(ctx, l.cfg.Store, key, sealed, ttl)
	}
	return storeError(err)
}

// writeWithin is write for what an owner could otherwise fill the store with.
func (l *Linker) writeWithin(ctx context.Context, quota stores.Quota, key string, v any) error {
	sealed, err := l.seal(key, v)
	if err != nil {
		return storeError(err)
	}
	if len(sealed) > maxDisposableBytes {
		return ours(ucp.ErrTooLarge, "the scopes and URLs of a sign-in take %d bytes, and at most %d are stored", len(sealed), maxDisposableBytes)
	}
	return storeError(quota.Set(ctx, l.cfg.Store, key, sealed))
}

// marked reports whether a marker is present. Its key says all, so it need not open.
func (l *Linker) marked(ctx context.Context, key string) (bool, error) {
	sealed, err := stores.Get(ctx, l.cfg.Store, key)
	return sealed != nil, storeError(err)
}

// swap writes v if the key still holds old, where nil means nothing.
func (l *Linker) swap(ctx context.Context, key string, old []byte, v any, ttl time.Duration) (swapped bool, err error) {
	sealed, err := l.seal(key, v)
	if err == nil {
		swapped, err = stores.Swap(ctx, l.cfg.Store, key, old, sealed, ttl)
	}
	return swapped, storeError(err)
}

// load returns the record under key, or nil.
func (l *Linker) load(ctx context.Context, key string) (*record, error) {
	var r record
	sealed, err := l.read(ctx, key, &r)
	if err != nil || sealed == nil {
		return nil, err
	}
	r.sealed = sealed
	return &r, nil
}

// linked returns the record of a link that is in force.
func (l *Linker) linked(ctx context.Context, user, business string) (*record, error) {
	r, err := l.load(ctx, linkKey(user, business))
	if unreadable(err) {
		e := notLinked("no key of the keyring opens the user's link")
		e.Err = store.ErrUnsealable
		return nil, e
	}
	if err == nil && (r == nil || r.Unlinked) {
		return nil, notLinked("the user has not linked an account")
	}
	return r, err
}

// remove deletes a link and what leads to it.
func (l *Linker) remove(ctx context.Context, r *record) error {
	if err := stores.Delete(ctx, l.cfg.Store, r.key()); err != nil {
		return storeError(err)
	}
	l.reindex(ctx, r, nil)
	return nil
}

// A holder gives up well before its lock expires.
const (
	lockWork     = 45 * time.Second
	lockLifetime = 60 * time.Second
)

// locked runs change while no replica changes that link. Once begun, change is
// not canceled with ctx: a token that has been issued must be stored.
// needless, if not nil, ends the wait when another holder has done the work.
func (l *Linker) locked(ctx context.Context, user, business string, needless func() bool, change func(context.Context) error) error {
	key, holder := storeKey("lock", user, business), fmt.Appendf(nil, "%d %s", storedFormat, rand.Text())
	for wait := 5 * time.Millisecond; ; wait = min(2*wait, 250*time.Millisecond) {
		held, err := stores.Swap(ctx, l.cfg.Store, key, nil, holder, lockLifetime)
		if err != nil {
			return storeError(err)
		}
		if held {
			break
		}
		if err := httpx.Sleep(ctx, httpx.Jitter(wait)); err != nil || needless != nil && needless() {
			return err
		}
	}
	ctx = context.WithoutCancel(ctx)
	defer func() {
		ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
		defer cancel()
		// Delete might remove a successor's lock. If this fails, it expires.
		_, _ = l.cfg.Store.CompareAndSwap(ctx, key, holder, holder, time.Millisecond)
	}()
	work, cancel := context.WithTimeout(ctx, lockWork)
	defer cancel()
	return change(work)
}
