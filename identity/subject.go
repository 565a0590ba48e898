package identity

import (
	"cmp"
	"context"
	"crypto/sha512"
	"encoding/base64"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/wire"
)

// A security event names an account or a token, and never the platform's user.
// An index in the store leads from each such subject to its links.

const (
	maxSubjects        = 8
	maxLinksPerSubject = 64
)

// claims are those of an ID token, a grant or a security event.
type claims struct {
	Issuer    string                     `json:"iss"`
	Audience  json.RawMessage            `json:"aud"`
	Subject   string                     `json:"sub"`
	Email     string                     `json:"email"`
	ID        string                     `json:"jti"`
	IssuedAt  json.RawMessage            `json:"iat"`
	SubjectID json.RawMessage            `json:"sub_id"`
	Events    map[string]json.RawMessage `json:"events"`
}

// unverifiedClaims returns none for what is not a JWT.
func unverifiedClaims(token string) (c claims) {
	parts := strings.SplitN(token, ".", 4)
	if len(parts) != 3 {
		return c
	}
	if payload, err := jose.B64.DecodeString(parts[1]); err != nil || wire.Unmarshal(payload, &c) != nil {
		return claims{}
	}
	return c
}

func (c claims) audiences() []string {
	var one string
	var several []string
	if json.Unmarshal(c.Audience, &one) == nil {
		return []string{one}
	}
	_ = json.Unmarshal(c.Audience, &several) // anything else is no audience
	return several
}

// subjectsOf returns the account's names. They need no signature, having come
// straight from the token endpoint.
func subjectsOf(token *oauth2.Token) (subjects []string) {
	id, _ := token.Extra("id_token").(string)
	for _, c := range []claims{unverifiedClaims(id), unverifiedClaims(token.AccessToken)} {
		if c.Subject != "" {
			subjects = append(subjects, "sub "+c.Subject)
		}
		if c.Email != "" {
			subjects = append(subjects, "email "+strings.ToLower(c.Email))
		}
	}
	return subjects
}

// issuedAt returns the time that the issuer's clock showed at now, or zero if
// no token says so credibly.
func issuedAt(token *oauth2.Token, now time.Time) int64 {
	id, _ := token.Extra("id_token").(string)
	for _, jwt := range []string{id, token.AccessToken} {
		var at float64
		_ = json.Unmarshal(unverifiedClaims(jwt).IssuedAt, &at) // zero is not credible
		if math.Abs(at-float64(now.Unix())) <= clockSkew.Seconds() {
			return int64(at)
		}
	}
	return 0
}

func tokenSubject(token string) string {
	once := sha512.Sum512([]byte(token))
	twice := sha512.Sum512(once[:])
	return "token " + base64.RawStdEncoding.EncodeToString(twice[:])
}

// senderKey marks an issuer that the platform has linked with, under one audience.
func senderKey(issuer, audience string) string { return storeKey("sender", issuer, audience) }

func subjectKey(issuer, audience, subject string) string {
	return storeKey("subject", issuer, audience, subject)
}

// subjectKeys returns the entries of the index that lead to r, which may be nil.
func (r *record) subjectKeys() (keys []string) {
	if r == nil {
		return nil
	}
	for _, subject := range append(slices.Clone(r.Subjects), tokenSubject(cmp.Or(r.Refresh, r.Access).Reveal())) {
		keys = append(keys, subjectKey(r.Issuer, r.Audience, subject))
	}
	return keys
}

// reindex follows a change of a link. A failure costs only an event: the link
// then ends at its next refresh.
func (l *Linker) reindex(ctx context.Context, old, next *record) {
	if err := l.updateIndex(ctx, old, next); err != nil {
		l.platform.Logger.WarnContext(ctx, "a link's security events may be missed", "error", err)
	}
}

// updateIndex also reseals the entries that it meets, since none of them expires.
func (l *Linker) updateIndex(ctx context.Context, old, next *record) (err error) {
	if next != nil {
		err = l.markSender(ctx, next)
	}
	linkKey, current := cmp.Or(next, old).key(), next.subjectKeys()
	for _, key := range union(current, old.subjectKeys()) {
		err = cmp.Or(err, l.index(ctx, key, linkKey, slices.Contains(current, key)))
	}
	return err
}

func (l *Linker) markSender(ctx context.Context, r *record) error {
	key := senderKey(r.Issuer, r.Audience)
	sealed, err := l.read(ctx, key, new(bool))
	if err != nil && !unreadable(err) {
		return err
	}
	if err == nil && sealed != nil && !l.cfg.Keyring.NeedsReseal(sealed, key) {
		return nil
	}
	return l.write(ctx, key, true, 0)
}

// index starts anew from an entry that no key opens, since no key opens its links either.
func (l *Linker) index(ctx context.Context, key, linkKey string, present bool) error {
	for ctx.Err() == nil {
		var links []string
		sealed, err := l.read(ctx, key, &links)
		if err != nil && !unreadable(err) {
			return err
		}
		if slices.Contains(links, linkKey) == present && !l.cfg.Keyring.NeedsReseal(sealed, key) {
			return nil
		}
		if links = without(links, []string{linkKey}); present {
			links = append(links[max(0, len(links)-maxLinksPerSubject+1):], linkKey)
		}
		var ttl time.Duration
		if len(links) == 0 {
			ttl = time.Second // Delete could take another replica's addition with it
		}
		if swapped, err := l.swap(ctx, key, sealed, links, ttl); swapped || err != nil {
			return err
		}
	}
	return ctx.Err()
}
