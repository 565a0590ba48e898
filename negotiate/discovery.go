package negotiate

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/ucpkit/ucpkit/internal/diskcache"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A document is a business's profile, cut down to what Connect needs. The
// whole is read again from raw when someone asks.
type document struct {
	raw       packed
	version   ucp.Version
	release   *release.Release // nil if the SDK does not speak it
	supported map[ucp.Version]string
	badLinks  string // what is malformed in supported_versions, if anything
	keys      []ucp.JWK
	agreement *peer.Agreement // for release, if the platform speaks it
}

func unreadableProfile(cause error) *ucp.Error {
	e := failures.BadProfile("the profile is not UCP")
	if w, ok := errors.AsType[*wire.Error](cause); ok && w.Limit {
		e = failures.BadProfile("the profile is too large")
		e.Kinds = append(e.Kinds, ucp.ErrTooLarge)
	}
	e.Err = cause
	return e
}

func (p *Platform) readDocument(raw []byte) (*document, error) {
	if err := wire.CheckElements(raw, p.cfg.Limits.Elements); err != nil {
		return nil, unreadableProfile(err)
	}
	profile, err := release.ReadProfile(raw, p.cfg.Limits.Depth)
	if err != nil {
		return nil, unreadableProfile(err)
	}
	doc := &document{
		raw: pack(raw), version: ucp.Version(strings.Clone(string(profile.UCP.Version))), release: profile.Release,
		supported: profile.UCP.SupportedVersions, badLinks: profile.MalformedAt("supported_versions", ""), keys: profile.Keys,
	}
	if doc.release != nil && p.own[doc.release.Version] != nil {
		doc.agreement = p.agree(profile, doc.release)
		p.inner.Shrink(doc.agreement)
	}
	return doc, nil
}

// fetchProfile makes one fetch, conditional if old has an ETag. Its error is a *ucp.Error.
func (p *Platform) fetchProfile(ctx context.Context, target string, auth *peer.Credentials, old *cached, force bool) (_ *cached, err error) {
	event := peer.Event{Operation: "discovery"}
	if u, err := url.Parse(target); err == nil {
		event.Business = httpx.Origin(u)
	}
	ctx = p.inner.Begin(ctx, event)
	defer func(start time.Time) { p.inner.Report(ctx, event, start, err) }(time.Now())

	header := http.Header{"Accept": {"application/json"}}
	if old != nil && old.doc != nil && old.etag != "" {
		header.Set("If-None-Match", old.etag)
	}
	disk := p.inner.Disk
	if auth != nil {
		disk = nil // it is for public documents
	}
	resp, err := disk.Fetch(ctx, p.inner.Client(auth), &httpx.Request{
		Method: http.MethodGet, URL: target, Header: header, Limit: p.cfg.Limits.ProfileBytes,
		Prepare: func(r *http.Request, _ []byte) error { return auth.Apply(r, func(string) {}) },
	}, diskcache.Policy{Lifetime: defaultFreshness, Revalidate: force})
	if err != nil {
		failure := failures.Network(err)
		event.Attempts = failure.Attempts
		return nil, failure
	}
	event.Attempts, event.Status = resp.Attempts, resp.Status
	e := &cached{expires: time.Now().Add(freshness(resp.Header))}
	e.next = e.expires
	switch {
	case resp.Status == http.StatusNotModified && header.Get("If-None-Match") != "":
		e.doc, e.etag = old.doc, old.etag
		return e, nil
	case resp.Status != http.StatusOK:
		return nil, failures.NoProfile(resp)
	}
	if etag := resp.Header.Get("Etag"); len(etag) <= 256 {
		e.etag = etag
	}
	e.doc, err = p.readDocument(resp.Body)
	if failure, ok := errors.AsType[*ucp.Error](err); ok {
		disk.Forget(target)
		failures.NameStandIn(failure, resp.Status, resp.Header, resp.Body)
	}
	return e, err
}

// A source is where one business's profiles come from.
type source struct {
	platform    *Platform
	credentials *peer.Credentials
	warnings    []ucp.Warning
	quietUntil  time.Time // see peer.Business
}

// load returns the profile at a URL. If the business wants credentials even
// for that, they are sent, and the result is cached for them alone.
func (s *source) load(ctx context.Context, target string, force bool) (*document, error) {
	e, err := s.platform.profiles.get(ctx, target, nil, force)
	if err != nil && ctx.Err() == nil && s.credentials.MightOpen(target, err) {
		e, err = s.platform.profiles.get(ctx, target, s.credentials, force)
	}
	if err != nil {
		return nil, err
	}
	if e.failure != nil {
		s.warnings = append(s.warnings, ucp.Warning{Code: ucp.WarningStaleProfile, Text: e.failure.Error()})
	}
	if e.quietUntil.After(s.quietUntil) {
		s.quietUntil = e.quietUntil
	}
	return e.doc, nil
}

// A choice is the release to speak, and the profile that describes it.
type choice struct {
	release *release.Release
	doc     *document
	url     string
	pinned  bool // by WithProfile
}

// choose takes the newest release that both sides speak. Profiles are never
// merged, and an older one's own links are not followed.
func (s *source) choose(ctx context.Context, root choice, wanted []ucp.Version) (choice, error) {
	var firstErr error
	own := root.doc.release
	for _, v := range wanted {
		r := release.For(v)
		if r == own {
			root.release = r
			return root, nil
		}
		link, ok := root.doc.supported[r.Date]
		if !ok {
			continue
		}
		doc, err := s.load(ctx, link, false)
		switch {
		case errors.Is(err, ucp.ErrUnavailable), errors.Is(err, ucp.ErrRateLimited), ctx.Err() != nil && err != nil:
			return choice{}, err // a passing fault must not change the release under open checkouts
		case err == nil && doc.version != r.Date:
			err = failures.BadProfile("supported_versions[%q] leads to a profile of version %s", r.Date, doc.version)
		case err == nil && doc.release == r: // two releases share one date
			if firstErr != nil {
				s.warnings = append(s.warnings, release.Irregular("$.ucp.supported_versions", firstErr.Error()))
			}
			return choice{release: r, doc: doc, url: link}, nil
		}
		if firstErr == nil {
			firstErr = err
		}
	}
	// A January business accepts any platform version up to its own.
	for _, v := range wanted {
		if r := release.For(v); own != nil && own.AcceptsOlderPlatforms && r.AcceptsOlderPlatforms && r.Date <= root.doc.version {
			root.release = r
			return root, nil
		}
	}
	if firstErr != nil {
		return choice{}, firstErr
	}
	offered := slices.DeleteFunc(slices.Sorted(maps.Keys(root.doc.supported)), func(v ucp.Version) bool {
		return v == root.doc.version || !release.IsDate(v)
	})
	failure := &ucp.Error{
		Party: ucp.PartyBusinessProfile, Code: "version_unsupported", Kinds: []error{ucp.ErrVersionUnsupported},
		Detail: fmt.Sprintf("the business speaks %v, and the platform %v", append(offered[:min(len(offered), 16)], root.doc.version), wanted),
	}
	if root.doc.badLinks != "" {
		failure.Detail += "; its list of older releases is malformed: " + root.doc.badLinks
		failure.Kinds = append(failure.Kinds, ucp.ErrInvalidProfile)
	}
	return choice{}, failure
}
