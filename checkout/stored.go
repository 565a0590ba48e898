package checkout

import (
	"fmt"

	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// stored is the reserved member of a stored checkout.
type stored struct {
	draft.Memory
	Changes ucp.Changes `json:"changes,omitzero"`
}

// MarshalJSON writes the wire form of release 2026-08-25, and in the member
// "_ucpkit" what that form cannot hold.
func (co Checkout) MarshalJSON() (_ []byte, err error) {
	if co.Extra, err = wire.Stash(co.Extra, stored{co.remembered(), co.Changes}); err != nil {
		return nil, err
	}
	return wire.Marshal(&co)
}

// UnmarshalJSON reads what MarshalJSON wrote, or a checkout of release 2026-08-25.
func (co *Checkout) UnmarshalJSON(data []byte) error {
	var s stored
	if err := wire.UnmarshalReceiver(data, co); err != nil {
		return fmt.Errorf("checkout: %w", err)
	}
	if err := wire.Unstash(&co.Extra, &s); err != nil {
		return fmt.Errorf("checkout: %w", err)
	}
	co.memory, co.Changes = &s.Memory, s.Changes
	return nil
}

type storedRequest struct {
	Currency   string `json:"currency,omitzero"`
	RequireAP2 bool   `json:"require_ap2,omitzero"`
}

// MarshalJSON writes the wire form of release 2026-08-25, and Currency and
// RequireAP2 in the member "_ucpkit".
func (r Request) MarshalJSON() ([]byte, error) {
	writable, err := wire.MarshalRequest(&r)
	if err != nil || r.Currency == "" && !r.RequireAP2 {
		return writable, err
	}
	reserved, err := wire.Stash(ucp.Extra{}, storedRequest{r.Currency, r.RequireAP2})
	return fmt.Appendf(writable[:len(writable)-1], `,%q:%s}`, wire.Reserved, reserved[wire.Reserved]), err
}

// UnmarshalJSON reads what MarshalJSON wrote, or a request of release 2026-08-25.
func (r *Request) UnmarshalJSON(data []byte) error {
	var s storedRequest
	if err := wire.UnmarshalReceiver(data, r); err != nil {
		return fmt.Errorf("checkout: %w", err)
	}
	if err := wire.Unstash(&r.Extra, &s); err != nil {
		return fmt.Errorf("checkout: %w", err)
	}
	r.Currency, r.RequireAP2 = s.Currency, s.RequireAP2
	wire.Take(&r.Extra, "currency", &r.Currency)
	return nil
}
