package negotiate

import (
	"context"
	"net/http"

	"github.com/ucpkit/ucpkit/internal/httpx"
	"github.com/ucpkit/ucpkit/internal/release"
	"github.com/ucpkit/ucpkit/internal/transport"
	"github.com/ucpkit/ucpkit/ucp"
)

// Signing holds the platform's keys.
type Signing struct {
	// PublicKeys are published in the profile: retired keys, and those that
	// sign mandates.
	PublicKeys []ucp.JWK
}

type signer struct{ cfg Signing }

func newSigner(cfg Signing) (*signer, error) { return &signer{cfg}, nil }

func (s *signer) publicKeys(*release.Release) []ucp.JWK { return s.cfg.PublicKeys }

// sign runs last before each attempt.
func (b *Business) sign(*transport.Call, *http.Request, []byte) error { return nil }

// verifyResponse runs on each reply before it is read.
func (b *Business) verifyResponse(context.Context, *transport.Call, *httpx.Response) error {
	return nil
}
