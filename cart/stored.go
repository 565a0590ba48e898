package cart

import (
	"fmt"

	"github.com/ucpkit/ucpkit/internal/draft"
	"github.com/ucpkit/ucpkit/internal/wire"
)

// MarshalJSON writes the wire form of release 2026-08-25, and in the member
// "_ucpkit" what that form cannot hold.
func (c Cart) MarshalJSON() (_ []byte, err error) {
	if c.Extra, err = wire.Stash(c.Extra, c.remembered()); err != nil {
		return nil, err
	}
	return wire.Marshal(&c)
}

// UnmarshalJSON reads what MarshalJSON wrote, or a cart of release 2026-08-25.
func (c *Cart) UnmarshalJSON(data []byte) error {
	if err := wire.UnmarshalReceiver(data, c); err != nil {
		return fmt.Errorf("cart: %w", err)
	}
	c.mirrorFulfillment()
	c.memory = &draft.Memory{}
	if err := wire.Unstash(&c.Extra, c.memory); err != nil {
		return fmt.Errorf("cart: %w", err)
	}
	return nil
}

// MarshalJSON writes the wire form of release 2026-08-25.
func (r Request) MarshalJSON() ([]byte, error) { return wire.MarshalRequest(&r) }

// UnmarshalJSON reads the wire form of release 2026-08-25.
func (r *Request) UnmarshalJSON(data []byte) error {
	if err := wire.UnmarshalReceiver(data, r); err != nil {
		return fmt.Errorf("cart: %w", err)
	}
	return nil
}
