package order

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strconv"
	"time"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Webhook is the http.Handler for order events. It verifies each delivery,
// gives it to OnEvent unless that has accepted it before, and answers 200 only
// for an event that has been accepted. Refusals go to the platform's Logger.
type Webhook struct {
	verifier *Verifier
	onEvent  func(context.Context, *Event) error
	timeout  time.Duration
	ledger   ledger
	log      *slog.Logger
}

// NewWebhook checks the configuration. It uses no network.
func NewWebhook(cfg WebhookConfig) (*Webhook, error) {
	v, err := NewVerifier(cfg)
	switch {
	case err != nil:
		return nil, err
	case cfg.OnEvent == nil:
		return nil, errors.New("order: WebhookConfig.OnEvent is nil")
	case min(cfg.Timeout, cfg.Retention) < 0:
		return nil, errors.New("order: WebhookConfig.Timeout or Retention is negative")
	}
	if cfg.Store == nil {
		cfg.Store = v.platform.Store
	}
	if cfg.Store == nil {
		cfg.Store = &store.Memory{}
	}
	timeout := cmp.Or(cfg.Timeout, 20*time.Second)
	return &Webhook{
		verifier: v, onEvent: cfg.OnEvent, timeout: timeout, log: v.platform.Logger,
		ledger: ledger{store: cfg.Store, lease: timeout + timeout/2, retention: cmp.Or(cfg.Retention, 72*time.Hour)},
	}, nil
}

// Receive is ServeHTTP for other frameworks. Answer 200 if it returns nil.
// Otherwise the error is a *ucp.Error with the Status, Code and RetryAfter to answer.
func (w *Webhook) Receive(ctx context.Context, d Delivery) error {
	if _, refused := w.receive(ctx, d); refused != nil {
		return refused
	}
	return nil
}

func (w *Webhook) receive(ctx context.Context, d Delivery) (date ucp.Version, _ *ucp.Error) {
	ctx, end := w.observed(ctx)
	e, refused := w.verifier.verify(ctx, d)
	if refused == nil {
		date = release.For(e.Order.version).Date
		if refused = w.once(ctx, e, d); refused != nil {
			refused.Business = e.Business
		}
	}
	if refused != nil {
		level := slog.LevelWarn
		if refused.Code == codeInProgress {
			level = slog.LevelDebug
		}
		w.log.Log(ctx, level, "ucp: an order event was refused", "error", refused)
	}
	end(e, refused)
	return date, refused
}

func (w *Webhook) once(ctx context.Context, e *Event, d Delivery) (refused *ucp.Error) {
	if isBodyID(e.ID, d.Body) {
		e.ID, refused = w.ledger.name(ctx, e, canonical(d.Header).Get("Webhook-Id"))
		if refused != nil {
			return refused
		}
	}
	// Taken before the claim, so that OnEvent's context ends before the claim does.
	limited, cancel := context.WithTimeout(ctx, w.timeout)
	defer cancel()
	c, refused := w.ledger.claim(limited, e)
	if c == nil {
		return refused
	}
	accepted := false
	defer func() {
		if p := recover(); p != nil {
			w.log.ErrorContext(ctx, "ucp: OnEvent panicked", "panic", p, "stack", string(debug.Stack()))
			refused = notAccepted(fmt.Errorf("OnEvent panicked: %v", p))
		}
		// An accepted event is acknowledged even if this fails: a retry would only repeat it.
		if err := w.ledger.settle(ctx, c, accepted); err != nil {
			w.log.WarnContext(ctx, "ucp: cannot record an order event in the store", "accepted", accepted, "error", err)
		}
	}()
	if err := w.onEvent(limited, e); err != nil {
		return notAccepted(err)
	}
	accepted = true
	return nil
}

func notAccepted(cause error) *ucp.Error {
	return refusal(http.StatusInternalServerError, "internal_error", "the event was not accepted; send it again", cause)
}

// ServeHTTP receives one delivery.
func (w *Webhook) ServeHTTP(rw http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		rw.Header().Set("Allow", http.MethodPost)
		refuse(rw, refusal(http.StatusMethodNotAllowed, "invalid_request", "order events are sent by POST", nil))
		return
	}
	limit := w.verifier.platform.MaxWebhookBytes
	var from io.Reader = http.NoBody
	if r.Body != nil { // it is nil in a request that a test made
		from = r.Body
	}
	body, err := httpx.ReadBody(from, r.ContentLength, limit)
	if err != nil {
		refused := refusal(http.StatusBadRequest, "invalid_request", "the body cannot be read", err)
		if _, large := errors.AsType[*httpx.TooLargeError](err); large {
			refused = tooLarge(limit)
		}
		w.log.WarnContext(r.Context(), "ucp: an order event was refused", "error", refused)
		refuse(rw, refused)
		return
	}
	// RequestURI, unlike URL, is as it was before any http.StripPrefix.
	date, refused := w.receive(r.Context(), Delivery{Target: cmp.Or(r.RequestURI, r.URL.RequestURI()), Header: r.Header, Body: body})
	if refused != nil {
		refuse(rw, refused)
		return
	}
	answer(rw, http.StatusOK, map[string]ucp.Metadata{"ucp": {Version: date}})
}

func refuse(rw http.ResponseWriter, e *ucp.Error) {
	if e.RetryAfter > 0 {
		rw.Header().Set("Retry-After", strconv.Itoa(int(e.RetryAfter/time.Second)))
	}
	answer(rw, e.Status, map[string]string{"code": e.Code, "content": e.Detail})
}

func answer(rw http.ResponseWriter, status int, body any) {
	rw.Header().Set("Content-Type", "application/json")
	rw.WriteHeader(status)
	_ = json.NewEncoder(rw).Encode(body) // a sender that has gone will retry
}
