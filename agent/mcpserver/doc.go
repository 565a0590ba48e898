// Package mcpserver serves the shopping tools of an agent.Toolset over the Model
// Context Protocol, on the official Go SDK. It is a package of its own so that
// other programs do not link that SDK.
//
// [Serve] speaks over standard input and output:
//
//	err := mcpserver.Serve(ctx, tools, os.Stdin, os.Stdout)
//
// [New] returns the SDK's server, for any other transport. A toolset is one
// buyer's conversation, so clients that shared one would share its checkouts and
// its spending limit. Over HTTP, make a toolset and a server for each session.
package mcpserver
