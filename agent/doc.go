// Package agent lets a language model shop at one business. It gives tool
// definitions and one dispatcher, and is tied to no model vendor.
//
// The model says what should change, and the tools build the requests. It sees
// short results, handles in place of ids that hold secrets, and the business's
// words marked as data. It can never complete a purchase or see a credential:
// it can only ask, and [Config.Approve] decides.
package agent

//go:generate go run ../internal/generate
