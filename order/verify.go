package order

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpsig"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Verifier turns deliveries into events, and keeps no record of them. It is
// safe for concurrent use.
type Verifier struct {
	cfg      WebhookConfig
	platform *peer.Platform
	url      *url.URL
}

// NewVerifier returns a verifier. It ignores OnEvent and the fields after it.
func NewVerifier(cfg WebhookConfig) (*Verifier, error) {
	switch {
	case cfg.Platform == nil:
		return nil, errors.New("order: WebhookConfig.Platform is nil")
	case cfg.Connect == nil:
		return nil, errors.New("order: WebhookConfig.Connect is nil; it says which businesses you deal with")
	case cfg.Owns == nil && cfg.References == nil:
		return nil, errors.New("order: WebhookConfig needs Owns or References, or one business could send events for another's orders")
	}
	u, err := url.Parse(cmp.Or(cfg.URL, cfg.Platform.WebhookURL()))
	if err != nil || u.Host == "" || u.Scheme != "https" && u.Scheme != "http" {
		return nil, errors.New("order: WebhookConfig.URL, or the platform's WebhookURL, must be the webhook's absolute public URL")
	}
	return &Verifier{cfg, peer.PlatformOf(cfg.Platform), u}, nil
}

// Verify checks a delivery's signature and that its sender owns the order. The
// error is a *ucp.Error whose Status and Code are the answer for the business.
func (v *Verifier) Verify(ctx context.Context, d Delivery) (*Event, error) {
	e, refused := v.verify(ctx, d)
	if refused != nil {
		return nil, refused
	}
	return e, nil
}

func (v *Verifier) verify(ctx context.Context, d Delivery) (_ *Event, refused *ucp.Error) {
	if limit := v.platform.MaxWebhookBytes; int64(len(d.Body)) > limit {
		return nil, tooLarge(limit)
	}
	d.Header = canonical(d.Header)
	shop, sender, refused := v.authenticate(ctx, d)
	if shop != nil {
		defer func() {
			if refused != nil {
				refused.Business = shop.Origin()
			}
		}()
	}
	if refused != nil {
		return nil, refused
	}
	o, err := decode(&ucp.Response{Header: d.Header, Body: wire.TrimBOM(d.Body)}, peer.Of(shop))
	if unreadable, ok := errors.AsType[*ucp.Error](err); ok {
		return nil, refusal(http.StatusBadRequest, "invalid_request", "the body is not an order", unreadable.Err, unreadable.Kinds...)
	}
	e := &Event{ID: sender.EventID, Business: shop.Origin(), OccurredAt: sender.OccurredAt, Topic: sender.Topic, Order: o}
	// These describe the delivery, and would make two equal snapshots differ.
	var inBody Sender
	wire.Take(&o.Extra, memberEventID, &inBody.EventID)
	wire.Take(&o.Extra, memberEventTime, &inBody.OccurredAt)
	if e.ID = cmp.Or(e.ID, inBody.EventID); e.ID == "" {
		e.ID = bodyID(d.Body)
	}
	e.TimeUnsigned = sender.TimeUnsigned && !e.OccurredAt.IsZero()
	e.OccurredAt = cmp.Or(e.OccurredAt, inBody.OccurredAt)
	return e, v.authorize(ctx, shop, e)
}

// canonical mends the lower-case names that other frameworks give.
func canonical(h http.Header) http.Header {
	out := make(http.Header, len(h))
	for name, values := range h {
		name = http.CanonicalHeaderKey(name)
		if earlier := out[name]; earlier != nil {
			values = slices.Concat(earlier, values)
		}
		out[name] = values
	}
	return out
}

func (v *Verifier) authenticate(ctx context.Context, d Delivery) (*negotiate.Business, *Sender, *ucp.Error) {
	if v.cfg.Scheme != nil {
		if sender, err := v.cfg.Scheme(ctx, d); err != nil {
			return nil, nil, refusal(http.StatusUnauthorized, httpsig.CodeInvalid, "the signature was refused", err, ucp.ErrSignature)
		} else if sender != nil {
			shop, refused := v.find(ctx, sender.Business)
			return shop, sender, refused
		}
	}
	if d.Header.Get("Signature") == "" && d.Header.Get("Request-Signature") == "" {
		return nil, nil, badSignature(&httpsig.Error{Code: httpsig.CodeMissing, Text: "the delivery is not signed"})
	}
	m := &httpsig.Message{Method: http.MethodPost, URL: v.publicURL(d.Target), Header: d.Header, Body: d.Body}
	agent := httpsig.AgentProfile(d.Header)
	if !strings.Contains(agent, "://") || !strings.Contains(agent, "/.well-known/ucp") {
		agent = ""
	}
	named := m.URL.Query().Get(release.SenderParameter)
	shop, refused := v.find(ctx, cmp.Or(named, agent))
	if refused != nil {
		return nil, nil, refused
	}

	check := httpsig.Verifier{
		Key: func(id string) (ucp.JWK, error) { return shop.PublicKey(ctx, id) },
		Now: cmp.Or(d.ReceivedAt, time.Now()), AllowUnsignedAgent: v.cfg.AllowUnsignedAgent,
	}
	// The business's release decides the form, so that a sender cannot pick the weaker.
	if peer.Of(shop).Release.DetachedJWS {
		return shop, &Sender{}, badSignature(check.VerifyDetached(m, "Request-Signature"))
	}
	if named != "" {
		if origin, _ := v.platform.Origin(agent); origin != named && origin != shop.Origin() {
			return shop, nil, unnamed()
		}
	}
	covered, err := check.Verify(m)
	return shop, signedHeaders(d.Header, covered), badSignature(err)
}

// publicURL returns the URL that the sender signed. No forwarding header has a say.
func (v *Verifier) publicURL(target string) *url.URL {
	u := *v.url
	arrived, err := url.ParseRequestURI(target)
	if err != nil {
		return &u
	}
	u.RawQuery = arrived.RawQuery
	if base := u.EscapedPath(); len(base) > 1 && strings.HasSuffix(base, "/") && strings.HasPrefix(arrived.EscapedPath(), base) {
		u.Path, u.RawPath = arrived.Path, arrived.RawPath
	}
	return &u
}

// signedHeaders trusts only what is covered: anyone who replays a delivery can change the rest.
func signedHeaders(h http.Header, covered []string) *Sender {
	var s Sender
	if slices.Contains(covered, "webhook-id") {
		s.EventID = h.Get("Webhook-Id")
	} else if slices.Contains(covered, "idempotency-key") {
		s.EventID = h.Get("Idempotency-Key")
	}
	const year9000 = 221_845_392_000 // later times, such as milliseconds, do not fit RFC 3339
	if at, err := strconv.ParseInt(h.Get("Webhook-Timestamp"), 10, 64); err == nil && at > 0 && at < year9000 && slices.Contains(covered, "webhook-timestamp") {
		s.OccurredAt = time.Unix(at, 0).UTC()
	}
	return &s
}

func (v *Verifier) find(ctx context.Context, claimed string) (*negotiate.Business, *ucp.Error) {
	origin, err := v.platform.Origin(claimed)
	if err != nil || claimed == "" || len(origin) > 300 {
		return nil, unnamed()
	}
	shop, err := v.cfg.Connect(ctx, origin)
	if e, ok := errors.AsType[*ucp.Error](err); ok && e.Operation == "discovery" {
		return nil, unreachable(err)
	} else if err != nil {
		return nil, unavailable("the sender cannot be looked up", err)
	} else if shop == nil {
		return nil, refusal(http.StatusForbidden, "profile_not_trusted", fmt.Sprintf("%q is not a known business", origin), nil, ucp.ErrForbidden)
	}
	return shop, nil
}

func (v *Verifier) authorize(ctx context.Context, shop *negotiate.Business, e *Event) *ucp.Error {
	if value, err := OpenReference(v.cfg.References, shop, e.Order); err == nil {
		e.Reference = value
		return nil
	}
	if v.cfg.Owns != nil {
		if owns, err := v.cfg.Owns(ctx, shop, e.Order); err != nil {
			return unavailable("the order cannot be looked up", err)
		} else if owns {
			return nil
		}
	}
	return refusal(http.StatusForbidden, "forbidden", "the order is not known to be this business's", nil, ucp.ErrForbidden)
}
