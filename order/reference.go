package order

import (
	"errors"
	"fmt"

	"github.com/ucpkit/ucpkit/internal/jose"
	"github.com/ucpkit/ucpkit/negotiate"
	"github.com/ucpkit/ucpkit/store"
)

// MaxReferenceBytes is the largest value that seals into the 512 characters
// of a platform reference.
const MaxReferenceBytes = 351

const referencePurpose = "platform_reference"

// SealReference encrypts a small value of yours, such as a user's id, for
// checkout.CompleteRequest.PlatformReference. It opens only on an order of the
// same business and checkout, so it proves that the order is that business's.
//
// Each call gives other text. If you resend a completion under your own
// idempotency key, store the reference with the key.
func SealReference(keys *store.Keyring, shop *negotiate.Business, checkoutID string, value []byte) (string, error) {
	if checkoutID == "" {
		return "", errors.New("order: a reference needs the id of its checkout")
	}
	if len(value) > MaxReferenceBytes {
		return "", fmt.Errorf("order: the value has %d bytes, and a reference holds at most %d", len(value), MaxReferenceBytes)
	}
	sealed, err := keys.Seal(value, referencePurpose, shop.Origin(), checkoutID)
	return jose.B64.EncodeToString(sealed), err
}

// OpenReference returns the value that SealReference sealed for an order's
// checkout. Otherwise its error matches store.ErrUnsealable.
func OpenReference(keys *store.Keyring, shop *negotiate.Business, o *Order) ([]byte, error) {
	sealed, err := jose.B64.DecodeString(o.PlatformReference)
	if err != nil {
		return nil, store.ErrUnsealable
	}
	return keys.Open(sealed, referencePurpose, shop.Origin(), o.CheckoutID)
}
