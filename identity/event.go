package identity

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	eventTypes = "https://schemas.openid.net/secevent/"
	// clockSkew is how far before a link an event may be dated, and still end it.
	clockSkew = 5 * time.Minute
	// keyRecheck is how soon an unknown key may make us fetch the keys again.
	keyRecheck    = 30 * time.Second
	eventLifetime = 7 * 24 * time.Hour
)

var endsLink = []string{
	eventTypes + "risc/event-type/account-disabled",
	eventTypes + "risc/event-type/account-purged",
	eventTypes + "risc/event-type/credential-compromise",
	eventTypes + "risc/event-type/sessions-revoked",
	eventTypes + "caep/event-type/session-revoked",
	eventTypes + "oauth/event-type/token-revoked",
	eventTypes + "oauth/event-type/tokens-revoked",
}

// An eventError is a refusal in the form of RFC 8935.
type eventError struct {
	Code        string `json:"err"`
	Description string `json:"description"`
}

func (e *eventError) Error() string { return e.Description }

// EventHandler receives signed RISC security events (RFC 8935), and drops the
// links that they end. It takes them only from issuers that some user has
// linked with, and only about that issuer's own links.
func (l *Linker) EventHandler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !allowMethod(w, r, http.MethodPost) {
			return
		}
		body, err := httpx.ReadBody(r.Body, r.ContentLength, maxDocumentBytes)
		if err != nil {
			err = &eventError{"invalid_request", "the body is too large or was cut off"}
		} else {
			err = l.receive(r.Context(), strings.TrimSpace(string(body)))
		}
		if refusal, ok := errors.AsType[*eventError](err); ok {
			w.Header().Set("Content-Type", "application/json")
			w.WriteHeader(http.StatusBadRequest)
			_ = json.NewEncoder(w).Encode(refusal)
		} else if err != nil {
			l.platform.Logger.WarnContext(r.Context(), "a security event was not processed", "error", err)
			http.Error(w, "Try again later.", http.StatusServiceUnavailable)
		} else {
			w.WriteHeader(http.StatusAccepted)
		}
	})
}

func (l *Linker) receive(ctx context.Context, token string) error {
	c := unverifiedClaims(token)
	var issuedAt float64
	if len(c.Events) == 0 || c.ID == "" || json.Unmarshal(c.IssuedAt, &issuedAt) != nil {
		return &eventError{"invalid_request", "want a JWT with events, jti and iat"}
	}
	audience, err := l.audience(ctx, c)
	if err != nil {
		return err
	}
	if err := l.verify(ctx, c.Issuer, token); err != nil {
		return err
	}
	seenKey, seen := storeKey("event", c.Issuer, audience, c.ID), false
	if _, err := l.read(ctx, seenKey, &seen); err != nil || seen {
		return err
	}
	for _, event := range slices.Sorted(maps.Keys(c.Events)) {
		if !slices.Contains(endsLink, event) {
			continue
		}
		// The subject has stood in three places, and Google's is the event itself.
		var flat eventSubject
		var nested struct {
			Subject eventSubject `json:"subject"`
		}
		_, _ = wire.Unmarshal(c.Events[event], &flat), wire.Unmarshal(c.Events[event], &nested) // judged by what they yield
		subject := cmp.Or(nested.Subject.name(c.Issuer), flat.name(c.Issuer), c.SubjectID.name(c.Issuer))
		if subject == "" {
			return &eventError{"invalid_request", "the subject is not an account of this issuer, an email address, or a whole or hashed token"}
		}
		if err := l.end(ctx, subjectKey(c.Issuer, audience, subject), event, issuedAt); err != nil {
			return err
		}
	}
	return l.write(ctx, seenKey, true, eventLifetime)
}

// audience returns the name by which the event's issuer knows the platform.
// Nothing is fetched for an issuer that knows it by none.
func (l *Linker) audience(ctx context.Context, c claims) (string, error) {
	audiences := c.audiences()
	for _, audience := range audiences[:min(len(audiences), 8)] {
		known := false
		if _, err := l.read(ctx, senderKey(c.Issuer, audience), &known); err != nil || known {
			return audience, err
		}
	}
	return "", &eventError{"invalid_issuer", "no account was linked with that issuer under that audience"}
}

func (l *Linker) verify(ctx context.Context, issuer, token string) error {
	location, err := l.eventKeys(ctx, issuer)
	if err != nil {
		return err
	}
	for _, maxAge := range []time.Duration{documentLifetime, keyRecheck} {
		var set struct {
			Keys []ucp.JWK `json:"keys"`
		}
		if _, err := l.documents.get(ctx, location, maxAge, &set); err != nil {
			return err
		}
		if jose.VerifyWithSet(token, set.Keys) == nil {
			return nil
		}
	}
	return &eventError{"invalid_key", "no key of the issuer verifies the signature"}
}

// eventKeys returns the URL of the keys that an issuer signs events with.
func (l *Linker) eventKeys(ctx context.Context, issuer string) (string, error) {
	for _, suffix := range []string{"ssf-configuration", "risc-configuration"} {
		target, err := wellKnown(issuer, suffix)
		if err != nil {
			return "", err
		}
		var transmitter Server
		_, err = l.documents.get(ctx, target, documentLifetime, &transmitter)
		if errors.Is(err, ucp.ErrUnavailable) {
			return "", err
		}
		if err == nil && transmitter.Issuer == issuer && transmitter.JWKSURI != "" {
			return transmitter.JWKSURI, nil
		}
	}
	server, err := l.documents.server(ctx, issuer, true)
	if err != nil {
		return "", err
	}
	if server.JWKSURI == "" {
		return "", &eventError{"invalid_key", "the issuer publishes no jwks_uri"}
	}
	return server.JWKSURI, nil
}

// end drops a subject's links, but not one that was made after the event.
func (l *Linker) end(ctx context.Context, key, event string, issuedAt float64) error {
	var links []string
	if _, err := l.read(ctx, key, &links); err != nil {
		return err
	}
	for _, linkKey := range links {
		r, err := l.load(ctx, linkKey)
		if err != nil {
			return err
		}
		if !slices.Contains(r.subjectKeys(), key) || issuedAt < float64(r.LinkedAt.Add(-clockSkew).Unix()) {
			continue
		}
		if err := l.retire(ctx, r); err != nil {
			return err
		}
		if l.cfg.OnSecurityEvent != nil && !r.Unlinked {
			l.cfg.OnSecurityEvent(ctx, r.link(), event)
		}
	}
	return nil
}
