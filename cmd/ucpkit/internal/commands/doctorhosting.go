package commands

import (
	"context"
	"errors"
	"mime"
	"net/http"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/files"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

// The checks that a platform's profile and a business's have in common. They
// reach below the public API, which forgives what they are looking for.

const maxProfileBytes = 1 << 20

// fetch gets a profile with no credentials, and checks how it is served and its
// keys. It returns nil if there is nothing more to check.
func (e *examination) fetch(ctx context.Context, platform *negotiate.Platform, url string) (*release.Profile, []byte) {
	e.subject = url
	resp, err := peer.PlatformOf(platform).HTTP.Get(ctx, url, maxProfileBytes)
	failed, _ := errors.AsType[*httpx.Error](err)
	switch {
	case failed != nil && failed.Last != nil && failed.Last.Status/100 == 3:
		e.add(levelError, "serve the file at this very URL, since no redirect is followed", "it redirects to %s", failed.Last.Header.Get("Location"))
		return nil, nil
	case err != nil:
		e.add(levelError, "serve it, at 1 MiB or less, from a public address with a valid certificate and TLS 1.3", "it cannot be fetched: %v", err)
		return nil, nil
	case resp.Status != http.StatusOK:
		e.add(levelError, "put the profile at this URL, and let anyone read it", "it answers HTTP %d", resp.Status)
		return nil, nil
	}
	e.checkHeaders(resp.Header)
	if err := files.CheckSyntax(resp.Body); err != nil {
		e.add(levelError, "serve the profile as JSON in UTF-8, with no byte-order mark", "it is not JSON: %v", err)
	}
	profile, err := release.ReadProfile(resp.Body, wire.DefaultDepth)
	if err != nil {
		e.add(levelError, `serve an object whose "ucp" member has a version, services and capabilities`, "it is not a UCP profile: %v", err)
		return nil, nil
	}
	for _, w := range output.FoldWarnings(profile.Warnings) {
		e.irregular(w)
	}
	e.checkKeys(profile.Keys)
	return profile, resp.Body
}

func (e *examination) irregular(w ucp.Warning) {
	e.add(levelWarning, "write it as the release's schema has it; stricter readers refuse it", "%s", display.Join(": ", w.Path, w.Text))
}

func (e *examination) checkHeaders(h http.Header) {
	before := len(e.findings)
	if kind, _, _ := mime.ParseMediaType(h.Get("Content-Type")); kind != "application/json" {
		e.add(levelError, "send Content-Type: application/json", "its Content-Type is %q", h.Get("Content-Type"))
	}
	if control := strings.Join(h.Values("Cache-Control"), ", "); !cacheable(control) {
		e.add(levelError, "send Cache-Control: public, max-age=300",
			"its Cache-Control is %q, and must have public and a max-age of 60 or more, and no private, no-store or no-cache", control)
	}
	if h.Get("Etag") == "" && h.Get("Last-Modified") == "" {
		e.add(levelWarning, "send ETag or Last-Modified", "it has no validator, so every refresh fetches it whole")
	}
	if len(e.findings) == before {
		e.add(levelOK, "", "it is served as cacheable JSON, with no redirect")
	}
}

func cacheable(control string) bool {
	public, age := false, 0
	for directive := range strings.SplitSeq(strings.ToLower(control), ",") {
		switch name, value, _ := strings.Cut(strings.TrimSpace(directive), "="); name {
		case "public":
			public = true
		case "max-age":
			age, _ = strconv.Atoi(strings.Trim(value, `"`))
		case "private", "no-store", "no-cache":
			return false
		}
	}
	return public && age >= 60
}

func (e *examination) checkKeys(keys []ucp.JWK) {
	ids := map[string]bool{}
	for _, k := range keys {
		switch {
		case k.Extra["d"] != nil || k.Extra["k"] != nil:
			e.add(levelError, "anyone can now sign with it: remove it, and make a new key with 'ucpkit keygen'", "the private half of key %q is published", k.KeyID)
		case k.KeyID == "":
			e.add(levelError, "give it a kid, by which signatures name it", "a key has no kid")
		case ids[k.KeyID]:
			e.add(levelError, "give each key a kid of its own", "two keys have the kid %q", k.KeyID)
		}
		ids[k.KeyID] = true
	}
}

// checkSchema checks a profile against the schema that find returns.
func (e *examination) checkSchema(ctx context.Context, find func(context.Context) (*negotiate.Schema, error), document []byte) {
	schema, err := find(ctx)
	var violations []ucp.Violation
	if err == nil {
		violations, err = schema.Validate(document)
	}
	if err != nil {
		e.add(levelWarning, "pass --schemas a folder that 'ucpkit schema mirror' wrote", "it was not checked against its schema: %v", err)
	} else if len(violations) == 0 {
		e.add(levelOK, "", "it meets its release's schema")
	}
	for _, v := range violations {
		e.add(levelError, "change that member; 'ucpkit schema print' shows the schema", "it breaks its schema: %v", v)
	}
}
