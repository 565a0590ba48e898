package identity

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"net/url"
	"path"
	"slices"
	"time"

	"golang.org/x/oauth2"

	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

const (
	flowLifetime    = 15 * time.Minute
	maxFlowsPerUser = 16
)

// A flow is an authorization that the user has been sent off to give. It is
// stored under its state and its user, so another user's callback finds nothing.
type flow struct {
	grantor
	Verifier    ucp.Secret `json:"verifier,omitzero"` // empty once used
	RedirectURL string     `json:"redirect_url,omitzero"`
	// Segment ends the callback's path. A proxy may rewrite what comes before it.
	Segment     string   `json:"segment,omitzero"`
	NeedsIssuer bool     `json:"needs_issuer,omitzero"`
	Asked       []string `json:"asked,omitzero"`
	// Held are the scopes that were left out because the user had granted them.
	Held     []string `json:"held,omitzero"`
	ReturnTo string   `json:"return_to,omitzero"`
}

func flowKey(user, state string) string { return storeKey("flow", user, state) }

func checkUser(user string) error {
	if user == "" {
		return ours(ucp.ErrInvalidRequest, "the user's id is empty")
	}
	return nil
}

// Start begins the authorization code flow, and returns the URL to send the
// user's browser to. user is the platform's own id for the user. The flow is
// good for one callback within 15 minutes, while it is among the user's newest 16.
func (l *Linker) Start(ctx context.Context, shop *negotiate.Business, user string, req Request) (_ string, err error) {
	defer name(&err, "link", shop.Origin())
	if err := checkUser(user); err != nil {
		return "", err
	}
	e, err := l.registration(ctx, shop, req.ResourceMetadata)
	if err != nil {
		return "", err
	}
	if _, err := e.method(); err != nil { // before the user is troubled
		return "", err
	}
	s := e.server
	if s.AuthorizationEndpoint == "" || len(s.CodeChallengeMethods) > 0 && !slices.Contains(s.CodeChallengeMethods, "S256") {
		return "", theirs(ucp.ErrUnsupported, "the authorization server has no authorization code flow with PKCE S256")
	}
	f := flow{
		grantor: grantor{shop.Origin(), s.Issuer, e.basicOAuth}, Verifier: ucp.NewSecret(oauth2.GenerateVerifier()),
		NeedsIssuer: !e.basicOAuth || s.SendsIssuer, ReturnTo: req.ReturnTo,
	}
	if err := l.redirect(&f, e.client); err != nil {
		return "", err
	}
	if f.Asked, err = e.wanted(shop, req.Scopes); err != nil {
		return "", err
	}
	held, err := l.linked(ctx, user, shop.Origin())
	if err != nil && !errors.Is(err, ErrNotLinked) {
		return "", err
	}
	if held != nil && held.Issuer == s.Issuer {
		if missing := without(f.Asked, held.Scopes); len(missing) > 0 && !held.Replaces && held.Provider == "" {
			f.Asked, f.Held = missing, held.Scopes
		} else {
			f.Asked = union(f.Asked, held.Scopes)
		}
	}

	extra := url.Values{}
	applyPolicy(extra, shop, f.Asked)
	if f.Held != nil {
		extra.Set("include_granted_scopes", "true")
	}
	if req.LoginHint != "" {
		extra.Set("login_hint", req.LoginHint)
	}
	opts := []oauth2.AuthCodeOption{oauth2.S256ChallengeOption(f.Verifier.Reveal())}
	for parameter := range extra {
		opts = append(opts, oauth2.SetAuthURLParam(parameter, extra.Get(parameter)))
	}
	state := rand.Text() + rand.Text()
	flows := stores.Quota{Key: storeKey("flow:user", user), Max: maxFlowsPerUser, TTL: flowLifetime}
	if err := l.writeWithin(ctx, flows, flowKey(user, state), f); err != nil {
		return "", err
	}
	cfg := oauth2.Config{ClientID: e.client.ID, RedirectURL: f.RedirectURL, Scopes: f.Asked, Endpoint: oauth2.Endpoint{AuthURL: s.AuthorizationEndpoint}}
	return cfg.AuthCodeURL(state, opts...), nil
}

// Finish takes the URL that the callback came to, checks it, and stores the link.
// user must come from the platform's own session, and never from the callback.
func (l *Linker) Finish(ctx context.Context, user string, callbackURL *url.URL) (_ *Link, err error) {
	var f flow
	defer func() { name(&err, "link", f.Business) }()
	if callbackURL == nil {
		return nil, ours(ucp.ErrInvalidRequest, "the callback's URL is nil")
	}
	callback := callbackURL.Query()
	if f, err = l.useFlow(ctx, user, callback); err != nil {
		return nil, err
	}
	switch issuers := callback["iss"]; {
	case f.Segment != "" && path.Base(callbackURL.Path) != f.Segment:
		return nil, theirs(ErrIssuerMismatch, "the callback did not come to this business's redirect URL, %.200q", f.RedirectURL)
	case issuers == nil && f.NeedsIssuer:
		return nil, theirs(ErrIssuerMismatch, "the callback has no iss")
	case issuers != nil && !slices.Equal(issuers, []string{f.Issuer}):
		return nil, theirs(ErrIssuerMismatch, "the callback's iss is not %.200q", f.Issuer)
	case callback.Has("error"):
		return nil, refused("the user or the authorization server", 0, callback.Get("error"), 0)
	case len(callback["code"]) != 1 || callback.Get("code") == "":
		return nil, theirs(ucp.ErrInvalidResponse, "the callback must have one code")
	}
	e, err := l.endpointOf(ctx, f.grantor)
	if err != nil {
		return nil, err
	}
	r := &record{grantor: f.grantor, User: user, Scopes: union(f.Asked, f.Held)}
	err = l.establish(ctx, e, r, f.Held, url.Values{
		"grant_type": {"authorization_code"}, "code": callback["code"], "redirect_uri": {f.RedirectURL}, "code_verifier": {f.Verifier.Reveal()},
	})
	if err != nil {
		return nil, err
	}
	linked := r.link()
	linked.ReturnTo = f.ReturnTo
	return linked, nil
}

// useFlow returns the flow of a callback, to one caller only.
func (l *Linker) useFlow(ctx context.Context, user string, callback url.Values) (flow, error) {
	var f flow
	key := flowKey(user, callback.Get("state"))
	sealed, err := l.read(ctx, key, &f)
	first := false
	if err == nil && !f.Verifier.IsZero() && len(callback["state"]) == 1 {
		first, err = l.swap(ctx, key, sealed, flow{}, time.Minute)
	}
	if unreadable(err) || err == nil && !first {
		err = ours(ErrInvalidState, "the callback's state is unknown, expired, used or another user's")
	}
	return f, err
}

// establish redeems a grant, and stores r in place of any earlier link. held
// are the scopes that the server is expected to carry over.
func (l *Linker) establish(ctx context.Context, e *endpoint, r *record, held []string, grant url.Values) error {
	return l.locked(ctx, r.User, r.Business, nil, func(ctx context.Context) error {
		old, err := l.load(ctx, r.key())
		lost := unreadable(err)
		if err != nil && !lost {
			return err
		}
		token, err := e.accessToken(ctx, grant)
		if err != nil {
			return err
		}
		r.LinkedAt, r.Audience = time.Now(), cmp.Or(e.client.EventAudience, e.client.ID)
		r.IssuedAt = issuedAt(token, r.LinkedAt)
		r.take(token)
		l.supersede(ctx, old, r)
		r.Replaces = len(without(held, r.Scopes)) > 0 || old != nil && old.Replaces
		if err := l.markSender(ctx, r); err != nil {
			return err
		}
		if err := l.write(ctx, r.key(), r, 0); err != nil {
			return err
		}
		if lost {
			l.warnUnreadable(ctx, r.Business)
		}
		l.reindex(ctx, old, r)
		return nil
	})
}

// Link returns a user's link with a business, or ErrNotLinked. It asks only the store.
func (l *Linker) Link(ctx context.Context, shop *negotiate.Business, user string) (_ *Link, err error) {
	defer name(&err, "get_link", shop.Origin())
	r, err := l.use(ctx, user, shop.Origin())
	if err != nil {
		return nil, err
	}
	return r.link(), nil
}
