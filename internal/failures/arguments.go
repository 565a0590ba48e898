package failures

import (
	"errors"
	"regexp"
	"strings"

	"github.com/ucpkit/ucpkit/ucp"
)

// ErrArguments marks an MCP server's refusal of a tool's arguments, which comes
// before the tool runs.
var ErrArguments = errors.New("the tool's arguments were refused")

// argumentsRefused matches how such a refusal begins. MCP has no code for it, so
// only the words of Shopify and of the official SDKs will do: TypeScript, Go,
// and the two Python servers. Their complaints about a tool's output, which
// come after it ran, begin otherwise.
var argumentsRefused = regexp.MustCompile(`^(` + strings.Join([]string{
	`Invalid arguments: `,
	`Missing required arguments: `,
	`(MCP error -32602: )?(Input validation error: |Invalid arguments for tool )`,
	`validating "arguments": `,
	`Error executing tool \w+: \d+ validation errors? for \w+Arguments\b`,
}, "|") + `)`)

// refusesArguments reports whether an error is nothing but such a refusal.
func refusesArguments(f *ucp.Error) bool {
	proseAlone := f.Status/100 == 2 && f.RPCCode == 0 && f.Code == "" && f.Messages == nil && f.Kinds == nil
	return proseAlone && argumentsRefused.MatchString(f.Detail)
}

// outputRefused matches the official SDKs' complaints about a tool's result.
var outputRefused = regexp.MustCompile(`(?i)structured ?content|output (schema|validation)|validating tool output|invalid tools/call result`)

// IsAboutOutput reports whether an MCP server has failed a call after the tool
// ran. Some give that the code for invalid arguments.
func IsAboutOutput(f *ucp.Error) bool {
	return f.RPCCode == RPCInvalidParams && outputRefused.MatchString(f.Detail)
}
