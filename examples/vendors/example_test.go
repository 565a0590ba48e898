package vendors

import (
	"github.com/anthropics/anthropic-sdk-go"
	"github.com/openai/openai-go/v3"

	"github.com/ucpkit/ucpkit/examples/assistant/chat"
)

// The client reads ANTHROPIC_API_KEY.
func ExampleAnthropic() {
	model := Anthropic{Client: anthropic.NewClient(), Model: anthropic.ModelClaudeSonnet5_5}
	var _ chat.Model = model
}

// The client reads OPENAI_API_KEY.
func ExampleOpenAI() {
	model := OpenAI{Client: openai.NewClient(), Model: openai.ChatModelGPT6_2Sol}
	var _ chat.Model = model
}
