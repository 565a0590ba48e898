package identity

import (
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
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	eventTypes = "https://schemas.openid.net/secevent/"
	// clockSkew is how far an issuer's clock may be from ours.
	clockSkew = 5 * time.Minute
	// keyRecheck is how soon an unknown key may make us fetch the keys again.
	keyRecheck    = 30 * time.Second
	eventLifetime = 7 * 24 * time.Hour
	// maxIdleEvents bounds the remembered events of one sender that ended no link.
	maxIdleEvents   = 256
	keyFetchTimeout = 30 * time.Second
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
	seenKey := storeKey("event", c.Issuer, audience, c.ID)
	if seen, err := l.marked(ctx, seenKey); err != nil || seen {
		return err
	}
	ended := 0
	for _, event := range slices.Sorted(maps.Keys(c.Events)) {
		if !slices.Contains(endsLink, event) {
			continue
		}
		// The subject has stood in three places, and Google's is the event itself.
		subjects := subjectNames(c.Events[event], c.Issuer, maxSubjectDepth)
		if subjects == nil {
			subjects = subjectNames(c.SubjectID, c.Issuer, maxSubjectDepth)
		}
		if subjects == nil {
			return &eventError{"invalid_request", "the subject is not an account of this issuer, an email address, or a whole or hashed token"}
		}
		for _, subject := range subjects {
			n, err := l.end(ctx, subjectKey(c.Issuer, audience, subject), event, occurredAt(c.Events[event], issuedAt))
			if err != nil {
				return err
			}
			ended += n
		}
	}
	if ended > 0 {
		return l.write(ctx, seenKey, true, eventLifetime)
	}
	// A sender can make up any number of these.
	idle := stores.Quota{Key: storeKey("event:idle", c.Issuer, audience), Max: maxIdleEvents, TTL: eventLifetime}
	return l.writeWithin(ctx, idle, seenKey, true)
}

// occurredAt returns an event's own time, if that is before its token was issued.
func occurredAt(event json.RawMessage, issuedAt float64) float64 {
	var stated struct {
		At float64 `json:"event_timestamp"`
	}
	if json.Unmarshal(event, &stated) != nil || stated.At <= 0 {
		return issuedAt
	}
	return min(stated.At, issuedAt)
}

// audience returns the name by which the event's issuer knows the platform.
// Nothing is fetched for an issuer that knows it by none.
func (l *Linker) audience(ctx context.Context, c claims) (string, error) {
	audiences := c.audiences()
	for _, audience := range audiences[:min(len(audiences), 8)] {
		if known, err := l.marked(ctx, senderKey(c.Issuer, audience)); err != nil || known {
			return audience, err
		}
	}
	return "", &eventError{"invalid_issuer", "no account was linked with that issuer under that audience"}
}

func (l *Linker) verify(ctx context.Context, issuer, token string) error {
	// A fetch that its sender could cancel would never be cached, and so never end.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), keyFetchTimeout)
	defer cancel()
	location, err := l.eventKeys(ctx, issuer)
	if err != nil {
		return err
	}
	for _, maxAge := range []time.Duration{documentLifetime, keyRecheck} {
		var set struct {
			Keys []ucp.JWK `json:"keys"`
		}
		found, err := l.documents.get(ctx, location, maxAge, &set)
		if err != nil {
			return err
		}
		if !found && maxAge == keyRecheck {
			return theirs(ucp.ErrUnavailable, "the issuer's keys are not at %.200q", location)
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
		if passing(err) { // the next place has other keys, which would make a good event look forged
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

// passing reports whether a fetch failed in a way that says nothing of the document.
func passing(err error) bool {
	e, ok := errors.AsType[*ucp.Error](err)
	if ok && (e.Status == http.StatusTooManyRequests || e.Status == http.StatusRequestTimeout) {
		return true
	}
	return errors.Is(err, ucp.ErrUnavailable)
}

// end drops a subject's links, but not one that was made after the event, and counts them.
func (l *Linker) end(ctx context.Context, key, event string, at float64) (n int, _ error) {
	var links []string
	if _, err := l.read(ctx, key, &links); err != nil && !unreadable(err) {
		return 0, err
	}
	for _, linkKey := range links {
		r, err := l.endLink(ctx, linkKey, key, at)
		if err != nil {
			return n, err
		}
		if r == nil {
			continue
		}
		n++
		if l.cfg.OnSecurityEvent != nil && !r.Unlinked {
			l.cfg.OnSecurityEvent(ctx, r.link(), event)
		}
	}
	return n, nil
}

// endLink returns the link that it ended, or nil if the event is not about it.
func (l *Linker) endLink(ctx context.Context, linkKey, subjectKey string, at float64) (*record, error) {
	concerned := func(ctx context.Context) (*record, error) {
		r, err := l.load(ctx, linkKey)
		if unreadable(err) { // it is out of use already
			return nil, nil
		}
		if !slices.Contains(r.subjectKeys(), subjectKey) || at < float64(r.began()) {
			return nil, err
		}
		return r, nil
	}
	r, err := concerned(ctx)
	if r == nil {
		return nil, err
	}
	// Read again under the lock: another link may have taken its place.
	err = l.locked(ctx, r.User, r.Business, nil, func(ctx context.Context) (err error) {
		r, err = concerned(ctx)
		if r == nil {
			return err
		}
		return l.retire(ctx, r)
	})
	return r, err
}

// began returns the earliest time, by its issuer's clock, of an event about this link.
func (r *record) began() int64 {
	switch {
	case r.IssuedAt != 0:
		return r.IssuedAt
	case len(r.Superseded) > 0: // an earlier event is more likely about the link before it
		return r.LinkedAt.Unix()
	}
	return r.LinkedAt.Add(-clockSkew).Unix()
}
