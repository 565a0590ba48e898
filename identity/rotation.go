package identity

import (
	"context"
	"errors"
	"time"

	"github.com/ucpkit/ucpkit/store"
)

// Reseal seals a user's link with a business, and the entries by which security
// events find it, under the keyring's first key. business is a host or an origin.
// It asks only the store, and it is no error if there is no link.
//
// Links do not expire. One that is used is resealed by itself, so call Reseal
// for the others before you take an old key out of the ring, and for those whose
// Unlink has failed. The error matches store.ErrUnsealable if no key opens the link.
func (l *Linker) Reseal(ctx context.Context, business, user string) (err error) {
	defer func() { name(&err, "reseal", business) }()
	origin, err := l.platform.Origin(business)
	if err != nil {
		return err
	}
	return l.locked(ctx, user, origin, nil, func(ctx context.Context) error { return l.reseal(ctx, linkKey(user, origin)) })
}

// reseal needs the link's lock. The link goes last, so that a failure is tried again at its next use.
func (l *Linker) reseal(ctx context.Context, key string) error {
	r, err := l.load(ctx, key)
	if r == nil {
		return err
	}
	var lifetime time.Duration
	if r.Unlinked { // it has no index, and still owes a revocation
		lifetime = unlinkedLifetime
	} else if err := l.updateIndex(ctx, nil, r); err != nil {
		return err
	}
	if !l.cfg.Keyring.NeedsReseal(r.sealed, key) {
		return nil
	}
	_, err = l.swap(ctx, key, r.sealed, r, lifetime)
	return err
}

// use is linked for a caller that holds no lock. It reseals a link of an older key.
func (l *Linker) use(ctx context.Context, user, business string) (*record, error) {
	r, err := l.linked(ctx, user, business)
	if err != nil || !l.cfg.Keyring.NeedsReseal(r.sealed, r.key()) {
		return r, err
	}
	// The caller is not kept for long: whoever holds the lock is writing the link anyway.
	start := time.Now()
	busy := func() bool { return time.Since(start) > 100*time.Millisecond }
	if err := l.locked(ctx, user, business, busy, func(ctx context.Context) error { return l.reseal(ctx, r.key()) }); err != nil {
		l.platform.Logger.WarnContext(ctx, "a link is still sealed by an older key", "business", business, "error", err)
	}
	return r, nil
}

func unreadable(err error) bool { return errors.Is(err, store.ErrUnsealable) }

func (l *Linker) warnUnreadable(ctx context.Context, business string) {
	l.platform.Logger.WarnContext(ctx, "tokens were forgotten but not revoked: no key of the keyring opens their link", "business", business)
}
