package ask

import (
	"fmt"
)

// These types hold what a buyer said, or give access to it, so they print a summary.

// String returns a form that is safe to log.
func (r Request) String() string { return fmt.Sprintf("Request(query of %d bytes)", len(r.Query)) }

// String returns a form that is safe to log.
func (c Conversation) String() string { return "Conversation([redacted])" }

// String returns a form that is safe to log.
func (r Result) String() string {
	return fmt.Sprintf("Result(answer of %d bytes)", len(r.Answer.Plain))
}

// String returns a form that is safe to log.
func (c *Client) String() string { return "Client" }
