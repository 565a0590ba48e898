// Package wire binds JSON to the SDK's structs.
//
// Every public wire type has MarshalJSON and UnmarshalJSON methods, so that
// encoding/json keeps its unknown members. A general-purpose binder would call
// those methods and scan each byte once per level of nesting. This one walks
// such structs itself, in one pass over jsontext's tokens. It also never
// quotes a value in an error, since a value may be a credential.
//
// A struct's unknown members go to its field named Extra. The json tag takes a
// name and "omitzero", or "inline" to flatten a struct. The ucp tag takes:
//
//	response  left out by MarshalRequest
//	required  an absent or null member is an error; for amounts, where zero would be a guess
package wire

// Reserved names the member that holds what the wire form cannot. It exists
// only in stored documents.
const Reserved = "_ucpkit"

// DefaultDepth is the default limit on nesting.
const DefaultDepth = 128

// anyDepth is where encoding/json stops too.
const anyDepth = 10_000

// MaxInt is the largest integer that UCP allows: 2^53-1.
const MaxInt = 1<<53 - 1
