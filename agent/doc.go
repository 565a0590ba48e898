// Package agent lets a language model shop: at one business, at several, or at
// any seller of a catalog. It gives tool definitions and one dispatcher, and is
// tied to no model vendor.
//
// The model says what should change, and the tools build the requests. It sees
// short results, handles in place of ids that hold secrets, and the business's
// words marked as data. It can never complete a purchase or see a credential:
// it can only ask, and [Config.Approve] decides.
//
// # In a backend
//
// With Config.Ledger and Config.Conversation, a [Toolset] keeps nothing in
// memory. Make one for each request, on any replica. Config.Approve can then
// return [ErrApprovalPending], and the request that brings the buyer's answer
// calls [Toolset.Approve] or [Toolset.Decline]. Give order webhooks to
// [RecordEvent], and the conversation hears of them.
package agent

//go:generate go run ../internal/generate
