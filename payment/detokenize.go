package payment

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// ServeHTTP serves /detokenize at whatever path it is mounted on. It takes the
// request of any release.
func (t *Tokenizer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	status, body := t.detokenize(r)
	t.cfg.Logger.DebugContext(r.Context(), "detokenize", "status", status)
	h := w.Header()
	h.Set("Content-Type", "application/json")
	h.Set("Cache-Control", "no-store")
	switch status {
	case http.StatusMethodNotAllowed:
		h.Set("Allow", http.MethodPost)
	case http.StatusUnauthorized:
		h.Set("WWW-Authenticate", "Bearer")
	}
	w.WriteHeader(status)
	_, _ = w.Write(body) //nolint:gosec // JSON of our own making; a lost reply leaves the token spent
}

func (t *Tokenizer) detokenize(r *http.Request) (status int, body []byte) {
	refuse := func(status int, code, content string) (int, []byte) {
		return status, fmt.Appendf(nil, `{"code":%q,"content":%q}`, code, content)
	}
	if r.Method != http.MethodPost {
		return refuse(http.StatusMethodNotAllowed, "invalid_request", "Use POST.")
	}
	caller, err := t.cfg.Authenticate(r)
	if errors.Is(err, ucp.ErrUnavailable) {
		return refuse(http.StatusServiceUnavailable, "unavailable", "Try again.")
	} else if err != nil || caller.ID == "" {
		return refuse(http.StatusUnauthorized, "unauthorized", "The caller is not authenticated.")
	}
	var req boundRequest
	data, err := httpx.ReadBody(r.Body, r.ContentLength, 64<<10)
	if err != nil || wire.Unmarshal(data, &req) != nil {
		return refuse(http.StatusBadRequest, "invalid_request", "The body is not a detokenization request of at most 64 KiB.")
	}
	capability, id, business := req.bound()
	switch business = cmp.Or(business, caller.ID); {
	case req.Token.IsZero() || capability == "" || id == "":
		return refuse(http.StatusBadRequest, "invalid_request", "A token and a binding are required.")
	case business != caller.ID && !slices.Contains(caller.ActsFor, business):
		return refuse(http.StatusForbidden, "forbidden", "The caller may not act for that identity.")
	}
	credential, err := t.redeem(r.Context(), req.Token, business, capability, id)
	if errors.Is(err, store.ErrNotFound) {
		return refuse(http.StatusNotFound, "invalid_token", "The token is unknown, spent, expired or bound to something else.")
	} else if err != nil {
		t.cfg.Logger.ErrorContext(r.Context(), "detokenize failed", "error", err)
		return refuse(http.StatusServiceUnavailable, "unavailable", "Try again.")
	}
	return http.StatusOK, credential
}
