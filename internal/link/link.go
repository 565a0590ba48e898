// Package link gives the capability packages what they need of a
// negotiate.Business and users do not.
package link

import (
	"context"
	"log/slog"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/store"
	"github.com/ucpkit/ucpkit/ucp"
)

// A Platform is the inner side of a negotiate.Platform.
type Platform interface {
	HTTP() *httpx.Client
	Logger() *slog.Logger
	// Store is Config.Store, which may be nil.
	Store() store.Store
	MaxDepth() int
	MaxWebhookBytes() int64
	// Origin returns what Connect would make of a host or URL.
	Origin(business string) (string, error)
}

// A Business is the inner side of a negotiate.Business.
type Business interface {
	Platform() Platform
	Release() *release.Release
	// HTTP presents the business's client certificate, if there is one.
	HTTP() *httpx.Client
	// Call is Business.Call. read decodes the reply, and its error is the call's.
	Call(ctx context.Context, c *transport.Call, read func(*ucp.Response) error) (*ucp.Response, error)
	// Carries reports whether the transport defines the operation.
	Carries(op ucp.Operation) bool
	// Require returns an error if what, a field, needs a capability that was not negotiated.
	Require(capability, what string) error
	RequireParent(parent, capability, what string) error
	// Error names the business and the operation in err. Anything but a
	// *ucp.Error becomes an invalid request.
	Error(op ucp.Operation, err error) *ucp.Error
	// Context fills c, which it may change, from the platform's default.
	Context(c *ucp.Context) *ucp.Context
}

// Package negotiate sets these. They take its *Business and its *Platform,
// which this package cannot name.
var (
	ToBusiness func(business any) Business
	ToPlatform func(platform any) Platform
)
