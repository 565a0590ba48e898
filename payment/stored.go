package payment

import (
	"context"
	"crypto/rand"

	"github.com/ucpkit/ucpkit/internal/peer"
	"github.com/ucpkit/ucpkit/internal/stores"
	"github.com/ucpkit/ucpkit/negotiate"
)

// markByte follows storeFormat in a mark. No sealed value begins with it.
const markByte = 0

// newMark returns the value of a token that is spent or an action that has been
// claimed. No two are alike, so reading one back shows who wrote it.
func newMark() []byte { return append([]byte{storeFormat, markByte}, rand.Text()...) }

func warnOfMemory(ctx context.Context, fallback *stores.Fallback, shop *negotiate.Business) {
	if shop != nil {
		platform := peer.Of(shop).Platform
		fallback.Warn(ctx, platform.Logger, platform.Store)
	}
}
