package commands

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/ucpkit/ucpkit/catalog"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/output"
	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/saved"
	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/ucp"
)

var dropFixes = map[negotiate.DropReason]string{
	negotiate.DropNotOffered: "list a version of it",
	negotiate.DropVersion:    "give it the version of the profile that lists it",
	negotiate.DropAuthority:  "host its schema on the domain that its name spells backwards",
	negotiate.DropNoParent:   "list a capability that it extends, or remove it",
	negotiate.DropRequires:   "list it only in the profile of a release that it supports",
	negotiate.DropUnusable:   "give the binding a known transport and a public HTTPS endpoint",
	negotiate.DropMalformed:  "write the entry as the release's schema has it",
}

// business checks a business's profile, and those of its other releases.
func (e *examination) business(ctx context.Context, business string, only []string) error {
	a := e.app
	if isFile(business) {
		return exit.WithHint(exit.BadInput("doctor checks a running business, and %s is a file", business), "For a file, use 'ucpkit inspect' and 'ucpkit schema validate business_profile'.")
	}
	releases, err := releasesOrAll(only)
	if err != nil {
		return err
	}
	a.live = true
	cfg, err := a.configFor(business)
	if err != nil {
		return err
	}
	platform, err := a.newPlatform(cfg)
	if err != nil {
		return err
	}
	origin, err := peer.PlatformOf(platform).Origin(business)
	if err != nil {
		return err
	}
	root, document := e.fetch(ctx, platform, cmp.Or(profileDocument(business), origin+"/.well-known/ucp"))
	if root == nil {
		return nil
	}
	if a.usesStandIns(business) {
		a.log.Line("note: %s", standInNote)
	}
	usable := root.Release != nil && slices.Contains(releases, root.Release.Version) && e.release(ctx, platform, origin, root, document)
	for _, v := range slices.Backward(slices.Sorted(maps.Keys(root.UCP.SupportedVersions))) {
		if v == root.UCP.Version || !slices.Contains(releases, v) {
			continue
		}
		switch older, document := e.fetch(ctx, platform, root.UCP.SupportedVersions[v]); {
		case older == nil:
		case older.UCP.Version != v:
			e.add(levelError, "point supported_versions at that release's own profile", "it is listed for %s, and its version is %s", v, older.UCP.Version)
		default:
			usable = e.release(ctx, platform, origin, older, document) || usable
		}
	}
	if e.subject = origin; usable {
		e.probe(ctx, origin)
	} else if e.count(levelError) == 0 {
		e.add(levelError, "list a profile for one of them in supported_versions", "its version is %s, and it offers none of %s", root.UCP.Version, join(releases))
	}
	return nil
}

// release negotiates with one profile, and reports whether that worked.
func (e *examination) release(ctx context.Context, platform *negotiate.Platform, origin string, profile *release.Profile, document []byte) bool {
	shop, err := platform.Connect(ctx, origin, negotiate.WithProfile(document), negotiate.WithVersion(profile.Release.Version))
	if err != nil {
		e.add(levelError, "list dev.ucp.shopping in ucp.services, with the profile's version, a transport and a public HTTPS endpoint", "%v", err)
		return false
	}
	if n := len(shop.Capabilities()); n == 0 {
		e.add(levelError, "list capabilities such as "+ucp.CapabilityCheckout, "no capability would be negotiated")
	} else {
		e.add(levelOK, "", "release %s would be negotiated, with %d of %d capabilities", shop.Version(), n, len(profile.UCP.Capabilities))
	}
	e.checkSchema(ctx, shop.Schemas().BusinessProfile, document)
	if err := shop.Schemas().Load(ctx); err != nil {
		e.add(levelWarning, "host each schema at the URL that the profile gives", "calls cannot all be checked: %v", err)
	}
	for _, w := range output.FoldWarnings(shop.Warnings()) {
		e.irregular(w)
	}
	for _, d := range shop.Drops() {
		if fix, fault := dropFixes[d.Reason]; fault {
			e.add(levelError, fix, "dropped %v", d)
		}
	}
	handlers := shop.PaymentHandlers()
	if len(handlers) == 0 && shop.Supports(ucp.CapabilityCheckout) {
		e.add(levelWarning, "list one in ucp.payment_handlers, unless every buyer pays on your page", "it has checkout and no payment handler")
	}
	for _, name := range slices.Sorted(maps.Keys(handlers)) {
		for _, h := range handlers[name] {
			warnings, _ := shop.ValidateHandlerConfig(ctx, name, h) // it fails only in strict mode
			for _, w := range output.FoldWarnings(warnings) {
				e.add(levelWarning, "host the handler's schema, or put it in --schemas, and declare the handler as it says", "payment handler %s: %v", name, w)
			}
		}
	}
	return true
}

// probe makes the one call that changes nothing and needs no id.
func (e *examination) probe(ctx context.Context, origin string) {
	conn, err := e.app.connect(ctx, &saved.ConnectionSettings{Business: origin})
	var result *catalog.Result
	if err == nil {
		result, err = catalog.NewClient(conn.shop).Search(ctx, catalog.SearchRequest{Query: "gift", Page: ucp.PageRequest{Limit: 1}})
	}
	switch {
	case errors.Is(err, errNoProfile):
		e.add(levelWarning, "pass --profile-url; see 'ucpkit profile --help'", "no call was tried, since you have no profile")
	case errors.Is(err, ucp.ErrNotNegotiated), errors.Is(err, ucp.ErrUnsupported):
		e.add(levelOK, "", "no call was tried, since it has no search")
	case err != nil:
		e.add(levelError, cmp.Or(exit.Describe(err).Hint, "serve the endpoint that the profile names"), "a search failed: %v", err)
	default:
		e.add(levelOK, "", "a search over %s worked", conn.shop.Transport())
		for _, w := range output.FoldWarnings(result.Response.Warnings) {
			e.irregular(w)
		}
	}
}
