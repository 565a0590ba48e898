package chat

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/ucpkit/ucpkit/store"
)

const (
	maxMessages = 200
	lifetime    = 30 * 24 * time.Hour
)

// A Transcript is a conversation's newest messages. They are sealed in the
// shared store, so that any process can carry on.
type Transcript struct {
	Store        store.Store
	Keyring      *store.Keyring
	Conversation string
}

// key has the version of the format.
func (t Transcript) key() string { return "assistant:transcript:1:" + t.Conversation }

// Messages returns the transcript, oldest first.
func (t Transcript) Messages(ctx context.Context) ([]Message, error) {
	messages, _, err := t.read(ctx)
	return messages, err
}

// Append adds messages side by side, and returns the whole transcript.
func (t Transcript) Append(ctx context.Context, more ...Message) ([]Message, error) {
	for {
		messages, old, err := t.read(ctx)
		if err != nil {
			return nil, err
		}
		for _, m := range more {
			m.Number = 1
			if len(messages) > 0 {
				m.Number += messages[len(messages)-1].Number
			}
			messages = append(messages, m)
		}
		messages = newest(messages)
		written, err := t.replace(ctx, old, messages)
		if err != nil {
			return nil, fmt.Errorf("writing the transcript: %w", err)
		}
		if written { // or else another request wrote first
			return messages, nil
		}
	}
}

// newest drops whole turns, since a vendor refuses a result without its call.
func newest(messages []Message) []Message {
	for i, m := range messages {
		beginsTurn := m.Role == FromBuyer || m.Role == FromApp
		if beginsTurn && len(messages)-i <= maxMessages {
			return messages[i:]
		}
	}
	return messages
}

func (t Transcript) read(ctx context.Context) (messages []Message, sealed []byte, _ error) {
	sealed, err := t.Store.Get(ctx, t.key())
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil, nil
	}
	if err != nil {
		return nil, nil, fmt.Errorf("reading the transcript: %w", err)
	}
	plain, err := t.Keyring.Open(sealed, t.key())
	if err != nil {
		return nil, nil, fmt.Errorf("opening the transcript: %w", err)
	}
	err = json.Unmarshal(plain, &messages)
	return messages, sealed, err
}

func (t Transcript) replace(ctx context.Context, old []byte, messages []Message) (bool, error) {
	plain, err := json.Marshal(messages)
	if err != nil {
		return false, err
	}
	sealed, err := t.Keyring.Seal(plain, t.key())
	if err != nil {
		return false, err
	}
	if old == nil {
		return t.Store.SetIfAbsent(ctx, t.key(), sealed, lifetime)
	}
	return t.Store.CompareAndSwap(ctx, t.key(), old, sealed, lifetime)
}
