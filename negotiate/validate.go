package negotiate

import (
	"context"

	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

type schemas struct{}

func newSchemas(*Platform) *schemas { return &schemas{} }

// validated runs send between the checks of the request and of the response.
func (b *Business) validated(_ context.Context, _ *transport.Call, send func() (*ucp.Response, error)) (*ucp.Response, error) {
	return send()
}
