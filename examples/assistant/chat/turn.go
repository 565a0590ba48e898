package chat

import (
	"context"
	"fmt"

	"github.com/ucpkit/ucpkit/agent"
)

const maxSteps = 12

// Turn adds a message to a transcript, and has the model answer it, running
// tools until it asks for no more.
func Turn(ctx context.Context, model Model, tools *agent.Toolset, transcript Transcript, message Message) error {
	step := []Message{message}
	if news := tools.News(ctx); news.Err == nil && news.Text != "" {
		step = []Message{{Role: FromApp, Text: news.Text}, message}
	}
	history, err := transcript.Append(ctx, step...)
	if err != nil {
		return err
	}
	for range maxSteps {
		reply, err := model.Reply(ctx, tools, history)
		if err != nil {
			return fmt.Errorf("asking the model: %w", err)
		}
		reply.Role = FromModel
		step = []Message{reply}
		for _, call := range reply.Calls {
			result := tools.Call(ctx, call.Name, []byte(call.Arguments))
			step = append(step, Message{Role: FromTool, CallID: call.ID, Text: result.Text, Failed: result.Err != nil, Found: result.Found})
		}
		// One write, so that neither a crash nor another request parts a call from its result.
		if _, err := transcript.Append(ctx, step...); err != nil {
			return err
		}
		if len(reply.Calls) == 0 {
			return nil
		}
		history = append(history, step...)
	}
	return fmt.Errorf("the model was still calling tools after %d steps", maxSteps)
}
