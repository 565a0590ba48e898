// Package agent lets a language model shop: at one business, at several, or at
// any seller of a catalog. It gives tool definitions and one function that runs
// them, and is tied to no model vendor.
//
// Make a [Toolset] for each conversation:
//
//	tools, err := agent.New(agent.Config{Business: shop, SpendingLimit: limit, Approve: askBuyer})
//
// Give the model [Instructions] and [Toolset.Tools], or a vendor's own form of the
// tools from [Toolset.ToolsFor]. Pass each of the model's calls to [Toolset.Call],
// and give it back only the [Result]'s Text. The result's other fields are for
// your own interface. Package mcpserver serves the same tools over MCP.
//
// # What the model can do
//
// The model says what should change, and the tools build the requests. It sees
// short results, with the business's words marked as data, and names such as
// checkout_1 in place of ids that hold secrets.
//
// The model cannot pay, and sees no credential. It can only ask for a purchase,
// and [Config.Approve] then shows the buyer the terms and returns how to pay. With
// no Approve, the model gets a link at which the buyer can pay the business.
// [Config.SpendingLimit] bounds the whole conversation, those links included.
//
// # In a backend
//
// By default a toolset keeps everything in memory, so a restart forgets its
// checkouts and what it has spent. Set [Config.Ledger] and [Config.Conversation]
// to keep them in the ledger's store, and make a toolset for each request, on any
// replica. Config.Approve can then return [ErrApprovalPending], and the request
// that brings the buyer's answer calls [Toolset.Approve] or [Toolset.Decline].
// Give order webhooks to [RecordEvent], and the conversation hears of them.
package agent
