// Package vendors has a chat.Model for Anthropic's Go SDK and one for OpenAI's.
// It is a module of its own, so that ucpkit requires neither.
//
// To put a real model in examples/assistant, copy that vendor's file into it and
// change the line of main.go that sets model. The examples have that line.
package vendors
