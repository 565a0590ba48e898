package peer

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/ucpkit/ucpkit/internal/httpsig"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// Signing is what a call needs of negotiate.Signing.
type Signing struct {
	// KeyFor returns the key that signs in a release, or nil.
	KeyFor                 func(*release.Release) *ucp.Key
	RequireSignedResponses bool
	Exempt                 func(origin string) bool
}

func (b *Business) exempt() bool {
	exempt := b.Platform.Signing.Exempt
	return exempt != nil && exempt(b.Origin)
}

// sign runs last before each attempt.
func (b *Business) sign(r *http.Request, body []byte) (err error) {
	// A digest is of the encoded bytes, and net/http would undo gzip unseen.
	// A business with no keys signs nothing, and may go on compressing.
	if b.HasKeys || b.signs.Load() || b.Platform.Signing.RequireSignedResponses {
		r.Header.Set("Accept-Encoding", "identity")
	}
	switch key := b.Platform.Signing.KeyFor(b.Release); {
	case key == nil || b.Unsigned || b.exempt():
	case b.Release.DetachedJWS:
		var jws string
		jws, err = jose.SignDetached(*key, jose.Header{}, body)
		r.Header.Set("Request-Signature", jws)
	default:
		// April's signatures cover a key on every POST, which over MCP includes reads.
		if b.Release.KeyOnEveryPOST && r.Method == http.MethodPost && r.Header.Get("Idempotency-Key") == "" {
			r.Header.Set("Idempotency-Key", uuid.NewString())
		}
		err = httpsig.Sign(&httpsig.Message{Method: r.Method, URL: r.URL, Header: r.Header, Body: body}, *key, time.Now())
	}
	if err != nil {
		return &ucp.Error{Party: ucp.PartyCaller, Kinds: []error{ucp.ErrSignature}, Detail: "cannot sign the request", Err: err}
	}
	return nil
}

// verifyResponse runs on each reply before it is read.
func (b *Business) verifyResponse(ctx context.Context, c *transport.Call, resp *httpx.Response) (err error) {
	v := httpsig.Verifier{Key: func(id string) (ucp.JWK, error) { return b.PublicKey(ctx, id) }, Now: time.Now()}
	m := &httpsig.Message{Status: resp.Status, Header: resp.Header, Body: resp.Body}
	if b.Release.DetachedJWS {
		err = v.VerifyDetached(m, "X-Detached-Jwt")
	} else {
		_, err = v.Verify(m)
	}
	e, refused := errors.AsType[*httpsig.Error](err)
	if !refused || e.Code != httpsig.CodeMissing {
		b.signs.Store(true)
	}
	switch {
	case err == nil:
		return nil
	case !refused:
		// Not wrapped: the profile's 404 or 429 must not pass for the operation's.
		return &ucp.Error{
			Party: ucp.PartyBusinessProfile, Code: "profile_unreachable", Kinds: []error{ucp.ErrUnavailable, ucp.ErrInvalidResponse},
			Detail: "the keys to verify the reply cannot be had: " + err.Error(), Err: ctx.Err(),
		}
	case e.Code == httpsig.CodeMissing && (!b.Platform.Signing.RequireSignedResponses || b.exempt()):
		return nil
	case e.Code == httpsig.CodeMissing && transport.IsFailure(b.routeFor(c.Op).transport, c.Op, resp):
		return nil
	}
	return fmt.Errorf("the reply's signature: %s: %w", e.Code, e)
}
